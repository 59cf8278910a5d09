# C types for table.py.

cimport cython
from cython cimport view

from gcsplan.numeric.machine cimport Machine

# Each line is contiguous, though the array may be some columns of a larger one.
ctypedef double[::view.strided, ::view.contiguous] Lines

cdef double _INFINITY
cdef Py_ssize_t _LANES

cdef _require_alike(Py_ssize_t first, Py_ssize_t second)


@cython.final
cdef class NativeTable:
    cdef list _machines
    cdef const Py_ssize_t[::1] _positions
    cdef Py_ssize_t _shared, _others, _least, _greatest
    cdef bint _writes

    @cython.locals(machine=Machine, needed=Py_ssize_t, i=Py_ssize_t)
    cdef _survey(self)

    cdef Py_ssize_t _width(self, Machine machine) noexcept
    cdef _require(self, Py_ssize_t length, Py_ssize_t constants, Py_ssize_t shared, bint writes)

    @cython.locals(count=Py_ssize_t, width=Py_ssize_t, most=Py_ssize_t, i=Py_ssize_t, lane=Py_ssize_t)
    cdef Py_ssize_t _load(self, Machine machine, const double[:] x, Py_ssize_t row, Py_ssize_t at) except -1

    @cython.locals(
        machine=Machine, firsts="double[::1]", others="double[::1]", row=Py_ssize_t, at=Py_ssize_t,
        written=Py_ssize_t, count=Py_ssize_t, lane=Py_ssize_t, i=Py_ssize_t,
    )
    cpdef tuple evaluate(self, const double[:] x)

    @cython.locals(
        machine=Machine, row=Py_ssize_t, at=Py_ssize_t, count=Py_ssize_t, lane=Py_ssize_t,
        value=double, least=double, greatest=double,
    )
    cpdef tuple extremes(self, const double[:] x, double last)

    @cython.locals(
        count=Py_ssize_t, i=Py_ssize_t, position=Py_ssize_t, to=Py_ssize_t, lane=Py_ssize_t,
        value=double,
    )
    cdef Py_ssize_t _load_columns(
        self, Machine machine, Py_ssize_t at, Lines upper, Lines lower,
        const double[::1] constants, Py_ssize_t first,
    ) except -1

    @cython.locals(
        machine=Machine, at=Py_ssize_t, batch=Py_ssize_t, first=Py_ssize_t,
        count=Py_ssize_t, i=Py_ssize_t,
        line=Py_ssize_t, cell=Py_ssize_t, lane=Py_ssize_t,
    )
    cpdef run_columns(self, Lines upper, Lines lower, const double[::1] constants)

    @cython.locals(
        machine=Machine, at=Py_ssize_t, batch=Py_ssize_t, first=Py_ssize_t,
        count=Py_ssize_t, to=Py_ssize_t,
        cell=Py_ssize_t, lane=Py_ssize_t, least="double[::1]", greatest="double[::1]",
        value=double, low=double, high=double,
    )
    cpdef tuple column_extremes(
        self, Lines upper, Lines lower, const double[::1] constants,
        const double[::1] last,
    )
