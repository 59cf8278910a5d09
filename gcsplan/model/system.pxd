# C types for system.py.

cimport cython

cdef dict _TRACED


@cython.final
cdef class Node:
    cdef public object kind, name
    cdef public tuple registers
    cdef public Node direction
    cdef public bint helper, sketched


@cython.final
cdef class Equation:
    cdef public object residual
    cdef public tuple arguments
    cdef public object formula
    cdef public tuple slots, nodes
    cdef public object role
    cdef public tuple owners
    cdef public bint invariant
    cdef public str relation


@cython.final
cdef class Shape:
    cdef public object kind
    cdef public tuple points, nodes
    cdef public object body
    cdef public tuple shown
    cdef public object source, curve


cpdef tuple bind(function, arguments)

@cython.locals(slot=Py_ssize_t)
cpdef tuple nodes_in(list node_of, tuple slots)

cpdef tuple replaced(tuple registers, dict new)


@cython.final
cdef class System:
    cdef public object space, unit, origin
    cdef public list values, roles, node_of, definitions, limits, nodes
    cdef public list equations, conditions, senses, constraints, tolerances, from_sketch, joints
    cdef public dict labels, params, shapes, drawn_by, foldings, gauges, bodies

    cdef _append(self, value, role, node)
    cpdef register(self, value, role=*)
    cpdef Node node(self, kind, name, values, role=*)
    cpdef Equation equation(self, residual, arguments, role, owners=*, invariant=*, relation=*)

    @cython.locals(old=Equation)
    cpdef list renamed(self, list equations, dict new)
