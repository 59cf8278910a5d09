# C types for expression_reader.py.

cimport cython

from gcsplan.language.tokens cimport is_name, lowered
from gcsplan.model.expressions cimport Coordinate, Measure, Name

cdef frozenset _CLOSERS
cdef dict _MEASURES


cdef class ExpressionReader:
    cdef public list tokens
    cdef public Py_ssize_t at
    cdef readonly object pi_spellings
    cdef dict _names

    cdef name_at(self, Py_ssize_t at)

    @cython.locals(tokens=list, start=Py_ssize_t)
    cpdef expression(self)

    @cython.locals(tokens=list, names=list, start=Py_ssize_t, at=Py_ssize_t, after=str)
    cpdef tuple names_in_brackets(self)

    @cython.locals(tokens=list, at=Py_ssize_t, token=str, after=str)
    cdef _leaf(self)

    @cython.locals(at=Py_ssize_t, token=str, value=double)
    cdef _number(self)
