# C types for lowering.py.

cimport cython

from gcsplan.model.builder cimport Builder
from gcsplan.model.constraints cimport state
from gcsplan.model.statements cimport Declaration
from gcsplan.model.system cimport Equation, Node, Shape, System

cdef _state_constraints(Builder b)

@cython.locals(point=Declaration, node=Node)
cdef _declare_points(Builder b, list points)

cdef _position(Builder b, Declaration point)
cdef _declare(Builder b, Declaration declaration)

@cython.locals(declaration=Declaration)
cdef _note_params_in_sketch(Builder b)

cdef bint _are_numbers(tuple expressions) except -1
