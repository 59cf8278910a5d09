# C types for blocks.py.

cimport cython

cdef object _POINT, _DEFINITION, _FRAME

@cython.locals(number=dict, pattern=list, inputs=list, numbers=list)
cpdef tuple pattern_of(unknowns, equations)

@cython.locals(unknowns=list, equations=list)
cpdef list split(tuple block)

@cython.locals(slots=tuple)
cdef bint _is_full(list unknowns, list equations) except -1

@cython.locals(registers=tuple)
cdef list _reads(equation, set wanted)

@cython.locals(unknowns=list, equations=list, own=Py_ssize_t, helping=Py_ssize_t, count=Py_ssize_t)
cpdef Py_ssize_t block_size(work, tuple block) except -1

@cython.locals(unknowns=list, equations=list)
cpdef bint has_formula(tuple block) except -1
