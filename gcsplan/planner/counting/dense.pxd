# C types for dense.py.

cimport cython

from gcsplan.planner.counting.flow cimport Network

@cython.locals(level=list, found=list, wider=list, seed=list, freedom=Py_ssize_t)
cpdef list dense_part(
    Network network, start, Py_ssize_t most_freedom, accepts, neighbours,
    Py_ssize_t most_overloads=*,
)
