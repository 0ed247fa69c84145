# Built-in functions of GCC and Clang, and the vectorised loops of vectors.h.

from keynet.integers cimport u8, u32, u64

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(u64) noexcept nogil  # undefined for 0
    int leading_zeros "__builtin_clzll"(u64) noexcept nogil  # undefined for 0

cdef extern from "vectors.h":
    bint choose_loops "use_vector_instructions"(bint wanted) noexcept nogil
    # sums[i] += weight * impacts[i]
    size_t add_impacts(u32* sums, const u8* impacts, size_t count, u32 weight) noexcept nogil
    # sums[i] += weight, for each bit i that is set in `count` bytes
    size_t add_bits(u32* sums, const u8* bits, size_t count, u32 weight) noexcept nogil
    size_t largest_sum(const u32* sums, size_t count) noexcept nogil
    # target |= source. Returns how many bits were new.
    size_t unite_bits(u64* target, const u64* source, size_t count) noexcept nogil
    size_t count_bits(const u64* words, size_t count) noexcept nogil
    enum: SIEVE_STEPS
    ctypedef struct Mesh:
        const u64* words
        u32 steps  # what a label loses if its bit is clear: from 1 to SIEVE_STEPS
    # Clear the bits of `alive` that lose SIEVE_STEPS or more. Returns how many lines were read.
    size_t sift_words(u64* alive, size_t words, const Mesh* meshes, size_t count) noexcept nogil
    # Binary searches of `size` sorted numbers from `places[i]` on. Each place moves to the first
    # number that is at least `targets[i]`, or else to the last.
    void search_side_by_side(
        const u32* numbers, u32 size, const u32* targets, u32* places, u32 count
    ) noexcept nogil
    void search_arrays_side_by_side(
        const u32** places, u32* sizes, const u32* targets, u32 count
    ) noexcept nogil
