# C types for outline.py.

cimport cython

from gcsplan.model.system cimport Shape, System
from gcsplan.planner.clusters cimport Cluster

@cython.locals(earlier=Py_ssize_t)
cpdef connect(list steps, list roles)

cdef list _inputs(step)
cdef _outputs(step)
cpdef output_of(System system, Shape shape)
cdef _located(System system, Cluster ground, Shape shape)
cdef list _conditions(Cluster ground, list equations, dict restated)
