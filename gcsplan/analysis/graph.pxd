# C types for graph.py.

cimport cython

from gcsplan.model.system cimport Equation, Node
from gcsplan.numeric cimport buffers

@cython.locals(equation=Equation)
cpdef incidence(equations)

@cython.locals(node=Node, equation=Equation)
cpdef list components(nodes, equations)

cdef Py_ssize_t _root(buffers.Integers parent, Py_ssize_t i) noexcept


@cython.final
cdef class Graph:
    cdef readonly list nodes, equations
    cdef dict _number
    cdef list _arrays
    cdef buffers.Integers _ends, _first_end, _links, _first_link

    @cython.locals(equation=Equation, at=Py_ssize_t, i=Py_ssize_t, row=Py_ssize_t)
    cdef _fill(self)

    @cython.locals(is_met=bytearray, i=Py_ssize_t, unmet=Py_ssize_t)
    cpdef dict breadth_first(self, first, bint whole=*)

    @cython.locals(node=Node, is_gone=bytearray, is_taken=bytearray, i=Py_ssize_t, row=Py_ssize_t)
    cpdef tuple peel(self, order, holds=*)

    cdef list _left_at(self, Py_ssize_t i, bytearray is_taken)


@cython.locals(equation=Equation, own=set, others=set, entry=Py_ssize_t)
cpdef dict minimum_degree(equations)

@cython.locals(equation=Equation, first=Py_ssize_t, each=Py_ssize_t, role=Py_ssize_t)
cpdef list in_order(equations, dict place)
