# C types for workspace.py.

cimport cython

from gcsplan.analysis.witness.configuration cimport Witness
from gcsplan.model.system cimport Node, Shape, System, bind, nodes_in

cdef object _DIRECTION, _FOOT

cpdef Py_ssize_t freedoms(Node node) except -1


@cython.final
cdef class Workspace:
    cdef dict __dict__
    cdef readonly System system
    cdef readonly Witness witness
    cdef readonly list sketch
    cdef readonly Py_ssize_t space
    cdef readonly tuple zero
    cdef readonly dict objects, turned
    cdef readonly set poses, arms
    cdef public bint is_at_solution
    cdef dict _norms, _sources, _helpers

    cpdef register(self, value, role=*)
    cpdef copy_of(self, register)
    cpdef source(self, register)

    @cython.locals(values=list, results=list)
    cpdef run(self, call)

    cpdef list values_at(self, dict figure)
    cpdef list norms(self, Node node)
    cpdef list nodes_of(self, registers)
    cpdef tuple names(self, nodes)
