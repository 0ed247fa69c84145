# The posting list of a probe with several terms: the union of their lists, with each label at its
# highest impact. A few short arrays are merged. Any other union becomes a BITMAP or a DENSE list.
#
# A query needs each union twice, to count it and to scan it. So the latest few large ones are
# cached, and the memory of evicted ones is used again, which saves the page faults of fresh memory.

from collections import deque

cimport cython
from cpython.ref cimport PyObject
from libc.string cimport memcpy, memset

from keynet.integers cimport u8, u32, u64
from node.index.postings cimport (
    ARRAY, BITMAP, DENSE, IMPACT_MASK, DocId, Posting, PostingList, posting_doc, posting_impact,
)
from node.index.segment cimport aligned

cdef extern from "Python.h":
    Py_ssize_t reference_count "Py_REFCNT"(PyObject*) noexcept

cdef enum:
    MAX_CACHED_UNIONS = 128
    MAX_CACHED_BYTES = 1 << 24
    MIN_LABELS_TO_CACHE = 1 << 16  # in a smaller segment it is cheaper to make a union again


@cython.final
cdef class CachedUnion:
    cdef Buffer buffer
    cdef PostingList postings
    cdef object key


cdef dict UNION_CACHE = {}
cdef object EVICTION_QUEUE = deque()  # of CachedUnion, oldest first
cdef size_t cached_bytes = 0


cdef Buffer union_of(PostingList* lists, size_t count, Segment segment, PostingList* result):
    """Set `result` to the union of one or more lists of the segment. `lists` is overwritten.

    Returns the buffer that `result` points into, which the caller must hold on to; or None if it
    points into the segment.
    """
    cdef size_t total = 0, non_empty = 0, i
    cdef u64 fingerprint = 0
    cdef bint all_arrays = True
    cdef CachedUnion cached
    result[0] = lists[0]
    for i in range(count):
        if lists[i].count:
            lists[non_empty] = result[0] = lists[i]
            total += lists[i].count
            all_arrays &= lists[i].encoding == ARRAY
            fingerprint = (
                (fingerprint ^ fingerprint >> 29) * 0xD6E8FEB86659FD93ULL + <size_t>lists[i].data
            )
            non_empty += 1
    if non_empty <= 1:
        return None
    if all_arrays and total * non_empty * 128 < segment.labels + 8192:
        return merge_arrays(lists, non_empty, total, result)
    if segment.labels < MIN_LABELS_TO_CACHE:
        return union_as_table(lists, non_empty, segment.labels, Buffer(), result)
    key = segment.segment_id, fingerprint, total
    cached = UNION_CACHE.get(key)
    if cached is None:
        cached = CachedUnion()
        cached.key = key
        cached.buffer = union_as_table(
            lists, non_empty, segment.labels, evict_unions(), &cached.postings
        )
        cache_union(cached)
    result[0] = cached.postings
    return cached.buffer


cdef int cache_union(CachedUnion cached) except -1:
    global cached_bytes
    UNION_CACHE[cached.key] = cached
    EVICTION_QUEUE.append(cached)
    cached_bytes += cached.buffer.capacity
    return 0


cdef Buffer evict_unions():
    """Make room in the cache. Returns an evicted buffer that no batch still reads, or a new one."""
    global cached_bytes
    cdef CachedUnion oldest
    cdef Buffer reusable = None
    while len(UNION_CACHE) >= MAX_CACHED_UNIONS or cached_bytes > MAX_CACHED_BYTES:
        oldest = EVICTION_QUEUE.popleft()
        del UNION_CACHE[oldest.key]
        cached_bytes -= oldest.buffer.capacity
        if reference_count(<PyObject*>oldest.buffer) == 1:
            reusable = oldest.buffer
    return Buffer() if reusable is None else reusable


