# The posting list of a probe with several terms: the union of their lists, with each label at its
# highest impact. A few short arrays are merged. Any other union becomes a BITMAP or a DENSE list.
#
# Large unions are of types and relations, so query after query needs the same ones. They are
# cached, and an evicted one's memory is used again, which saves the page faults of fresh memory.
# A search borrows a whole store of unions from a pool, so no lock is needed while it runs.

cimport cython
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from keynet.integers cimport u8, u32, u64
from node.index.intrinsics cimport unite_bits
from node.index.postings cimport (
    ARRAY, BITMAP, DENSE, IMPACT_MASK, DocId, Posting, PostingList, posting_doc, posting_impact,
)
from node.index.segment cimport aligned

cdef enum:
    MAX_CACHED_UNIONS = 256
    MAX_IDLE_STORES = 16
    DECODED_POSTINGS = 256


cdef struct CachedUnion:
    PostingList postings
    char* memory  # NULL in a free entry
    size_t size
    u64 last_search  # the one that used it last. That of the present search cannot be evicted.


cdef size_t max_cached_bytes = 1 << 25
cdef size_t min_labels_to_cache = 1 << 15  # in a smaller segment it is cheaper to make one again
cdef list IDLE_STORES = []


def set_union_limits(size_t cached_bytes, size_t min_labels):
    """For tests: a store's size, and the least segment whose unions it keeps. Returns the old."""
    global max_cached_bytes, min_labels_to_cache
    before = max_cached_bytes, min_labels_to_cache
    max_cached_bytes, min_labels_to_cache = cached_bytes, min_labels
    del IDLE_STORES[:]
    return before


def union_counts():
    """For tests: how often the idle stores found a union cached, and recycled one's memory."""
    cdef UnionStore store
    return [sum(each) for each in zip(*[(store.hits, store.recycled) for store in IDLE_STORES])]


cdef UnionStore borrow_union_store():
    return IDLE_STORES.pop() if IDLE_STORES else UnionStore.__new__(UnionStore)


cdef int return_union_store(UnionStore store) except -1:
    store.end_search()
    if IDLE_STORES is not None and len(IDLE_STORES) < MAX_IDLE_STORES:  # None as Python ends
        IDLE_STORES.append(store)
    return 0


