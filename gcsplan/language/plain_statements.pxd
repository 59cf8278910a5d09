# C types for plain_statements.py.

cimport cython
from libc cimport math

from gcsplan.language.tokens cimport number_end
from gcsplan.model.expressions cimport Measure
from gcsplan.model.statements cimport Comparison, Declaration, Predicate

cdef dict _MEASURES, _PREDICATES
cdef Py_ssize_t _LONGEST_NAME, _LONGEST_STATEMENT


@cython.final
cdef class PlainReader:
    cdef dict _names
    cdef str _code
    cdef Py_ssize_t _at

    cpdef statement(self, str text, line)

    @cython.locals(more=bint)
    cdef _point(self, line)

    cdef _constraint(self, str word, str label, line)

    @cython.locals(more=bint)
    cdef tuple _objects(self)

    cdef bint _takes(self, Py_UCS4 sign) except -1
    cdef _name(self)

    @cython.locals(start=Py_ssize_t, end=Py_ssize_t, is_name=bint)
    cdef str _word(self)

    @cython.locals(digits=Py_ssize_t, value=double)
    cdef _number(self)

    @cython.locals(at=Py_ssize_t)
    cdef Py_ssize_t _start(self) except -1


cdef bint _is_in_word(Py_UCS4 c) noexcept
