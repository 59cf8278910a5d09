# C types for sizes.py.

cimport cython
from libc cimport math

from gcsplan.model.system cimport Equation, Node, Shape, System
from gcsplan.numeric cimport buffers

cdef object _POINT

@cython.locals(share=double)
cdef list _perturbed(list values, array, double amount, rng)

@cython.locals(node=Node, first=Py_ssize_t, register=Py_ssize_t, size=double, scale=double, least=double)
cpdef figure_sizes(System system, list values, bint exact=*)

@cython.locals(equation=Equation, shape=Shape, node=Node, first=Node, last=Node)
cdef _find_reach(System system, list values, double least, buffers.Doubles reach)

@cython.locals(i=Py_ssize_t, j=Py_ssize_t, x=double, y=double)
cdef _note_neighbours(Node a, Node b, list values, double least, buffers.Doubles reach)
