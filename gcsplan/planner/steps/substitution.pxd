# C types for substitution.py.

cimport cython

cdef object _NORM, _DEFINITION


@cython.final
cdef class _Shrinking:
    cdef object _work, _eligible
    cdef dict readers, equations, _reads
    cdef list _waiting
    cdef set _varying

    cdef _put(self, row, equation)

    @cython.locals(reads=list)
    cdef tuple constant_choice(self)

    cdef tuple steep_choice(self)
    cdef bint _is_tied(self, register, equation) except -1
    cdef tuple take(self, register, row)


@cython.locals(rest=_Shrinking)
cpdef tuple substitute(work, tuple block, eligible, bint steep=*)

cdef bint _gives(equation, register) except -1

@cython.locals(inputs=list, used=list)
cdef _replaced(work, register, giver, taker)
