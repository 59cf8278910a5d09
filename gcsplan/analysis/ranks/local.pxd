# C types for local.py.

cimport cython

from gcsplan.analysis.witness.configuration cimport Witness
from gcsplan.model.system cimport Equation, Node
from gcsplan.numeric.elimination cimport Subspace

cpdef bint are_independent(Witness witness, Node node, list links) except -1

@cython.locals(length=double)
cpdef list determining(Witness witness, registers, links)

cdef list _local_row(Witness witness, Equation equation, registers)
cdef tuple _merit(Subspace span, Equation link, list row)
