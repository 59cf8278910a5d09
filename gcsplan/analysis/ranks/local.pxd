# C types for local.py.

cimport cython

@cython.locals(tolerance=double, x=double, y=double, u=double, v=double, length=double)
cpdef list determining(witness, registers, links)

cdef list _local_row(witness, equation, registers)
cdef tuple _merit(span, link, row)
