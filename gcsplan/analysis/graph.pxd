# C types for graph.py.

cimport cython

@cython.locals(found=dict)
cpdef incidence(equations)

@cython.locals(order=list, place=dict, done=Py_ssize_t)
cpdef dict breadth_first(first, rest, at)

@cython.locals(
    nodes=list, spare=list, gone=list, ready=list, taken=dict, peeled=list, equations=list,
    i=Py_ssize_t, count=Py_ssize_t,
)
cpdef tuple peel(at, dict place, holds=*)

@cython.locals(
    number=dict, near=list, members=list, nodes=list, waiting=list, place=dict, own=set, others=set,
    count=Py_ssize_t, entry=Py_ssize_t,
)
cpdef dict minimum_degree(equations)

@cython.locals(keys=list, count=Py_ssize_t, first=Py_ssize_t, each=Py_ssize_t, role=Py_ssize_t)
cpdef list in_order(equations, dict place)
