# C types for factors.py.

cimport cython
from libc cimport math


@cython.locals(starts="Py_ssize_t[::1]", numbers="Py_ssize_t[::1]", i=Py_ssize_t)
cdef tuple _grouped(const Py_ssize_t[:] keys, Py_ssize_t n)


@cython.final
cdef class FrontalFactors:
    cdef Py_ssize_t _n, used
    cdef Py_ssize_t[::1] order, rows, pivots, upper_from, lower_from
    cdef double[::1] values, diagonal

    cdef void begin(self, Py_ssize_t step) except *
    cdef void append(self, Py_ssize_t row, double value) noexcept

    @cython.locals(step=Py_ssize_t, i=Py_ssize_t, value=double)
    cdef _solve(self, double[::1] x, double[:] solution)

    @cython.locals(
        sign=double, size=double, row_of="Py_ssize_t[::1]", step=Py_ssize_t, column=Py_ssize_t,
        other=Py_ssize_t,
    )
    cpdef tuple determinant(self)


@cython.final
cdef class Sparsity:
    cdef readonly double work
    cdef Py_ssize_t _n, _room
    cdef const Py_ssize_t[:] _rows, _columns
    cdef Py_ssize_t[::1] _order, _in_column_from, _in_column, _in_row_from, _in_row

    @cython.locals(
        n=Py_ssize_t, order="Py_ssize_t[::1]", is_met="Py_ssize_t[::1]", head=Py_ssize_t,
        tail=Py_ssize_t, seed=Py_ssize_t, column=Py_ssize_t, row=Py_ssize_t, other=Py_ssize_t,
        i=Py_ssize_t, k=Py_ssize_t,
    )
    cdef _searched(self)

    @cython.locals(
        n=Py_ssize_t, factors=FrontalFactors, x="double[::1]", marks="Py_ssize_t[:, ::1]",
        step_of="Py_ssize_t[::1]", met_at="Py_ssize_t[::1]", candidates="Py_ssize_t[::1]",
        step=Py_ssize_t, column=Py_ssize_t, first=Py_ssize_t, count=Py_ssize_t, i=Py_ssize_t,
        row=Py_ssize_t, earlier=Py_ssize_t, pivot=Py_ssize_t, value=double, divisor=double,
    )
    cpdef factorise(self, const double[:] entries)
