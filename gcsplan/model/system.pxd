# C types for system.py.

cimport cython

cdef dict _TRACED

@cython.locals(slots=list, call=list)
cpdef tuple bind(function, arguments)

@cython.locals(values=list)
cdef _append(system, value, role, node)

@cython.locals(nodes=list)
cdef tuple _nodes_in(list node_of, tuple slots)
