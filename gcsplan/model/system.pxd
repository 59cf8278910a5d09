# C types for system.py.

cimport cython

cdef dict _TRACED

@cython.locals(slots=list, call=list)
cpdef tuple bind(function, arguments)

@cython.locals(nodes=list)
cdef tuple _nodes_in(list node_of, tuple slots)


@cython.final
cdef class System:
    cdef public object space, unit, origin
    cdef public list values, roles, node_of, definitions, limits, nodes
    cdef public list equations, conditions, senses, constraints, tolerances, from_sketch, joints
    cdef public dict labels, params, shapes, drawn_by, foldings, gauges, bodies

    cdef _append(self, value, role, node)
    cpdef register(self, value, role=*)
    cpdef node(self, kind, name, values, role=*)
    cpdef equation(self, residual, arguments, role, owners=*, invariant=*, relation=*)
