# C types for machine.py.

cimport cython
from libc cimport math

cdef double _INFINITY, _RADIAN, _DEGREE

cdef double _unchecked(int code, double a, double b, double c) noexcept
cdef double _as_python_would(int code, double a, double b, double c) except? -1.5e300
cdef Py_ssize_t _extent(registers) except -1
cdef Py_ssize_t _inside(Py_ssize_t position, Py_ssize_t length) except -1

@cython.locals(cells=list, reads=list, instructions=dict, factors=list, tape=list, instruction=tuple)
cdef tuple _assembled(formula)


@cython.final
cdef class _Cells:
    cdef double[::1] values


@cython.final
cdef class Machine:
    cdef Py_ssize_t arity, count, _length, _pitch
    cdef int[::1] _tape, outputs
    cdef double[::1] lanes
    cdef list _blank
    cdef _Cells _spare

    @cython.locals(cells=_Cells)
    cdef _Cells _borrow(self)

    @cython.locals(at=Py_ssize_t, a=double, b=double, c=double, code=int, value=double)
    cdef void _execute(self, _Cells cells) except *

    cdef widen(self, Py_ssize_t pitch)

    @cython.locals(
        at=Py_ssize_t, code=int, to=Py_ssize_t, a=Py_ssize_t, b=Py_ssize_t, c=Py_ssize_t,
        d=Py_ssize_t, i=Py_ssize_t, pitch=Py_ssize_t, product=double, yes=double, no=double,
        lanes="double[::1]",
    )
    cdef void execute_lanes(self, Py_ssize_t count) noexcept

    @cython.locals(cells=_Cells, i=Py_ssize_t, outputs=list)
    cdef list _evaluate(self, tuple inputs)

    @cython.locals(cells=_Cells, i=Py_ssize_t, row=tuple, length=Py_ssize_t)
    cpdef loop(self, registers, rows)


@cython.locals(i=Py_ssize_t, length=Py_ssize_t, x="double[::1]")
cpdef gather(tuple positions, registers)

@cython.locals(i=Py_ssize_t, value=double, infinity=double, results="double[::1]")
cpdef raised(const double[::1] x, double share, double floor)

@cython.locals(
    i=Py_ssize_t, count=Py_ssize_t, value=double, scales="double[::1]", squares="double[::1]"
)
cpdef row_scales(const double[:] entries, const Py_ssize_t[:] rows, const Py_ssize_t[:] families)

@cython.locals(i=Py_ssize_t, found=double, value=double)
cpdef double largest(const double[:] x)

@cython.locals(
    row=Py_ssize_t, column=Py_ssize_t, value=double, least=double, greatest=double, widest=double
)
cpdef double width(const double[:] x, const Py_ssize_t[:, :] rows)

