# C types for rows.py.

cimport cython

from gcsplan.numeric cimport buffers


@cython.final
cdef class Rows:
    cdef readonly list formulas
    cdef readonly Py_ssize_t count
    cdef readonly object starts, slots
    cdef buffers.Integers _starts, _slots

    cpdef renumber(self, dict place)
    cpdef arrange(self, first, more, place)

    @cython.locals(pattern=str)
    cpdef list patterns(self, str letters)

    cdef bint _spells(self, Py_ssize_t row, str letters, str pattern) except -1
    cpdef list derived(self, function, list patterns, rows)

    @cython.locals(row=Py_ssize_t)
    cpdef slots_of(self, list rows)

    cpdef tuple below(self, Py_ssize_t n)
    cpdef families(self, Py_ssize_t n)


cdef _note(Py_ssize_t register, buffers.Integers is_met, Py_ssize_t bound, list found)
cpdef str letters_at(str letters, positions)
cpdef joined(rows)
