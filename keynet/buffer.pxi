# A growable array of bytes that frees itself.

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

# Under AddressSanitizer a small buffer gets no spare room, which would hide an overflow.
cdef extern from *:
    """
    #ifndef MAX_EXACT_BUFFER
    #define MAX_EXACT_BUFFER 0
    #endif
    """
    const size_t MAX_EXACT_BUFFER


cdef int out_of_memory() except -1 with gil:
    """Apart, so that its callers take the GIL only when they fail."""
    raise MemoryError


@cython.final
cdef class Buffer:
    """`data` is NULL until room is first made. Any call that makes room may move it.

    Only `to_bytes` needs the GIL.
    """

    cdef char* data
    cdef size_t size
    cdef size_t capacity

    def __dealloc__(self):
        free(self.data)

    cdef char* reserve(self, size_t capacity) except NULL nogil:
        """Make room for `capacity` bytes, and return `data`. The contents and `size` stay."""
        cdef char* moved
        if capacity > self.capacity or self.data == NULL:
            if not 0 < capacity <= MAX_EXACT_BUFFER:
                capacity = max(capacity, self.capacity + self.capacity // 2, <size_t>256)
            moved = <char*>realloc(self.data, capacity)
            if moved == NULL:
                out_of_memory()
            self.data, self.capacity = moved, capacity
        return self.data

    cdef inline char* extend(self, size_t more) except NULL nogil:
        """Add `more` uninitialised bytes to the end, and return a pointer to them."""
        if self.size + more >= self.capacity:
            self.reserve(self.size + more)
        self.size += more
        return self.data + self.size - more

    cdef inline int append(self, const void* source, size_t size) except -1 nogil:
        """`source` must not point into this buffer."""
        if size:
            memcpy(self.extend(size), source, size)
        return 0

    cdef char* zeroed(self, size_t size) except NULL nogil:
        """Replace the contents with `size` zero bytes, and return `data`."""
        memset(self.reserve(size), 0, size)
        self.size = size
        return self.data

    cdef bytes to_bytes(self):
        return PyBytes_FromStringAndSize(self.data, self.size)
