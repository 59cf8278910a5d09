# C types for machine.py.

cimport cython
from libc cimport math

from gcsplan.numeric cimport buffers

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 8 && !defined(__clang__)
    #define VECTORISED __attribute__((target_clones("avx2", "default"))) void
    #else
    #define VECTORISED void
    #endif
    """
    # The return type of a loop that is also compiled for wider vectors, to the same results.
    ctypedef void Vectorised "VECTORISED"

# What takes these is compiled once for each.
ctypedef fused Registers:
    list
    buffers.Doubles

cdef double _INFINITY, _RADIAN, _DEGREE
cdef object _contiguous, _empty

cdef double _unchecked(int code, double a, double b, double c) noexcept
cdef double _as_python_would(int code, double a, double b, double c) except? -1.5e300
cdef Py_ssize_t _inside(Py_ssize_t position, Py_ssize_t length) except -1

cdef Vectorised _in_lanes(
    buffers.Integers tape, Py_ssize_t length, buffers.Pointers cells, Py_ssize_t count
) noexcept

@cython.locals(instruction=tuple)
cdef tuple _assembled(formula)


@cython.final
cdef class _Cells:
    cdef object _array
    cdef buffers.Doubles values


@cython.final
cdef class Machine:
    cdef Py_ssize_t arity, count, size, _length, _constant_count
    cdef tuple _arrays
    cdef buffers.Integers _tape, outputs, _constant_cells
    cdef buffers.Doubles _constants
    cdef _Cells _spare

    @cython.locals(cells=_Cells)
    cdef _Cells _borrow(self)

    cdef _execute(self, _Cells cells)
    cdef void lay_out(self, buffers.Pointers cells, buffers.Doubles lanes, Py_ssize_t count) noexcept
    cdef void execute_lanes(self, buffers.Pointers cells, Py_ssize_t count) noexcept
    cdef list _evaluate(self, tuple inputs)
    cdef call(self, Registers registers, buffers.Integers positions)


cpdef gather(positions, registers)
cpdef raised(array, double share, double floor)
cpdef double largest(array) except? -1

@cython.locals(count=Py_ssize_t, columns=Py_ssize_t)
cpdef double width(array, positions) except? -1
