# C types for modular.py.

cimport cython

ctypedef unsigned long long Residue

cdef Residue _PRIME

cdef Residue _product(Residue a, Residue b) noexcept


@cython.final
@cython.no_gc
cdef class _Entry:
    cdef Py_ssize_t column
    cdef Residue value


@cython.locals(entry=_Entry)
cdef _Entry _entry(Py_ssize_t column, Residue value)

@cython.locals(line=tuple, a=Residue, b=Residue, operator=str)
cdef list _evaluate(formula, list values)

@cython.locals(
    rest=list, entry=_Entry, taken=_Entry, scale=Residue, factor=Residue, i=Py_ssize_t, j=Py_ssize_t
)
cdef list _cancel(list row, list other)


@cython.final
cdef class Jacobian:
    cdef object _values
    cdef dict _column
    cdef list _point, _rows

    @cython.locals(inputs=list, wanted=list, columns=list, slopes=dict, i=Py_ssize_t)
    cdef list _row(self, formula, slots)

    @cython.locals(row=list, first=_Entry)
    cpdef bint add(self, formula, slots) except -1
