# C types for comparisons.py.

from gcsplan.model.builder cimport Builder

cpdef compare(Builder b, comparison)
cdef _dimension(Builder b, left, right)
