# C types for descriptions.py.

cimport cython

from gcsplan.planner.workspace cimport Workspace


@cython.final
cdef class BlockDescription:
    cdef readonly Workspace _work
    cdef readonly tuple _unknowns, _equations, _targets, _inputs, _joined, _wording, _merged
    cdef readonly object _outcome

    cpdef bint take(self, BlockDescription later) except -1
    cdef bint _is_continued_by(self, BlockDescription later) except -1
    cdef tuple _own_places(self)
    cpdef list _nodes(self)
