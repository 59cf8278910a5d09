# C types for configuration.py.

cimport cython
from libc cimport math

from gcsplan.model.system cimport Equation, System
from gcsplan.numeric cimport buffers

cdef object _LENGTH, _UNIT, _FREE


@cython.final
cdef class _Jacobian:
    cdef dict numbers, replaced
    cdef double _tolerance
    cdef tuple _arrays
    cdef buffers.Integers _starts, _columns
    cdef buffers.Doubles _entries

    cdef fill(self, list equations, rows, weights, slopes, others)
    cdef double entry(self, Py_ssize_t number, Py_ssize_t register) noexcept

    @cython.locals(number=Py_ssize_t)
    cdef dict row(self, Equation equation)


@cython.final
cdef class Witness:
    cdef dict __dict__
    cdef readonly System system
    cdef readonly list values
    cdef readonly double scale, tolerance
    cdef public bint is_degenerate, particular
    cdef _Jacobian _jacobian
    cdef dict _recent

    cpdef double weight(self, register) except? -1
    cpdef dict row(self, Equation equation)
    cpdef double slope(self, Equation equation, register) except? -2

    @cython.locals(slopes=list, entry=double)
    cpdef dict gradient_at(self, values, Equation equation)

    @cython.locals(equation=Equation)
    cdef _inputs(self, rows)

    cdef _weights(self, rows)


cpdef bint is_read(Equation equation) except -1
cpdef double weight(System system, register, double scale) except? -1
