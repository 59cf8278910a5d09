# C types for saddle.py.

cimport cython

from gcsplan.numeric.factors cimport FrontalFactors, Sparsity
from gcsplan.numeric.sparse cimport stacked


@cython.final
cdef class Saddle:
    cdef dict __dict__
    cdef readonly bint is_sparse
    cdef object _n, _order
    cdef tuple _counts, _sides, _places
    cdef Sparsity _narrow

    cdef _terms(self, upper, lower, diagonal, mu, coupling)

    @cython.locals(factors=FrontalFactors)
    cpdef tuple solve(self, entries, diagonal, mu, top, bottom, coupling=*)

    @cython.locals(factors=FrontalFactors)
    cdef tuple _determinant(self, terms)
