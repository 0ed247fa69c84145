# A batch of probes (see keynet/layout.pxd), and the lookup of their posting lists.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.string cimport memset

from keynet.integers cimport u8, u32, u64
from keynet.layout cimport (
    ALTERNATIVE, BLOCKS, DENIED, FULL_IMPACT, REQUIRED, WEIGHT_MASK, QueryTerm, block_of,
)
from node.index.intrinsics cimport prefetch
from node.index.postings cimport ARRAY, DocId, PostingList

cdef enum:
    PREFETCH_ABOVE_TERMS = 1 << 16  # a smaller segment's tables are likely to be in the cache


cdef ProbeBatch checked_batch(bytes data):
    """A batch that another node may have sent."""
    cdef ProbeBatch batch = ProbeBatch.__new__(ProbeBatch)
    cdef const QueryTerm* terms = <const QueryTerm*>PyBytes_AS_STRING(data)
    cdef size_t count = len(data) // sizeof(QueryTerm), i
    cdef u64 max_score = 0
    if len(data) % sizeof(QueryTerm) or (count and terms[0].flags & ALTERNATIVE):
        raise ValueError("a batch of probes is malformed")
    for i in range(count):
        if block_of(terms[i].hash) >= BLOCKS:
            raise ValueError("a batch of probes is malformed")
        if not terms[i].flags & ALTERNATIVE:
            max_score += <u64>FULL_IMPACT * (terms[i].flags & WEIGHT_MASK)
    if max_score >= 0x7FFFFFFF:
        raise ValueError("a batch of probes weighs too much")
    batch.data = data
    batch.load(terms, count)
    return batch


def split_batch(bytes batch not None):
    """A batch for each probe."""
    cdef const QueryTerm* terms = <const QueryTerm*>PyBytes_AS_STRING(batch)
    cdef size_t count = len(batch) // sizeof(QueryTerm), first = 0, i
    cdef list probes = []
    for i in range(1, count + 1):
        if i == count or not terms[i].flags & ALTERNATIVE:
            probes.append(batch[first * sizeof(QueryTerm) : i * sizeof(QueryTerm)])
            first = i
    return probes


