# Sorting and a heap, for the few dozen lists and hits of a search.

from libc.stdlib cimport qsort
from libc.string cimport memcpy

from keynet.integers cimport u32, u64
from node.index.hits cimport ScoredHit, beats, compare_hits

cdef enum:
    MAX_INSERTION_SORT = 96


cdef inline u64 descending_rank(float number) noexcept nogil:
    """A 30-bit integer that is lower for a higher number, which must not be negative."""
    cdef u32 bits
    memcpy(&bits, &number, 4)
    return (0x7FFFFFFF - bits) >> 1


cdef int compare_integers(const void* left, const void* right) noexcept nogil:
    cdef u64 a = (<const u64*>left)[0], b = (<const u64*>right)[0]
    return (a > b) - (a < b)


cdef void sort_integers(u64* numbers, size_t count) noexcept nogil:
    cdef size_t i, j
    cdef u64 moved
    if count > MAX_INSERTION_SORT:
        qsort(numbers, count, 8, compare_integers)
        return
    for i in range(1, count):
        moved, j = numbers[i], i
        while j and numbers[j - 1] > moved:
            numbers[j] = numbers[j - 1]
            j -= 1
        numbers[j] = moved


cdef void sort_hits(ScoredHit* hits, size_t count) noexcept nogil:
    """Best first."""
    cdef size_t i, j
    cdef ScoredHit moved
    if count > MAX_INSERTION_SORT // 4:
        qsort(hits, count, sizeof(ScoredHit), compare_hits)
        return
    for i in range(1, count):
        moved, j = hits[i], i
        while j and beats(moved.score, moved.key, &hits[j - 1]):
            hits[j] = hits[j - 1]
            j -= 1
        hits[j] = moved


cdef size_t push_hit(ScoredHit* heap, size_t size, size_t limit, ScoredHit hit) noexcept nogil:
    """Add a hit to a heap with the worst on top, which leaves a full one. Returns the new size."""
    cdef size_t hole = 0, child
    if size < limit:
        hole, size = size, size + 1
        while hole and beats(heap[(hole - 1) // 2].score, heap[(hole - 1) // 2].key, &hit):
            heap[hole] = heap[(hole - 1) // 2]
            hole = (hole - 1) // 2
    else:
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            if child + 1 < size:
                child += beats(heap[child].score, heap[child].key, &heap[child + 1])
            if not beats(hit.score, hit.key, &heap[child]):
                break
            heap[hole] = heap[child]
            hole = child
    heap[hole] = hit
    return size
