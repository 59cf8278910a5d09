# C types for builder.py.

cimport cython

from gcsplan.model.forms cimport FormTable, kind_of
from gcsplan.model.system cimport Equation, System


@cython.final
cdef class Dimension:
    cdef readonly object equate, residual, role, signed_form
    cdef readonly bint settable
    cdef readonly dict singular
    cdef readonly double low, high


@cython.final
cdef class Measured:
    cdef readonly object function
    cdef readonly tuple arguments, objects
    cdef readonly Dimension dimension


@cython.final
cdef class Builder:
    cdef readonly System system
    cdef readonly object statements, space, zero, parallel, places, owners, line
    cdef readonly dict kinds, views, points_on, at_knots, turns, nominal_turns, frames, axis_lines
    cdef readonly list offsets
    cdef readonly set held
    cdef public object role, tolerance
    cdef dict _lengths
    cdef set _nonzero

    cpdef begin(self, constraint, line)

    @cython.locals(order=tuple, i=Py_ssize_t)
    cpdef apply(self, FormTable table, name, tuple objects)

    cpdef add(self, residual, arguments, invariant)
    cpdef equate(self, Measured measured, register)
    cpdef bint is_constant(self, expr) except -1

    @cython.locals(value=double)
    cpdef constant(self, expr, role=*, shift=*)
