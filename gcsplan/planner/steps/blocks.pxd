# C types for blocks.py.

cimport cython

from gcsplan.model.system cimport Equation, Node
from gcsplan.planner.workspace cimport Workspace, freedoms

cdef object _POINT, _SCALAR, _DEFINITION, _FRAME

@cython.locals(slots=tuple)
cpdef tuple pattern_of(unknowns, equations)

@cython.locals(wanted=Py_ssize_t, each=Py_ssize_t)
cdef Py_ssize_t _position(list registers, register) except -1

@cython.locals(each=Equation)
cpdef list inputs_of(unknowns, equations)

@cython.locals(unknowns=list, equations=list)
cpdef list split(tuple block)

@cython.locals(equation=Equation)
cdef bint _is_full(list unknowns, list equations) except -1

@cython.locals(node=Node)
cdef list _reads(Equation equation, set wanted)

@cython.locals(unknowns=list, equations=list, node=Node, equation=Equation, register=Py_ssize_t, count=Py_ssize_t, own=Py_ssize_t, helping=Py_ssize_t)
cpdef Py_ssize_t block_size(Workspace work, tuple block) except -1

cpdef bint is_substituted(Equation equation) except -1
cpdef bint is_linear(Equation equation, unknowns) except -1

@cython.locals(unknowns=list, equations=list, equation=Equation)
cpdef bint has_formula(tuple block) except -1
