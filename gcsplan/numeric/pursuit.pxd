# C types for pursuit.py.

cimport cython

from gcsplan.numeric.saddle cimport Saddle
from gcsplan.numeric.sparse cimport (
    JacobianPattern, dot, largest_change, moved, share_to_margin, stacked, touching, worst_miss,
)


@cython.final
cdef class _Iterate:
    cdef object x, entries, scales
    cdef double error
    cdef object residuals, misses


@cython.final
cdef class _Step:
    cdef object move, multipliers
    cdef list tight
    cdef bint is_curved


@cython.final
cdef class Pursuit:
    cdef readonly object x, _mass
    cdef object _equations, _margins, _weights, _n, _first_goal, _lengths
    cdef object _is_of_equation, _is_always_in_force, _compliance, _curvature, _curved_units
    cdef object _no_curvature, _no_force, _initial, _initial_inputs, _per_horizon
    cdef object _multipliers, _retreat
    cdef JacobianPattern _pattern
    cdef Saddle _saddle
    cdef double _size
    cdef bint _is_linear, _is_near_crossing
    cdef Py_ssize_t _budget

    @cython.locals(here=_Iterate, there=_Iterate, step=_Step, miss=double, length=double, share=double, excess=double)
    cdef _descend(self, start, bint is_last, bint is_short)

    cdef _predicted_multipliers(self, _Iterate here)
    cdef _Iterate _linearised(self, x)
    cdef _Iterate _projected(self, x, tight=*)
    cdef _Step _step(self, _Iterate here, multipliers, double damping, pullback)
    cdef _coupling(self, _Iterate here, multipliers)
    cdef _in_force(self, list tight)

    @cython.locals(length=double, excess=double)
    cdef tuple _trial(self, _Iterate here, _Step step, double share, bint may_stall)

    cdef _share_to_crossing(self, _Iterate here, _Iterate there)
    cdef _way_back(self, _Iterate start, _Iterate end)
    cdef _buckling(self, _Iterate here, move)
    cdef _response(self, _Iterate here, move, rates)
    cdef _Iterate _nudged(self, x, direction)
