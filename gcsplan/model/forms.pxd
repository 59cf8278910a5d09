# C types for forms.py.

cimport cython

from gcsplan.model.statements cimport Declaration

cdef dict _NO_MATCHES

cpdef kind_of(Declaration declaration)


@cython.final
cdef class FormTable:
    cdef readonly dict forms, words
    cdef dict _matches

    @cython.locals(branch=dict)
    cpdef tuple find(self, name, tuple objects, dict kinds, space)
