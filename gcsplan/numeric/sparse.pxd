# C types for sparse.py.

cimport cython
from libc cimport math

from gcsplan.numeric cimport buffers

cdef object _empty, _zeros

cdef _indices(numbers, Py_ssize_t count, Py_ssize_t bound)
cdef _require(array, Py_ssize_t count)


@cython.final
cdef class JacobianPattern:
    cdef Py_ssize_t _m, _n, _count
    cdef tuple _arrays
    cdef buffers.Integers _rows, _columns, _families

    cpdef row_scales(self, entries, weights=*)
    cpdef scaled(self, entries, weights, scales)
    cpdef shortfalls(self, residuals, entries, scales, margins, aims)
    cpdef times(self, entries, move)


cpdef moved(vector, move, weights, double share)
cpdef double dot(first, second) except? -1
cpdef double largest_change(before, after, weights) except? -1
cpdef double worst_miss(residuals, margins) except? -1
cpdef list touching(residuals, margins, double reach)
cpdef double share_to_margin(residuals, rates, margins, double reach) except? -1

@cython.locals(count=Py_ssize_t, value=double)
cpdef stacked(tuple parts, tuple counts)
