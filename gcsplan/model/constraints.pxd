# C types for constraints.py.

cimport cython

from gcsplan.model.builder cimport Builder, Dimension, Measured
from gcsplan.model.expressions cimport Coordinate, Measure, Operation
from gcsplan.model.statements cimport Comparison, constraint_id

cdef object _DIMENSION

cpdef state(Builder b, constraint)
cdef _compare(Builder b, Comparison comparison)

cdef _dimension(Builder b, left, right, width, default)

@cython.locals(measured=Measured, dimension=Dimension, value=double, low=double, high=double)
cdef _measure_dimension(Builder b, Measure left, right, width, default)
