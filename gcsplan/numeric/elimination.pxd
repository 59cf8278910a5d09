# C types for elimination.py.

cimport cython


cdef class Span:
    cdef public double tolerance
    cdef public list basis

    @cython.locals(rest=list, vector=list, share=double, x=double, y=double, i=Py_ssize_t)
    cpdef list remainder(self, row)

    @cython.locals(rest=list, length=double, x=double)
    cpdef bint add(self, row) except -1
