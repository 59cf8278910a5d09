# C types for partition.py.

cdef _root(dict parent, item)
cdef bint _join(dict parent, first, second) except -1
