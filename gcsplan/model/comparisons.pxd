# C types for comparisons.py.

from gcsplan.model.builder cimport Builder

cpdef state(Builder b, constraint)
cdef _compare(Builder b, comparison)
cdef _dimension(Builder b, left, right)
