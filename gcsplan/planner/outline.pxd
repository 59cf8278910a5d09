# C types for outline.py.

cimport cython

from gcsplan.planner.clusters cimport Cluster

@cython.locals(number=Py_ssize_t, earlier=Py_ssize_t)
cpdef connect(list steps, list roles)

@cython.locals(registers=list)
cdef list _inputs(step)

cpdef output_of(system, shape)
cdef _located(system, Cluster ground, shape)
cdef list _conditions(Cluster ground, list equations, dict restated)
