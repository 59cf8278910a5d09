# C types for graph.py.

cimport cython

from gcsplan.model.system cimport Equation, Node
from gcsplan.numeric cimport buffers

@cython.locals(equation=Equation)
cpdef incidence(equations)

@cython.locals(node=Node, equation=Equation)
cpdef list components(nodes, equations)

cdef Py_ssize_t _root(buffers.Integers parent, Py_ssize_t i) noexcept

@cython.locals(equation=Equation)
cpdef dict breadth_first(first, rest, at)

@cython.locals(node=Node, equation=Equation, i=Py_ssize_t, count=Py_ssize_t)
cpdef tuple peel(at, dict place, holds=*)

@cython.locals(equation=Equation, own=set, others=set, entry=Py_ssize_t)
cpdef dict minimum_degree(equations)

@cython.locals(equation=Equation, first=Py_ssize_t, each=Py_ssize_t, role=Py_ssize_t)
cpdef list in_order(equations, dict place)
