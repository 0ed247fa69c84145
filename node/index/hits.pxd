# A scored label. Its *sum* is the total of weight * impact over the probes that it has, and its
# score is that sum divided by its pivoted length; see keynet/scoring.py.

from cpython.ref cimport PyObject

from keynet.integers cimport u32, u64
from keynet.layout cimport norm_of_key

cdef extern from *:
    const u32 NO_MATCH "0xFFFFFFFFU"  # in place of the sum of a label that lacks a required probe


cdef struct ScoredHit:
    double score
    u64 key
    u32 sum
    u32 doc  # this and its Segment say where it is, in a scan's hits
    PyObject* segment


cdef inline double score_of(double sum, u64 key, double slope, double intercept) noexcept nogil:
    return sum / (slope * <double>norm_of_key(key) + intercept)


cdef inline bint beats(double score, u64 key, const ScoredHit* other) noexcept nogil:
    """The higher score wins, and in a tie the lower key."""
    return score > other.score or (score == other.score and key < other.key)


cdef inline int compare_hits(const void* left, const void* right) noexcept nogil:
    """For qsort: best first."""
    cdef const ScoredHit* a = <const ScoredHit*>left
    cdef const ScoredHit* b = <const ScoredHit*>right
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return (a.key > b.key) - (a.key < b.key)
