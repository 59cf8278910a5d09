# C types for fusion.py.

cimport cython

from gcsplan.planner.clusters cimport Reduction, Cluster
from gcsplan.planner.counting.flow cimport Edge, Network

cdef object _POINT


@cython.final
cdef class _Search:
    cdef Reduction _reduction
    cdef Edge _edge
    cdef readonly object width

    cpdef bint is_rigid(self, list part, freedom) except -1

    @cython.locals(edge=Edge)
    cdef bint _is_trivial(self, list part, list nodes) except -1

    cpdef list neighbours(self, list part)


cdef bint _are_points(list nodes) except -1
