# C types for table.py.

cimport cython

from gcsplan.numeric cimport buffers
from gcsplan.numeric.machine cimport Machine, Registers

cdef double _INFINITY
cdef Py_ssize_t _LANES


@cython.final
cdef class _Scratch:
    cdef tuple _arrays
    cdef Py_ssize_t _size
    cdef buffers.Doubles lanes
    cdef buffers.Pointers cells

    cdef reserve(self, Py_ssize_t size)


cdef _Scratch _SCRATCH


@cython.final
cdef class _Columns:
    cdef Py_ssize_t count, length, shared, _split, _upper_pitch, _lower_pitch
    cdef buffers.Doubles _upper, _lower, _constants

    cdef void start(self, Machine machine, buffers.Integers positions, Py_ssize_t count) noexcept
    cdef void aim(self, buffers.Integers positions, Py_ssize_t count, Py_ssize_t first) noexcept
    cdef buffers.Doubles line(self, Py_ssize_t position, Py_ssize_t first) noexcept


@cython.final
cdef class NativeTable:
    cdef list _machines
    cdef object _array
    cdef buffers.Integers _positions
    cdef Py_ssize_t _shared, _others, _least, _greatest
    cdef bint _writes

    @cython.locals(machine=Machine)
    cdef _survey(self, formulas)

    cdef Py_ssize_t _width(self, Machine machine) noexcept
    cdef _require(self, Py_ssize_t length, Py_ssize_t constants, Py_ssize_t shared, bint writes)

    @cython.locals(objects=list)
    cpdef run(self, registers)

    @cython.locals(machine=Machine)
    cdef _run_rows(self, Registers registers)

    @cython.locals(most=Py_ssize_t)
    cdef Py_ssize_t _run_lanes(self, Machine machine, buffers.Doubles x, double last, Py_ssize_t row, Py_ssize_t at) except -1

    @cython.locals(machine=Machine)
    cpdef tuple evaluate(self, vector)

    @cython.locals(machine=Machine)
    cpdef tuple extremes(self, vector, double last)

    @cython.locals(machine=Machine, count=Py_ssize_t)
    cpdef run_columns(self, upper, lower, constants)

    @cython.locals(machine=Machine, count=Py_ssize_t)
    cpdef tuple column_extremes(self, upper, lower, constants, last)
