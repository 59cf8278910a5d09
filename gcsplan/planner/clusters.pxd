# C types for clusters.py.

cimport cython

from gcsplan.model.system cimport Equation, Node, replaced
from gcsplan.planner.counting.flow cimport Edge, Network
from gcsplan.planner.workspace cimport Workspace, freedoms

cdef object _SCALAR, _NORM, _MEMBERSHIP, _LOCAL, _GROUNDED


@cython.final
cdef class Cluster:
    cdef readonly object name
    cdef readonly dict at, nodes, frontier, links, shared
    cdef readonly list absorbed
    cdef readonly bint alive

    cpdef tuple locate(self, tuple registers)
    cpdef condition(self, Equation equation)

    @cython.locals(count=Py_ssize_t)
    cdef Py_ssize_t _count_written(self, tuple registers) except -1


@cython.final
cdef class Reduction:
    cdef readonly object options, task
    cdef readonly Workspace work
    cdef public bint is_narrated
    cdef public Py_ssize_t largest_fused
    cdef public double ceiling
    cdef readonly bint recursive
    cdef readonly Cluster ground
    cdef readonly Network network
    cdef readonly dict notes, holders, measures, unused_at
    cdef readonly list narration, clusters, driving, candidates, touching
    cdef public list steps, ready
    cdef readonly set scalars, interior, checks, guards, lemmas, unused
    cdef dict _place, _edges
    cdef list _waiting, _joined, _added
    cdef Py_ssize_t _first_cluster, _clock

    cpdef bint knows(self, Cluster cluster, Node node) except -1
    cdef bint _is_local(self, Equation equation) except -1
    cpdef bint is_basis(self, Equation equation) except -1

    @cython.locals(node=Node, cluster=Cluster)
    cpdef add_equation(self, Equation equation)

    cdef _expose(self, Cluster cluster, node)

    @cython.locals(left=dict)
    cpdef mark_used(self, Equation equation)

    @cython.locals(node=Node, missing=Node, links=dict)
    cdef _offer(self, Cluster cluster, Equation equation)
    cpdef add_candidate(self, Cluster cluster, node)

    @cython.locals(node=Node, other=Cluster, holders=list, equations=dict)
    cpdef record(self, Cluster cluster, nodes)

    cdef _record_scalar(self, node)

    @cython.locals(holders=list, holder=Cluster)
    cdef _retire(self, node)

    @cython.locals(other=Cluster, holders=list)
    cpdef dissolve(self, Cluster cluster)

    @cython.locals(entry=tuple, cluster=Cluster, ties=list, edge=Edge)
    cpdef Edge next_edge(self)

    @cython.locals(cluster=Cluster)
    cdef _enqueue(self)
