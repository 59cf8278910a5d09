# C types for machine.py. Every index is still checked against its bounds.

cimport cython
from libc cimport math

cdef double _INFINITY


@cython.final
cdef class _Cells:
    cdef double[::1] values


@cython.final
cdef class Machine:
    cdef Py_ssize_t _arity, _count, _length
    cdef int[::1] _tape, _outputs
    cdef list _blank
    cdef _Cells _spare

    @cython.locals(cells=_Cells)
    cdef _Cells _borrow(self)

    @cython.locals(at=Py_ssize_t, code=int, a=double, b=double, value=double)
    cdef void _execute(self, _Cells cells) except *

    @cython.locals(cells=_Cells, i=Py_ssize_t, outputs=list)
    cdef list _evaluate(self, tuple inputs)

    @cython.locals(cells=_Cells, i=Py_ssize_t, row=tuple)
    cpdef loop(self, registers, rows)

    @cython.locals(
        cells=_Cells, i=Py_ssize_t, column=Py_ssize_t, value=double, least=double, greatest=double
    )
    cpdef tuple span(self, const double[:] x, const Py_ssize_t[:, :] columns, double last)


@cython.locals(i=Py_ssize_t, position=Py_ssize_t, x="double[::1]")
cpdef gather(tuple positions, registers)

@cython.locals(
    row=Py_ssize_t, column=Py_ssize_t, value=double, least=double, greatest=double, widest=double
)
cpdef double width(const double[:] x, const Py_ssize_t[:, :] rows)
