# C types for flow.py.

cimport cython


@cython.final
cdef class Edge:
    cdef readonly tuple ends
    cdef readonly object subject
    cdef list _sites
    cdef _Site _holder


@cython.final
cdef class _Site:
    cdef object vertex
    cdef Py_ssize_t spare, search
    cdef dict edges
    cdef list held
    cdef Edge through


@cython.final
cdef class Network:
    cdef object _capacity
    cdef dict _sites
    cdef Py_ssize_t _searches

    cpdef dict edges_at(self, vertex)
    cpdef list held_by(self, vertex)

    @cython.locals(site=_Site, edge=Edge, end=_Site)
    cpdef list around(self, vertices)

    @cython.locals(site=_Site, roomiest=_Site)
    cpdef bint insert(self, Edge edge) except -1

    @cython.locals(site=_Site)
    cpdef remove(self, Edge edge)

    @cython.locals(site=_Site, spare=Py_ssize_t)
    cpdef Py_ssize_t overload(self, vertices, Py_ssize_t amount) except -1

    @cython.locals(site=_Site, edge=Edge, end=_Site)
    cpdef list reach(self, vertices)

    @cython.locals(site=_Site)
    cdef _Site _site(self, vertex)

    cdef list _start(self, vertices)

    @cython.locals(site=_Site)
    cdef _mark(self, list sites)

    @cython.locals(site=_Site, edge=Edge, end=_Site)
    cdef bint _augment(self, list queue) except -1


cdef _shift(_Site end)
cdef _route(Edge edge, _Site holder)
