# C types for dimensions.py.

cimport cython
from libc cimport math

from gcsplan.numeric cimport buffers

cdef Py_UCS4 _CONSTANT, _DISTANCE, _LENGTH, _UNIT
cdef double _INFINITY


@cython.final
cdef class Dimensions:
    cdef readonly object drawn, varying, formula
    cdef readonly list lengths, coordinates, constants, inputs
    cdef readonly double width, negligible
    cdef object _points, _marks, _function
    cdef list _counts
    cdef buffers.Doubles _x
    cdef buffers.Integers _is_varying

    cdef tuple _sort(self, str letters, dict axes)

    @cython.locals(at=Py_ssize_t)
    cdef double _longest(self) except -1

    @cython.locals(letters=str, patterns=list)
    cdef list _features(self, layout)

    @cython.locals(at=Py_ssize_t)
    cdef _add_group(self, list positions, bint is_signed)


@cython.locals(patterns=list, pattern=str, count=Py_ssize_t)
cdef dict _stated_axes(layout)