@cython.final
cdef class UnionStore:
    """The unions that `unite` gives are valid until `end_search`."""

    cdef u64[MAX_CACHED_UNIONS] fingerprints  # 0 in a free entry
    cdef CachedUnion[MAX_CACHED_UNIONS] entries
    cdef size_t cached_bytes
    cdef u64 search, hits, recycled
    cdef char* scratch  # a chain of this search's other unions: each leads with the one before

    def __dealloc__(self):
        cdef size_t i
        self.end_search()
        for i in range(<size_t>MAX_CACHED_UNIONS):
            free(self.entries[i].memory)

    cdef void end_search(self) noexcept nogil:
        cdef char* earlier
        while self.scratch:
            earlier = (<char**>self.scratch)[0]
            free(self.scratch)
            self.scratch = earlier
        self.search += 1

    cdef char* allocate(self, size_t size) except NULL nogil:
        """Memory that lasts until `end_search`."""
        cdef char* memory = <char*>malloc(size + 8)
        if memory == NULL:
            out_of_memory()
        (<char**>memory)[0], self.scratch = self.scratch, memory
        return memory + 8

    cdef int unite(
        self, PostingList* lists, size_t count, Segment segment, PostingList* result
    ) except -1 nogil:
        """Set `result` to the union of one or more lists of the segment. `lists` is overwritten."""
        cdef size_t total = 0, non_empty = 0, i, size
        cdef u64 fingerprint = segment.segment_id + 1
        cdef bint all_arrays = True
        cdef CachedUnion* cached = NULL
        result[0] = lists[0]
        for i in range(count):
            if lists[i].count:
                result[0] = lists[i]
                lists[non_empty] = result[0]
                total += result.count
                all_arrays &= result.encoding == ARRAY
                fingerprint = (fingerprint ^ fingerprint >> 29) * 0xD6E8FEB86659FD93ULL
                fingerprint += <size_t>result.data
                non_empty += 1
        if non_empty <= 1:
            return 0
        if all_arrays and total * non_empty * 128 < segment.labels + 8192:
            merge_arrays(lists, non_empty, <Posting*>self.allocate(8 * total), total, result)
            return 0
        fingerprint = 2 * fingerprint + 1
        if segment.labels >= min_labels_to_cache:
            for i in range(<size_t>MAX_CACHED_UNIONS):
                if self.fingerprints[i] == fingerprint:
                    result[0], self.entries[i].last_search = self.entries[i].postings, self.search
                    self.hits += 1
                    return 0
        cdef bint is_bitmap = have_full_impacts(lists, non_empty)
        size = 8 * ((<size_t>segment.labels + 63) // 64) if is_bitmap else aligned(segment.labels)
        if segment.labels >= min_labels_to_cache:
            cached = self.make_room(size)
        cdef char* memory = cached.memory if cached else self.allocate(size)
        if is_bitmap:
            union_as_bitmap(lists, non_empty, <u64*>memory, size // 8, result)
        else:
            union_as_dense(lists, non_empty, <u8*>memory, segment.labels, result)
        if cached:
            cached.postings, cached.last_search = result[0], self.search
            self.fingerprints[cached - self.entries] = fingerprint
        return 0

    cdef CachedUnion* make_room(self, size_t size) noexcept nogil:
        """An entry with memory of that size, after evicting the least recently used; or NULL."""
        cdef CachedUnion* vacant
        cdef CachedUnion* oldest
        cdef CachedUnion* entry
        cdef size_t i
        while size <= max_cached_bytes:
            vacant = oldest = NULL
            for i in range(<size_t>MAX_CACHED_UNIONS):
                entry = &self.entries[i]
                if entry.memory == NULL:
                    vacant = entry
                elif entry.last_search < (oldest.last_search if oldest else self.search):
                    oldest = entry
            if vacant and self.cached_bytes + size <= max_cached_bytes:
                vacant.memory, vacant.size = <char*>malloc(size), size
                self.cached_bytes += size if vacant.memory else 0
                return vacant if vacant.memory else NULL
            if oldest == NULL:
                break
            self.fingerprints[oldest - self.entries] = 0
            if oldest.size == size:
                self.recycled += 1
                return oldest
            free(oldest.memory)
            oldest.memory, self.cached_bytes = NULL, self.cached_bytes - oldest.size
        return NULL


cdef void merge_arrays(
    PostingList* lists, size_t count, Posting* out, size_t total, PostingList* result
) noexcept nogil:
    """The union of two or more ARRAY lists of `total` postings. `out` has room for twice that."""
    cdef Posting* next_out = out + total  # the two halves take turns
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


cdef bint have_full_impacts(PostingList* lists, size_t count) noexcept nogil:
    cdef u32 common_bits = IMPACT_MASK
    cdef size_t i, j
    for i in range(count):
        if lists[i].encoding == DENSE:
            return False
        for j in range(<size_t>(lists[i].count if lists[i].encoding == ARRAY else 0)):
            common_bits &= (<const Posting*>lists[i].data)[j]
    return common_bits == IMPACT_MASK


cdef void union_as_bitmap(
    PostingList* lists, size_t count, u64* bitmap, size_t words, PostingList* result
) noexcept nogil:
    """Every impact must be full."""
    cdef const Posting* postings
    cdef DocId doc
    cdef u32 doc_freq = 0
    cdef size_t i, j
    for i in range(count):
        if lists[i].encoding == BITMAP and doc_freq:
            doc_freq += unite_bits(bitmap, <const u64*>lists[i].data, words)
        elif lists[i].encoding == BITMAP:
            memcpy(bitmap, lists[i].data, 8 * words)
            doc_freq = lists[i].count
    if doc_freq == 0:
        memset(bitmap, 0, 8 * words)
    for i in range(count):
        postings = <const Posting*>lists[i].data
        for j in range(<size_t>(lists[i].count if lists[i].encoding == ARRAY else 0)):
            doc = posting_doc(postings[j])
            doc_freq += ~bitmap[doc >> 6] >> (doc & 63) & 1
            bitmap[doc >> 6] |= <u64>1 << (doc & 63)
    result.encoding, result.data, result.count = BITMAP, bitmap, doc_freq


cdef void union_as_dense(
    PostingList* lists, size_t count, u8* impacts, u32 doc_count, PostingList* result
) noexcept nogil:
    """The lists' cursors must be at 0."""
    cdef Posting[DECODED_POSTINGS + 1] postings
    cdef DocId doc
    cdef u32 doc_freq = 0, decoded
    cdef size_t i, j
    memset(impacts, 0, aligned(doc_count))
    for i in range(count):
        decoded = decode_postings(&lists[i], 0, doc_count, postings, DECODED_POSTINGS)
        while decoded:
            for j in range(decoded):
                doc = posting_doc(postings[j])
                doc_freq += impacts[doc] == 0
                impacts[doc] = max(impacts[doc], posting_impact(postings[j]))
            decoded = decode_postings(&lists[i], doc + 1, doc_count, postings, DECODED_POSTINGS)
    result.encoding, result.data, result.count = DENSE, impacts, doc_freq
