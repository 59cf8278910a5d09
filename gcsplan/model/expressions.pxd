# C types for expressions.py.

cimport cython


@cython.final
cdef class Name:
    cdef readonly object name


@cython.final
cdef class Coordinate:
    cdef readonly object point, axis


@cython.final
cdef class Operation:
    cdef readonly object operator
    cdef readonly tuple operands


@cython.final
cdef class Measure:
    cdef readonly object name
    cdef readonly tuple objects
