# C types for step.py.

cimport cython


@cython.final
cdef class Step:
    cdef public object description, id, size, cluster, solver, fit, stages
    cdef public tuple needs, constraints, calls, unknowns, tests, signs, parts
    cdef public bint closed_form, sketched
    cdef object _op, _places, _text, _equations, _loci

    @cython.locals(twin=Step)
    cpdef Step copy(self)

    cpdef list reads(self)
    cpdef list writes(self)
