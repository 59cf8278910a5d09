# C types for statements.py.

cimport cython


@cython.final
cdef class Declaration:
    cdef readonly object kind, name
    cdef readonly tuple points, sketch
    cdef readonly object line, start, body, source, basis
    cdef readonly bint is_construction


@cython.final
cdef class Predicate:
    cdef readonly object name
    cdef readonly tuple objects
    cdef readonly object label, line


@cython.final
cdef class Comparison:
    cdef readonly object left, relation, right, label, line, tolerance


@cython.locals(line=Py_ssize_t)
cpdef constraint_id(constraint)

@cython.locals(one=Comparison)
cpdef set inequalities(statements)

@cython.locals(comparison=Comparison)
cpdef bint has_tolerances(statements) except -1