@cython.final
cdef class ProbeBatch:
    """Call `load`, and then `look_up`. Only making and dropping one needs the GIL."""

    cdef bytes data  # keeps `terms` alive, if they are in a Python object
    cdef const QueryTerm* terms
    cdef size_t term_count
    cdef u32 probe_count
    cdef u32* flags  # by probe: its weight and flags
    cdef PostingList* lists  # by segment, the added ones first, and then by probe
    cdef const u8* is_remote  # by term: whether a peer sent its lists; or NULL
    cdef Buffer flag_buffer, list_buffer
    cdef UnionStore unions  # holds the lists of probes with several terms

    def __cinit__(self):
        self.flag_buffer, self.list_buffer = Buffer.__new__(Buffer), Buffer.__new__(Buffer)

    def __dealloc__(self):
        self.release_unions()

    cdef int borrow_unions(self) except -1:
        if self.unions is None:
            self.unions = borrow_union_store()
        return 0

    cdef int release_unions(self) except -1:
        """The lists are of no use afterwards."""
        if self.unions is not None:
            return_union_store(self.unions)
            self.unions = None
        return 0

    cdef int load(self, const QueryTerm* terms, size_t count) except -1 nogil:
        """The terms must be well formed, and outlive the batch."""
        cdef size_t i
        self.terms, self.term_count, self.probe_count = terms, count, 0
        self.flags = <u32*>self.flag_buffer.reserve(4 * count)
        for i in range(count):
            self.flags[self.probe_count] = terms[i].flags
            self.probe_count += not terms[i].flags & ALTERNATIVE
        return 0

    cdef inline PostingList* lists_in(self, size_t segment) noexcept nogil:
        return self.lists + segment * self.probe_count

    cdef int look_up(self, Shard shard, size_t segments, UnionStore unions) except -1 nogil:
        """Fill `lists` from the shard's first so many segments.

        A remote term's list in a large segment is left empty.
        """
        cdef const u8* skipped
        cdef size_t i
        self.lists = <PostingList*>self.list_buffer.reserve(
            sizeof(PostingList) * (segments * self.probe_count + self.term_count)
        )
        for i in range(segments):
            skipped = self.is_remote if shard.is_large(i) else NULL
            self.look_up_in(<Segment>shard.segments[i], self.lists_in(i), skipped, unions)
        return 0

    cdef list look_up_beside(self, Shard shard, dict sent):
        """`look_up` in every segment, but for the probes whose encoded lists a peer has `sent`.

        Returns the index of each of those, and its lists.
        """
        cdef Buffer is_remote = Buffer()
        cdef list remote = []
        cdef size_t size
        size = self.term_count * sizeof(QueryTerm) if sent else 0
        for index, probe in enumerate(split_batch((<const char*>self.terms)[:size])):
            encoded, size = sent.get(probe), len(probe) // sizeof(QueryTerm)
            memset(is_remote.extend(size), encoded is not None, size)
            if encoded is not None:
                remote.append((index, <bytes?>encoded))
        self.borrow_unions()
        self.is_remote = <const u8*>is_remote.data
        try:
            self.look_up(shard, shard.segment_count, self.unions)
        finally:
            self.is_remote = NULL
        return remote

    cdef int look_up_in(
        self, Segment segment, PostingList* lists, const u8* skipped, UnionStore unions
    ) except -1 nogil:
        """`lists` has room for a list for each term, and is left with one for each probe."""
        cdef const QueryTerm* terms = self.terms
        cdef const u32* bucket
        cdef size_t i, first = 0, probe = 0
        cdef PostingList found
        if segment.terms > PREFETCH_ABOVE_TERMS:  # in passes, so that the cache misses overlap
            for i in range(self.term_count):
                if not (skipped and skipped[i]):
                    prefetch(segment.bucket(terms[i].hash))
            for i in range(self.term_count):
                bucket = NULL if skipped and skipped[i] else segment.bucket(terms[i].hash)
                if bucket:
                    prefetch(segment.entries(terms[i].hash) + bucket[0])
                    prefetch(segment.entries(terms[i].hash) + bucket[1])
        for i in range(self.term_count):
            lists[i].count, lists[i].encoding, lists[i].cursor = 0, ARRAY, 0
            if not (skipped and skipped[i]):
                segment.find(terms[i].hash, &lists[i])
        for i in range(self.term_count):
            read_length(&lists[i])
        for i in range(1, self.term_count + 1):
            if i == self.term_count or not terms[i].flags & ALTERNATIVE:
                found = lists[first]
                if i - first > 1:
                    unions.unite(lists + first, i - first, segment, &found)
                lists[probe] = found
                first, probe = i, probe + 1
        return 0

    cdef u32 denied_weight(self, size_t segment, DocId doc) noexcept nogil:
        """That of the DENIED probes which a label has."""
        cdef u32 i, weight = 0
        for i in range(self.probe_count):
            if self.flags[i] & DENIED and has_doc(self.lists_in(segment)[i], doc):
                weight += self.flags[i] & WEIGHT_MASK
        return weight

    cdef bint has_required(self) noexcept nogil:
        cdef u32 i, flags = 0
        for i in range(self.probe_count):
            flags |= self.flags[i]
        return flags & REQUIRED != 0

    cdef bint is_whole(self, size_t segment, DocId doc) noexcept nogil:
        """Whether a label has every REQUIRED probe, and no DENIED one."""
        cdef u32 i
        for i in reversed(range(self.probe_count)):  # the later ones tend to be rarer
            if self.flags[i] & REQUIRED and not has_doc(self.lists_in(segment)[i], doc):
                return False
        return self.denied_weight(segment, doc) == 0

    cdef void count(self, Shard shard, u32* doc_freqs) noexcept nogil:
        """How many labels have each probe. Every segment must have been looked up."""
        cdef size_t segment, i
        for i in range(self.probe_count):
            doc_freqs[i] = 0
        for segment in range(shard.segment_count):
            for i in range(self.probe_count):
                if segment < shard.added_count:
                    doc_freqs[i] += self.lists_in(segment)[i].count
                else:
                    doc_freqs[i] -= self.lists_in(segment)[i].count
