# C types for factors.py.

cimport cython
from libc cimport math

from gcsplan.numeric cimport buffers

cdef object _empty, _zeros, _INTEGER

cdef tuple _grouped(array, Py_ssize_t n)


@cython.final
cdef class FrontalFactors:
    cdef Py_ssize_t _n, used, room
    cdef tuple _arrays, _entries
    cdef buffers.Integers order, rows, pivots, upper_from, lower_from
    cdef buffers.Doubles values, diagonal

    cdef _store_in(self, rows, values)
    cdef void begin(self, Py_ssize_t step) except *
    cdef void append(self, Py_ssize_t row, double value) noexcept
    cpdef solve(self, right)
    cdef _solved(self, right)
    cpdef tuple determinant(self)


@cython.final
cdef class Sparsity:
    cdef readonly double work
    cdef Py_ssize_t _n, _count, _room
    cdef object _arrays, _order
    cdef buffers.Integers _rows, _columns, _in_column_from, _in_column, _in_row_from, _in_row

    cdef _searched(self, starts)

    @cython.locals(first=Py_ssize_t)
    cpdef factorise(self, array)