cdef Buffer merge_arrays(PostingList* lists, size_t count, size_t total, PostingList* result):
    """The union of two or more ARRAY lists, with `total` postings in all. Returns its buffer."""
    cdef Buffer buffer = Buffer()
    cdef Posting* out = <Posting*>buffer.reserve(8 * total)
    cdef Posting* next_out = out + total  # the buffer's two halves take turns
    cdef const Posting* left = <const Posting*>lists[0].data
    cdef const Posting* right
    cdef size_t length = lists[0].count, k, i, j, written
    cdef DocId a, b
    for k in range(1, count):
        right, i, j, written = <const Posting*>lists[k].data, 0, 0, 0
        while i < length and j < lists[k].count:
            a, b = posting_doc(left[i]), posting_doc(right[j])
            out[written] = max(left[i], right[j]) if a == b else min(left[i], right[j])
            i, j, written = i + (a <= b), j + (b <= a), written + 1
        memcpy(out + written, left + i, 4 * (length - i))
        memcpy(out + written + length - i, right + j, 4 * (lists[k].count - j))
        length = written + length - i + lists[k].count - j
        left, out, next_out = out, next_out, out
    result.encoding, result.data, result.count = ARRAY, left, length
    return buffer


cdef Buffer union_as_table(
    PostingList* lists, size_t count, u32 doc_count, Buffer buffer, PostingList* result
):
    """Write the union to `buffer`, as a BITMAP if possible and else DENSE. Returns `buffer`."""
    if not union_as_bitmap(lists, count, doc_count, buffer, result):
        union_as_dense(lists, count, doc_count, buffer, result)
    return buffer


cdef bint union_as_bitmap(
    PostingList* lists, size_t count, u32 doc_count, Buffer buffer, PostingList* result
) except -1:
    """False if some impact is less than full, and then `result` is of no use."""
    cdef size_t words = (doc_count + 63) // 64, i, j
    cdef u64* bitmap = <u64*>buffer.reserve(8 * words)
    cdef const u64* source
    cdef const Posting* postings
    cdef DocId doc
    cdef u32 doc_freq = 0, common_bits = IMPACT_MASK
    for i in range(count):
        if lists[i].encoding == DENSE:
            return False
        if lists[i].encoding != BITMAP:
            continue
        source = <const u64*>lists[i].data
        if doc_freq == 0:
            memcpy(bitmap, source, 8 * words)
            doc_freq = lists[i].count
            continue
        for j in range(words):
            doc_freq += popcount(source[j] & ~bitmap[j])
            bitmap[j] |= source[j]
    if doc_freq == 0:
        memset(bitmap, 0, 8 * words)
    for i in range(count):
        if lists[i].encoding == ARRAY:
            postings = <const Posting*>lists[i].data
            for j in range(lists[i].count):
                doc, common_bits = posting_doc(postings[j]), common_bits & postings[j]
                doc_freq += ~bitmap[doc >> 6] >> (doc & 63) & 1
                bitmap[doc >> 6] |= <u64>1 << (doc & 63)
    result.encoding, result.data, result.count = BITMAP, bitmap, doc_freq
    return common_bits == IMPACT_MASK


cdef inline u32 popcount(u64 word) noexcept:
    """In plain arithmetic, which vectorises, since not every processor has an instruction."""
    word -= word >> 1 & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + (word >> 2 & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    word += word >> 8
    word += word >> 16
    return (word + (word >> 32)) & 0x7F


cdef int union_as_dense(
    PostingList* lists, size_t count, u32 doc_count, Buffer buffer, PostingList* result
) except -1:
    """The lists' cursors must be at 0."""
    cdef Buffer decoded = Buffer()
    cdef u8* impacts = <u8*>buffer.zeroed(aligned(doc_count))
    cdef Posting* postings
    cdef DocId doc
    cdef u32 doc_freq = 0
    cdef size_t i, j
    for i in range(count):
        postings = <Posting*>decoded.reserve(4 * <size_t>lists[i].count + 4)
        for j in range(decode_postings(&lists[i], 0, doc_count, postings, lists[i].count)):
            doc = posting_doc(postings[j])
            doc_freq += impacts[doc] == 0
            impacts[doc] = max(impacts[doc], posting_impact(postings[j]))
    result.encoding, result.data, result.count = DENSE, impacts, doc_freq
    return 0
