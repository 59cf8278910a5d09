# C types for selections.py.

cimport cython

from gcsplan.model.system cimport Equation, Node

cdef object _POINT

@cython.locals(node=Node)
cpdef list of_kind(nodes, kind)

@cython.locals(node=Node)
cpdef list without_helpers(nodes)

@cython.locals(node=Node)
cpdef list unsketched(nodes)

@cython.locals(node=Node, count=Py_ssize_t)
cpdef Py_ssize_t register_count(nodes) except -1

@cython.locals(point=Node, axis=Py_ssize_t, x=double, least=double, greatest=double)
cpdef double width_of(points, values) except? -1

@cython.locals(equation=Equation)
cpdef list with_residual(equations, tuple residuals)

@cython.locals(equation=Equation)
cpdef list up_to_role(equations, role)

@cython.locals(equation=Equation)
cpdef list with_node_count(equations, Py_ssize_t count)

@cython.locals(equation=Equation)
cpdef list tied_to_frame(equations)

@cython.locals(equation=Equation)
cpdef list reading(equations, set registers)

@cython.locals(equation=Equation)
cpdef tuple last_slots(equations)

@cython.locals(node=Node)
cpdef bint is_bar(Equation equation) except -1

cpdef list bars_in(equations)
