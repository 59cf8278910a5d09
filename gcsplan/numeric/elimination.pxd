# C types for elimination.py.

cimport cython

cdef double _NUDGE, _PIVOT_SHARE, _DROPPED


cdef class Subspace:
    cdef public double tolerance
    cdef public list basis

    @cython.locals(rest=list, vector=list, share=double, x=double, y=double, i=Py_ssize_t)
    cpdef list remainder(self, row)

    @cython.locals(rest=list, length=double, x=double)
    cpdef bint add(self, row) except -1


cdef class Echelon:
    cdef double _tolerance
    cdef object _order, _known, _random
    cdef dict _pivot_of
    cdef list _rows

    @cython.locals(
        row=dict, others=dict, pivot_of=dict, waiting=list, tolerance=double, response=double,
        size=double, new=cython.doublecomplex, factor=cython.doublecomplex, old=cython.doublecomplex,
        entry=cython.doublecomplex,
    )
    cpdef dict reduce(self, given)

    cdef bint _is_significant(self, double complex value) except -1

    @cython.locals(sizes=dict)
    cpdef bint keep(self, dict row) except -1
