# C types for constraints.py.

cimport cython

from gcsplan.model.builder cimport Builder, Measured

cdef object _DIMENSION

cpdef state(Builder b, constraint)
cdef _compare(Builder b, comparison)

@cython.locals(measured=Measured, value=double, low=double, high=double)
cdef _dimension(Builder b, left, right, width, default)
