# C types for statement_reader.py.

cimport cython

from gcsplan.language.expression_reader cimport ExpressionReader
from gcsplan.language.tokens cimport is_name

cdef dict _KEYWORDS, _PREDICATES, _USAGE


cdef class StatementReader(ExpressionReader):
    cdef readonly object parsed

    cpdef statement(self, line, list tokens)

    @cython.locals(name=str)
    cdef _new_name(self, keyword)

    @cython.locals(tokens=list, start=Py_ssize_t, points=tuple, sketch=tuple)
    cpdef declaration(self, kind, line)

    @cython.locals(tokens=list, start=Py_ssize_t, coordinates=list)
    cdef tuple _position(self, kind)

    @cython.locals(tokens=list, start=Py_ssize_t)
    cdef _constraint(self, line)
