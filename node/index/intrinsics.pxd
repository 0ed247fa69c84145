# Built-in functions of GCC and Clang.

from keynet.integers cimport u64

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(u64) noexcept nogil  # undefined for 0
