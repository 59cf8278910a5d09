# C types for outline.py.

cimport cython

from gcsplan.model.system cimport Node, Shape, System
from gcsplan.numeric cimport buffers
from gcsplan.plan.step cimport Step
from gcsplan.planner.clusters cimport Cluster

cdef object _SIDE

@cython.locals(step=Step, number=Py_ssize_t, earlier=Py_ssize_t, register=Py_ssize_t, needs=list, signs=tuple)
cpdef connect(list steps, list roles)

@cython.locals(step=Step)
cdef tuple _unmentioned(list constraints, list steps)

cdef _inputs(Step step)
cdef _outputs(Step step)

@cython.locals(node=Node)
cpdef output_of(System system, Shape shape)
cdef _located(System system, Cluster ground, Shape shape)
cdef list _conditions(Cluster ground, list equations, dict restated)
