# C types for builder.py.

cimport cython


cdef class Builder:
    cdef readonly object statements, system, space, zero, parallel, owners, line
    cdef readonly dict kinds, views, points_on
    cdef readonly list from_sketch, offsets
    cdef readonly set held
    cdef public object role
    cdef dict _lengths
    cdef set _apart

    cpdef begin(self, constraint, line)
    cpdef apply(self, table, name, tuple objects)
    cpdef add(self, residual, arguments, invariant)
    cpdef equate(self, measured, register)
    cpdef bint is_constant(self, expr) except -1

    @cython.locals(value=double)
    cpdef constant(self, expr, role=*, shift=*)
