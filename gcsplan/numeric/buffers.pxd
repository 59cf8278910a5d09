# What the functions of buffers.py are in compiled code.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_STRIDES
from cpython.buffer cimport PyBuffer_Release, PyObject_GetBuffer

ctypedef double* Doubles
ctypedef Py_ssize_t* Integers
ctypedef double** Pointers


cdef inline void* _items(array, int layout, bint is_real) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, layout | PyBUF_FORMAT)
    cdef char code = view.format[0]
    cdef bint fits = code == b"d" if is_real else code in b"ilqn" and view.itemsize == sizeof(Py_ssize_t)
    if view.ndim == 2 and view.len and view.shape[1] > 1 and view.strides[1] != view.itemsize:
        fits = False
    cdef void* items = view.buf
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("the array has another type or layout")
    return items


cdef inline Doubles doubles(array) except NULL:
    return <Doubles>_items(array, PyBUF_C_CONTIGUOUS, True)


cdef inline Integers integers(array) except NULL:
    return <Integers>_items(array, PyBUF_C_CONTIGUOUS, False)


cdef inline Doubles lines(array) except NULL:
    return <Doubles>_items(array, PyBUF_STRIDES, True)


cdef inline Integers after(Integers items, Py_ssize_t count) noexcept:
    return items + count


cdef inline Doubles beyond(Doubles items, Py_ssize_t count) noexcept:
    return items + count


cdef inline Pointers pointers(array) except NULL:
    return <Pointers>_items(array, PyBUF_C_CONTIGUOUS, False)
