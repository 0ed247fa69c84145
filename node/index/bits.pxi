# Streams of bits, lowest first, with the codes of Elias (gamma) and of Rice.

cimport cython
from libc.string cimport memcpy

from keynet.integers cimport u8, u32, u64
from node.index.intrinsics cimport leading_zeros, trailing_zeros


@cython.final
cdef class BitWriter:
    cdef Buffer output
    cdef u64 pending
    cdef u32 pending_bits  # fewer than 32

    def __cinit__(self, Buffer output not None):
        self.output = output

    cdef inline int write(self, u64 number, u32 bits) except -1:
        """`number` must fit in `bits`, which are 32 at most."""
        self.pending |= number << self.pending_bits
        self.pending_bits += bits
        if self.pending_bits >= 32:
            memcpy(self.output.extend(4), &self.pending, 4)
            self.pending, self.pending_bits = self.pending >> 32, self.pending_bits - 32
        return 0

    cdef inline int write_rice(self, u32 number, u32 low_bits) except -1:
        """The high part as so many zeros and a one, and then the low bits."""
        cdef u32 zeros = number >> low_bits
        while zeros >= 32:
            self.write(0, 32)
            zeros -= 32
        self.write(<u64>1 << zeros, zeros + 1)
        return self.write(number & ((<u64>1 << low_bits) - 1), low_bits)

    cdef inline int write_gamma(self, u32 number) except -1:
        """For a number below 2 ** 31. Small ones are short: 0 takes one bit."""
        cdef u32 low_bits = 63 - leading_zeros(number + 1)
        self.write(<u64>1 << low_bits, low_bits + 1)
        return self.write(number + 1 - (<u64>1 << low_bits), low_bits)

    cdef int finish(self) except -1:
        return self.output.append(&self.pending, (self.pending_bits + 7) // 8)


@cython.final
cdef class BitReader:
    """Reads what a BitWriter wrote. Raises ValueError where the bytes cannot be that."""

    cdef bytes data
    cdef const u8* start
    cdef size_t size, position  # in bytes, and in bits

    def __cinit__(self, bytes data not None):
        self.data, self.start, self.size = data, data, len(data)

    cdef inline u64 peek(self) noexcept:
        """The next 57 bits or more. Past the end they are 0."""
        cdef size_t at = self.position >> 3
        cdef u64 word = 0
        if at + 8 <= self.size:
            memcpy(&word, self.start + at, 8)
        elif at < self.size:
            memcpy(&word, self.start + at, self.size - at)
        return word >> (self.position & 7)

    cdef inline u64 read(self, u32 bits) except? 0xFFFFFFFFFFFFFFFFULL:
        """`bits` are 32 at most."""
        cdef u64 number = self.peek() & ((<u64>1 << bits) - 1)
        self.position += bits
        if self.position > 8 * self.size:
            raise ValueError("the bits are cut short")
        return number

    cdef inline u64 read_zeros(self) except? 0xFFFFFFFFFFFFFFFFULL:
        """How many come before the next one, which is read too."""
        cdef u64 zeros = 0, word = self.peek()
        while word == 0:
            self.read(32)
            zeros, word = zeros + 32, self.peek()
        self.position += trailing_zeros(word) + 1
        return zeros + trailing_zeros(word)

    cdef inline u64 read_rice(self, u32 low_bits) except? 0xFFFFFFFFFFFFFFFFULL:
        cdef u64 high = self.read_zeros()
        return high << low_bits | self.read(low_bits)

    cdef inline u64 read_gamma(self) except? 0xFFFFFFFFFFFFFFFFULL:
        cdef u64 low_bits = self.read_zeros()
        if low_bits > 31:
            raise ValueError("a number is too large")
        return (<u64>1 << low_bits | self.read(low_bits)) - 1
