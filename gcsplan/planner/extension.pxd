# C types for extension.py.

cimport cython

from gcsplan.analysis.ranks.local cimport determining
from gcsplan.model.system cimport Equation, Node
from gcsplan.planner.clusters cimport Cluster, Reduction
from gcsplan.planner.steps.blocks cimport split
from gcsplan.planner.steps.emission cimport emit, emit_checks
from gcsplan.planner.workspace cimport freedoms

cdef object _POINT, _DIRECTION

@cython.locals(cluster=Cluster, first=Cluster, second=Cluster)
cpdef extend(Reduction reduction)

cpdef list links_of(Reduction reduction, Cluster cluster, list nodes, Py_ssize_t enough=*)
cdef bint _is_pin(list shared) except -1

@cython.locals(needed=Py_ssize_t, chosen=list, link=Equation, each=Node, nodes=list, unknowns=list)
cdef _try_node(Reduction reduction, Cluster cluster, Node node)

cdef list _determining(Reduction reduction, list unknowns, list links)
cdef _meet(Reduction reduction, Cluster first, Cluster second)
cdef _absorb(Reduction reduction, Cluster target, Cluster source)

@cython.locals(source=Cluster)
cpdef join_frames(Reduction reduction, Cluster cluster)
