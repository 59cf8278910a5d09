# C types for formula.py.

cimport cython


@cython.final
cdef class Term:
    cdef public dict tape
    cdef public Py_ssize_t index
    cdef public str operator
    cdef public tuple operands

    cpdef _made(self, tuple key)
    cdef _commuted(self, str operator, Term other)


@cython.locals(found=list)
cdef list _placed(values, dict positions, list code)
