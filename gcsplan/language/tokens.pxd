# C types for tokens.py.

cimport cython

cdef Py_ssize_t _LONGEST_NAME, _LONGEST_STATEMENT

@cython.locals(first=Py_UCS4)
cpdef bint is_name(str token) except -1

cpdef str lowered(str token)

@cython.locals(first=Py_UCS4, at=Py_ssize_t)
cdef Py_ssize_t _token_end(str code, Py_ssize_t start) except -1

@cython.locals(c=Py_UCS4, plain=bint)
cdef Py_ssize_t _word_end(str code, Py_ssize_t at) except -1

@cython.locals(exponent=Py_ssize_t)
cpdef Py_ssize_t number_end(str code, Py_ssize_t at) except -1

cdef Py_ssize_t _text_end(str code, Py_ssize_t at) except -1
cdef Py_ssize_t _digits_end(str code, Py_ssize_t at) except -1
cdef Py_ssize_t _token_start(str code, Py_ssize_t at) except -1

@cython.locals(plain=bint, code=str, first=Py_UCS4, opened=Py_ssize_t, start=Py_ssize_t, end=Py_ssize_t)
cdef Py_ssize_t _add_tokens(str line, list tokens) except? -1

@cython.locals(last=Py_ssize_t, length=Py_ssize_t, unclosed=Py_ssize_t)
cpdef Py_ssize_t add_statement(list lines, Py_ssize_t start, list tokens) except -1
