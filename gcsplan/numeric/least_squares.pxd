# C types for least_squares.py.

cimport cython

from gcsplan.numeric.saddle cimport Saddle
from gcsplan.numeric.sparse cimport JacobianPattern, dot, moved

cdef double _INFINITY


@cython.final
cdef class _Point:
    cdef readonly object x, residuals, entries
    cdef double cost, worst


@cython.final
cdef class _ScaledProblem:
    cdef object _equations, _weights, _pull, _aims, _margins, _scales
    cdef JacobianPattern _pattern
    cdef _Point start

    cdef _stretch(self, x, pull)
    cdef _Point _point(self, x, residuals, entries)
    cdef _Point _moved(self, _Point point, step)

    @cython.locals(saddle=Saddle)
    cdef _Point step(self, _Point point, double damping, bint is_slow)

    cdef _Point _bent(self, _Point point, aim, solve)


@cython.locals(point=_Point, trial=_Point, damping=double, damping_factor=double)
cdef tuple _descend(_ScaledProblem scaled, double floor, Py_ssize_t limit, double gain, double least_damping)
