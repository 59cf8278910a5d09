# C types for extension.py.

cimport cython

from gcsplan.planner.clusters cimport Reduction, Cluster

cdef object _POINT, _DIRECTION

@cython.locals(cluster=Cluster, first=Cluster, second=Cluster)
cpdef extend(Reduction reduction)

@cython.locals(links=list, hinged=list)
cpdef list links_of(Reduction reduction, Cluster cluster, list nodes, Py_ssize_t enough=*)

cdef bint _is_pin(list shared) except -1

@cython.locals(needed=Py_ssize_t, chosen=list)
cdef _try_node(Reduction reduction, Cluster cluster, node)

cdef _meet(Reduction reduction, Cluster first, Cluster second)
cdef _absorb(Reduction reduction, Cluster target, Cluster source)

@cython.locals(source=Cluster)
cpdef join_frames(Reduction reduction, Cluster cluster)
