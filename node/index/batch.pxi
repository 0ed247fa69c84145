# A batch of probes from a home node (see keynet/layout.pxd), and the lookup of their posting lists.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING

from keynet.integers cimport u32, u64
from keynet.layout cimport (
    ALTERNATIVE, BLOCKS, FULL_IMPACT, NON_ESSENTIAL, REQUIRED, WEIGHT_MASK, QueryTerm, block_of,
)
from node.index.intrinsics cimport prefetch
from node.index.postings cimport PostingList

cdef enum:
    PREFETCH_ABOVE_TERMS = 1 << 16  # a smaller segment's tables are likely to be in the cache


@cython.final
cdef class ProbeBatch:
    """Checks and holds an array of QueryTerm."""

    cdef bytes data
    cdef const QueryTerm* terms
    cdef size_t term_count
    cdef u32 probe_count
    cdef u32 max_score  # the sum of a label that has every probe at full impact; fits an i32
    cdef bint has_required
    cdef Buffer list_buffer
    cdef PostingList* lists  # by probe, in the segment that was looked up last
    cdef list union_buffers  # keeps alive the lists of probes with several terms

    def __cinit__(self, bytes data not None):
        cdef size_t i
        cdef u64 max_score = 0
        self.data, self.terms = data, <const QueryTerm*>PyBytes_AS_STRING(data)
        self.term_count = len(data) // sizeof(QueryTerm)
        if len(data) % sizeof(QueryTerm) or (self.term_count and self.terms[0].flags & ALTERNATIVE):
            raise ValueError("a batch of probes is malformed")
        for i in range(self.term_count):
            if block_of(self.terms[i].hash) >= BLOCKS:
                raise ValueError("a batch of probes is malformed")
            if not self.terms[i].flags & ALTERNATIVE:
                self.probe_count += 1
                max_score += <u64>FULL_IMPACT * (self.terms[i].flags & WEIGHT_MASK)
                self.has_required |= self.terms[i].flags & REQUIRED != 0
        if max_score >= 0x7FFFFFFF:
            raise ValueError("a batch of probes weighs too much")
        self.max_score, self.list_buffer = max_score, Buffer()
        self.lists = <PostingList*>self.list_buffer.reserve(sizeof(PostingList) * self.term_count)

    cdef int look_up(self, Segment segment) except -1:
        """Fill `lists` from the segment. They are valid until the next call, while it is alive."""
        cdef const QueryTerm* terms = self.terms
        cdef const u32* bucket
        cdef size_t i, first = 0, probe = 0
        cdef PostingList found
        if segment.terms > PREFETCH_ABOVE_TERMS:  # in passes, so that the cache misses overlap
            for i in range(self.term_count):
                prefetch(segment.bucket(terms[i].hash))
            for i in range(self.term_count):
                bucket = segment.bucket(terms[i].hash)
                if bucket:
                    prefetch(segment.entries(terms[i].hash) + bucket[0])
        for i in range(self.term_count):
            segment.find(terms[i].hash, &self.lists[i])
        self.union_buffers = []
        for i in range(1, self.term_count + 1):  # from a list for each term to one for each probe
            if i == self.term_count or not terms[i].flags & ALTERNATIVE:
                found = self.lists[first]
                if i - first > 1:
                    self.union_buffers.append(
                        union_of(self.lists + first, i - first, segment, &found)
                    )
                found.weight = terms[first].flags & WEIGHT_MASK
                found.required = terms[first].flags & REQUIRED != 0
                found.non_essential = terms[first].flags & NON_ESSENTIAL != 0
                self.lists[probe] = found
                first, probe = i, probe + 1
        return 0
