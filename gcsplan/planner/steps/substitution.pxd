# C types for substitution.py.

cimport cython

from gcsplan.model.system cimport Equation
from gcsplan.planner.steps.blocks cimport pattern_of
from gcsplan.planner.workspace cimport Workspace

cdef object _NORM, _DEFINITION


@cython.final
cdef class _Shrinking:
    cdef Workspace _work
    cdef object _eligible
    cdef dict readers, equations, _reads
    cdef list _waiting
    cdef set _varying

    cdef _put(self, row, Equation equation)

    @cython.locals(reads=list, equation=Equation)
    cdef tuple constant_choice(self)

    cdef tuple steep_choice(self)
    cdef bint _is_tied(self, register, Equation equation) except -1
    cdef tuple take(self, register, row)


@cython.locals(rest=_Shrinking)
cpdef tuple substitute(Workspace work, tuple block, eligible, bint steep=*)

cdef bint _gives(equation, register) except -1

@cython.locals(inputs=list, used=list)
cdef _replaced(Workspace work, register, giver, taker)

cpdef Equation derived(Workspace work, formula, registers, Equation old, Equation other)
