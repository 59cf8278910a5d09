# C types for emission.py.

cimport cython

from gcsplan.model.system cimport Equation, Node, nodes_in
from gcsplan.plan.step cimport Step
from gcsplan.planner.clusters cimport Cluster, Reduction
from gcsplan.planner.steps.blocks cimport block_size, is_substituted, pattern_of
from gcsplan.planner.steps.descriptions cimport BlockDescription
from gcsplan.planner.workspace cimport Workspace

cdef object _SCALAR, _NORM, _DEFINITION, _FRAME

@cython.locals(unknowns=list, equations=list)
cpdef emit(Reduction reduction, Cluster cluster, blocks, originals=*, guards=*)

cdef bint _is_testable(Cluster cluster, Equation guard) except -1

@cython.locals(known=list, inputs=tuple, targets=tuple, size=Py_ssize_t, step=Step, calls=list)
cdef _add_step(Reduction reduction, Cluster cluster, list unknowns, list equations, tuple nodes)

cdef _local_copy(Workspace work, register)

@cython.locals(equation=Equation, register=Py_ssize_t)
cdef _branch(Workspace work, side, list equations, list registers)

@cython.locals(first=Equation, equation=Equation)
cdef str _plain_op(Workspace work, list equations, Node node, str solver)

cdef bint _join(Step last, Cluster cluster, BlockDescription description) except -1

@cython.locals(equation=Equation, node=Node)
cdef bint _is_sketched(list equations) except -1

@cython.locals(equation=Equation, owners=list)
cdef tuple _with_owners(tuple constraints, list equations)

cdef _with_fresh_probe(Reduction reduction, Cluster cluster, Equation equation, list calls)

@cython.locals(cluster=Cluster)
cpdef emit_checks(Reduction reduction)
