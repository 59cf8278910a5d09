# C types for extension.py.

cimport cython

from gcsplan.planner.clusters cimport Assembly, Cluster

cdef object _POINT, _DIRECTION

@cython.locals(cluster=Cluster, first=Cluster, second=Cluster)
cpdef extend(Assembly assembly)

@cython.locals(links=list, hinged=list)
cpdef list links_of(Assembly assembly, Cluster cluster, list nodes, Py_ssize_t enough=*)

cdef bint _is_pin(list shared) except -1

@cython.locals(needed=Py_ssize_t, chosen=list)
cdef _try_node(Assembly assembly, Cluster cluster, node)

cdef _meet(Assembly assembly, Cluster first, Cluster second)
cdef _absorb(Assembly assembly, Cluster target, Cluster source)

@cython.locals(source=Cluster)
cpdef join_frames(Assembly assembly, Cluster cluster)
