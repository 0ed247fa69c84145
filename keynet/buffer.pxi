# What both compiled kernels need: integer names, and memory that grows and frees itself.

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int32_t as i32, int64_t as i64
from libc.stdint cimport uint8_t as u8, uint32_t as u32, uint64_t as u64
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy, memset

cimport cython

cdef enum:
    PARTITIONS = 256  # the top byte of a fragment's hash is its partition
    FULL = 64  # the level of a term whose vertices all have weight 1; levels start at 1
    # A batch is a run of `Wanted`. These are the parts of its `flags`.
    WEIGHT_BITS = 0x1FFFFFF
    REQUIRED = 1 << 28  # --exact: a label without this probe is out
    PASSIVE = 1 << 27  # it adds to labels that other probes find, and finds none itself
    ALTERNATIVE = 1 << 29  # one more term of the probe before: a label may have any of them


cdef packed struct Wanted:
    u64 hash
    u32 flags


cdef inline int by_yield(u64 weight, u64 count, u64 other_weight, u64 other_count) noexcept nogil:
    """Orders lists by weight for each label, most first."""
    cdef u64 own = weight * other_count, other = other_weight * count
    return (own < other) - (own > other)


@cython.final
cdef class Buffer:
    cdef char* data
    cdef size_t size
    cdef size_t capacity

    def __dealloc__(self):
        free(self.data)

    cdef char* reserve(self, size_t capacity) except NULL:
        """Make room, keeping the contents. Pointers into the buffer go stale."""
        cdef char* moved
        if capacity > self.capacity or self.data == NULL:
            capacity = max(capacity, self.capacity + self.capacity // 2, <size_t>256)
            moved = <char*>realloc(self.data, capacity)
            if moved == NULL:
                raise MemoryError
            self.data, self.capacity = moved, capacity
        return self.data

    cdef inline char* extend(self, size_t more) except NULL:
        """Add undefined bytes to the end, and point at them."""
        if self.size + more >= self.capacity:
            self.reserve(self.size + more)
        self.size += more
        return self.data + self.size - more

    cdef inline int append(self, const void* source, size_t size) except -1:
        if size:
            memcpy(self.extend(size), source, size)
        return 0

    cdef char* zeroed(self, size_t size) except NULL:
        memset(self.reserve(size), 0, size)
        self.size = size
        return self.data

    cdef bytes copy(self):
        return PyBytes_FromStringAndSize(self.data, self.size)


@cython.final
cdef class Numbering:
    """Numbers distinct hashes from 0, in the order in which they are first seen."""

    cdef Buffer keys
    cdef Buffer slots  # each holds a number plus 1, or 0
    cdef u32 mask
    cdef u32 count

    def __cinit__(self):
        self.keys, self.slots = Buffer(), Buffer()
        self.reset(0)

    cdef int reset(self, size_t expected) except -1:
        cdef u32 size = 16
        while size < 4 * expected:
            size *= 2
        self.count = 0
        return self.resize(size)

    cdef int resize(self, u32 size) except -1:
        cdef u32* slots = <u32*>self.slots.zeroed(4 * <size_t>size)
        cdef u64* keys = <u64*>self.keys.reserve(4 * <size_t>size + 8)
        cdef u32 number, at
        self.mask = size - 1
        for number in range(self.count):
            at = <u32>keys[number] & self.mask
            while slots[at]:
                at = (at + 1) & self.mask
            slots[at] = number + 1
        return 0

    cdef inline i64 number(self, u64 hash) except -1:
        cdef u32* slots = <u32*>self.slots.data
        cdef u64* keys = <u64*>self.keys.data
        cdef u32 at = <u32>hash & self.mask
        while slots[at]:
            if keys[slots[at] - 1] == hash:
                return slots[at] - 1
            at = (at + 1) & self.mask
        keys[self.count] = hash
        self.count += 1
        slots[at] = self.count
        if 3 * <u64>self.count > self.mask:
            self.resize(4 * (self.mask + 1))
        return self.count - 1
