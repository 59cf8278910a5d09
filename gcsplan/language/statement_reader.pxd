# C types for statement_reader.py.

cimport cython

from gcsplan.language.expression_reader cimport ExpressionReader
from gcsplan.language.plain_statements cimport PlainReader
from gcsplan.language.tokens cimport add_statement, is_name, lowered
from gcsplan.model.statements cimport Comparison, Declaration, Predicate

cdef dict _KEYWORDS, _PREDICATES, _USAGE

cpdef Py_ssize_t sketch_space(Declaration declaration) except -1
cdef bint _sets_tolerance(list tokens) except -1


@cython.final
cdef class ReadStatements:
    cdef public list settings, declarations, constraints, measures, tolerances
    cdef readonly set unread


cdef class StatementReader(ExpressionReader):
    cdef readonly ReadStatements parsed
    cdef readonly set names_of_pi

    @cython.locals(plain=PlainReader, line=Py_ssize_t, last=Py_ssize_t)
    cpdef read(self, list lines, complaints, first)

    cdef Py_ssize_t _read_tokens(self, list lines, line, complaints) except -1
    cpdef statement(self, line, list tokens)
    cdef _item(self, keyword, line)

    @cython.locals(name=str)
    cdef _new_name(self, keyword)

    @cython.locals(tokens=list, start=Py_ssize_t, points=tuple, sketch=tuple)
    cpdef declaration(self, kind, line)

    @cython.locals(tokens=list, start=Py_ssize_t, coordinates=list)
    cdef tuple _position(self, kind)

    @cython.locals(tokens=list, start=Py_ssize_t)
    cdef _constraint(self, line)
