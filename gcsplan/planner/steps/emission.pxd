# C types for emission.py.

cimport cython

from gcsplan.planner.clusters cimport Reduction, Cluster

cdef object _SCALAR, _NORM, _DEFINITION, _FRAME

@cython.locals(steps=list, unknowns=list, equations=list)
cpdef emit(Reduction reduction, Cluster cluster, blocks, originals=*, guards=*)

cdef bint _is_testable(Cluster cluster, guard) except -1

@cython.locals(known=list, inputs=tuple)
cdef _add_step(Reduction reduction, Cluster cluster, list unknowns, list equations, list nodes)

cdef _local_copy(work, register)
cdef _branch(work, side, list equations, list registers)
cdef str _plain_op(work, list equations, node, str solver)
cdef bint _join(last, Cluster cluster, description) except -1
cdef bint _is_sketched(list equations) except -1

@cython.locals(owners=list)
cdef tuple _with_owners(tuple constraints, list equations)

cdef _with_fresh_probe(Reduction reduction, Cluster cluster, equation, list calls)

@cython.locals(cluster=Cluster)
cpdef emit_checks(Reduction reduction)
