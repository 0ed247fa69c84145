# A hash table with linear probing that gives each distinct 64-bit integer a small, dense id.

cimport cython

from keynet.integers cimport i64, u32, u64


@cython.final
cdef class Interner:
    """Ids count up from 0, in the order in which the keys are first seen.

    A key is its own hash, so the keys' low bits should be evenly spread.
    """

    cdef Buffer keys  # u64, by id
    cdef Buffer slots  # u32: an id plus 1, or 0 in an empty slot
    cdef u32 mask
    cdef u32 count

    def __cinit__(self):
        self.keys, self.slots = Buffer(), Buffer()
        self.reset(0)

    cdef int reset(self, size_t expected) except -1 nogil:
        """Forget every key, and make room for `expected` new ones."""
        cdef u32 size = 16
        while size < 4 * expected:
            size *= 2
        self.count = 0
        return self.rehash(size)

    cdef int rehash(self, u32 size) except -1 nogil:
        """`size` is the new number of slots: a power of two, over three times `count`."""
        cdef u32* slots = <u32*>self.slots.zeroed(4 * <size_t>size)
        cdef u64* keys = <u64*>self.keys.reserve(4 * <size_t>size + 8)
        cdef u32 key_id, slot
        self.mask = size - 1
        for key_id in range(self.count):
            slot = <u32>keys[key_id] & self.mask
            while slots[slot]:
                slot = (slot + 1) & self.mask
            slots[slot] = key_id + 1
        return 0

    cdef inline i64 find(self, u64 key) noexcept nogil:
        """The key's id, or -1."""
        cdef u32* slots = <u32*>self.slots.data
        cdef u32 slot = <u32>key & self.mask
        while slots[slot] and (<u64*>self.keys.data)[slots[slot] - 1] != key:
            slot = (slot + 1) & self.mask
        return <i64>slots[slot] - 1

    cdef inline i64 intern(self, u64 key) except -1 nogil:
        """The key's id. A new key gets the value that `count` had before the call."""
        cdef u32* slots = <u32*>self.slots.data
        cdef u64* keys = <u64*>self.keys.data
        cdef u32 slot = <u32>key & self.mask
        while slots[slot]:
            if keys[slots[slot] - 1] == key:
                return slots[slot] - 1
            slot = (slot + 1) & self.mask
        keys[self.count] = key
        self.count += 1
        slots[slot] = self.count
        if 3 * <u64>self.count > self.mask:
            self.rehash(4 * (self.mask + 1))
        return self.count - 1
