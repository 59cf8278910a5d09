# C types for machine.py.

cimport cython
from libc cimport math

cdef double _INFINITY
cdef Py_ssize_t _LANES

cdef double _apply(int code, double a, double b, double c) except? -1.5e300
cdef double _interpret(int code, double a, double b) except? -1.5e300
cdef Py_ssize_t _extent(registers) except -1
cdef Py_ssize_t _inside(Py_ssize_t position, Py_ssize_t length) except -1


@cython.final
cdef class _Cells:
    cdef double[::1] values, lanes
    cdef bint widened


@cython.final
cdef class Machine:
    cdef Py_ssize_t _arity, _count, _length
    cdef int[::1] _tape, _outputs
    cdef list _blank
    cdef _Cells _spare

    @cython.locals(cells=_Cells)
    cdef _Cells _borrow(self)

    @cython.locals(at=Py_ssize_t, a=double, b=double, code=int, value=double)
    cdef void _execute(self, _Cells cells) except *

    @cython.locals(
        at=Py_ssize_t, code=int, to=Py_ssize_t, a=Py_ssize_t, b=Py_ssize_t, c=Py_ssize_t,
        i=Py_ssize_t, values="double[::1]", tape="int[::1]",
    )
    cdef void _execute_lanes(self, _Cells cells, Py_ssize_t count) except *

    @cython.locals(cells=_Cells, i=Py_ssize_t, outputs=list)
    cdef list _evaluate(self, tuple inputs)

    @cython.locals(cells=_Cells, i=Py_ssize_t, row=tuple, position=Py_ssize_t, length=Py_ssize_t)
    cpdef loop(self, registers, rows)

    @cython.locals(
        cells=_Cells, i=Py_ssize_t, first=Py_ssize_t, lane=Py_ssize_t, count=Py_ssize_t,
        to=Py_ssize_t, length=Py_ssize_t, value=double, least=double, greatest=double,
        lanes="double[::1]",
    )
    cpdef tuple span(self, const double[:] x, const Py_ssize_t[:, :] columns, double last)


@cython.final
cdef class Table:
    cdef Machine machine
    cdef const Py_ssize_t[:, :] columns
    cdef bint is_equation, is_strict


@cython.locals(table=Table, worst=double, margin=double, least=double, greatest=double, miss=double)
cpdef tuple screen(list tables, const double[:] x, double size, double strict_size)


@cython.final
cdef class Bank:
    cdef list _machines
    cdef int[::1] _slots
    cdef Py_ssize_t _others

    @cython.locals(machine=Machine, positions=list)
    cdef _enlist(self, list machines, slots)

    @cython.locals(
        machine=Machine, cells=_Cells, firsts="double[::1]", others="double[::1]",
        number=Py_ssize_t, i=Py_ssize_t, read=Py_ssize_t, written=Py_ssize_t,
    )
    cpdef tuple evaluate(self, const double[:] x)


@cython.locals(i=Py_ssize_t, length=Py_ssize_t, x="double[::1]")
cpdef gather(tuple positions, registers)

@cython.locals(i=Py_ssize_t, value=double, infinity=double, results="double[::1]")
cpdef raised(const double[::1] x, double share, double floor)

@cython.locals(i=Py_ssize_t, found=double, value=double)
cpdef double largest(const double[:] x)

@cython.locals(
    row=Py_ssize_t, column=Py_ssize_t, value=double, least=double, greatest=double, widest=double
)
cpdef double width(const double[:] x, const Py_ssize_t[:, :] rows)
