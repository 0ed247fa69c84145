# A set of a shard's labels: a bitmap of doc ids for each added segment. It is what a filter leaves,
# what a scan is confined to, and what is counted for a total.

cimport cython
from libc.string cimport memcpy, memset

from keynet.integers cimport i64, u8, u32, u64
from keynet.layout cimport FULL_IMPACT, SERIAL_BITS
from node.index.hits cimport ScoredHit, beats
from node.index.intrinsics cimport count_bits, trailing_zeros
from node.index.postings cimport (
    ARRAY, BITMAP, DocId, Posting, PostingList, make_posting, posting_doc,
)


cdef inline size_t words_for(u32 labels) noexcept nogil:
    return (<size_t>labels + 63) // 64


cdef void add_to_bitmap(u64* words, const PostingList* source, u32 doc_count) noexcept nogil:
    cdef const u64* data = <const u64*>source.data
    cdef size_t i
    cdef u64 present
    cdef DocId doc
    if source.encoding == ARRAY:
        for i in range(source.count):
            doc = posting_doc((<const Posting*>source.data)[i])
            words[doc >> 6] |= <u64>1 << (doc & 63)
    elif source.encoding == BITMAP:
        for i in range(words_for(doc_count)):
            words[i] |= data[i]
    else:
        for i in range((<size_t>doc_count + 7) // 8):  # eight impacts become eight bits
            present = (data[i] + 0x7F7F7F7F7F7F7F7FULL) >> 7 & 0x0101010101010101ULL
            (<u8*>words)[i] |= present * 0x0102040810204080ULL >> 56


@cython.final
cdef class LabelSet:
    """Empty when it is made. The sets that it is combined with must be of the same shard."""

    cdef Shard shard
    cdef Buffer word_buffer, start_buffer, size_buffer
    cdef u64* words
    cdef size_t* starts  # by segment, the index of its first word; and then the number of words
    cdef u32* sizes  # by segment, how many labels it has in the set; or NULL, until they are counted

    def __cinit__(self, Shard shard not None):
        cdef size_t i
        self.shard, self.word_buffer, self.start_buffer = shard, Buffer(), Buffer()
        self.size_buffer = Buffer()
        self.starts = <size_t*>self.start_buffer.zeroed(sizeof(size_t) * (shard.added_count + 1))
        for i in range(shard.added_count):
            self.starts[i + 1] = self.starts[i] + words_for(shard.labels_in(i))
        self.words = <u64*>self.word_buffer.zeroed(8 * self.starts[shard.added_count])

    @staticmethod
    def of_all(Shard shard not None):
        """The labels that are not removed."""
        cdef LabelSet made = LabelSet(shard)
        cdef size_t i
        cdef u32 doc
        memset(made.words, 0xFF, made.word_buffer.size)
        for i in range(shard.added_count):
            made.words[made.starts[i + 1] - 1] >>= -shard.labels_in(i) & 63
        for i in range(shard.added_count, shard.segment_count):
            for doc in range(shard.labels_in(i)):
                made.put((<Segment>shard.segments[i]).keys[doc], False)
        return made

    cdef inline u64* words_in(self, size_t segment) noexcept nogil:
        return self.words + self.starts[segment]

    cdef u32 size_in(self, size_t segment) except? 0 nogil:
        cdef u32* sizes = self.sizes
        cdef size_t i
        if sizes == NULL:
            sizes = <u32*>self.size_buffer.reserve(4 * self.shard.added_count)
            for i in range(self.shard.added_count):
                sizes[i] = count_bits(self.words_in(i), self.starts[i + 1] - self.starts[i])
            self.sizes = sizes
        return sizes[segment]

    def __len__(self):
        return sum([self.size_in(i) for i in range(self.shard.added_count)])

    cdef i64 bit_of(self, u64 key) noexcept:
        cdef size_t i
        cdef i64 doc
        for i in range(self.shard.added_count):
            doc = (<Segment>self.shard.segments[i]).doc_id(key)
            if doc >= 0:
                return 64 * self.starts[i] + doc
        return -1

    def __contains__(self, u64 key):
        cdef i64 bit = self.bit_of(key)
        return bit >= 0 and self.words[bit >> 6] >> (bit & 63) & 1

    cpdef void put(self, u64 key, bint is_in) noexcept:
        """Put a label in, or take it out. A key that the shard lacks is ignored."""
        cdef i64 bit = self.bit_of(key)
        if bit >= 0:
            self.words[bit >> 6] &= ~(<u64>1 << (bit & 63))
            self.words[bit >> 6] |= <u64>is_in << (bit & 63)
            self.sizes = NULL

    def copy(self):
        cdef LabelSet made = LabelSet(self.shard)
        memcpy(made.words, self.words, self.word_buffer.size)
        return made

    cdef size_t changing_by(self, LabelSet other) except? 0:
        """The number of words."""
        if other is None or other.shard is not self.shard:
            raise ValueError("the sets are of two shards")
        self.sizes = NULL
        return self.starts[self.shard.added_count]

    def __iand__(self, LabelSet other):
        cdef u64* own = self.words
        cdef size_t i, count = self.changing_by(other)
        cdef const u64* given = other.words
        for i in range(count):
            own[i] &= given[i]
        return self

    def __ior__(self, LabelSet other):
        cdef u64* own = self.words
        cdef size_t i, count = self.changing_by(other)
        cdef const u64* given = other.words
        for i in range(count):
            own[i] |= given[i]
        return self

    def __isub__(self, LabelSet other):
        cdef u64* own = self.words
        cdef size_t i, count = self.changing_by(other)
        cdef const u64* given = other.words
        for i in range(count):
            own[i] &= ~given[i]
        return self

    def narrow(self, bytes batch not None, dict sent not None, bint having):
        """Keep the labels that have all of a batch's probes; or, unless `having`, none of them.

        `sent` has the lists that peers sent, as `LocalSearch.take` takes them.
        """
        cdef ProbeBatch probes = checked_batch(batch)
        cdef u32 i
        for i, encoded in probes.look_up_beside(self.shard, sent):
            decode_lists(encoded, self.shard, probes, i, only_lengths=False)
        for i in range(probes.probe_count):
            self.narrow_by(probes, i, having)

    cdef int add_having(self, ProbeBatch batch, u32 probe) except -1:
        cdef size_t i
        self.sizes = NULL
        for i in range(self.shard.added_count):
            add_to_bitmap(self.words_in(i), &batch.lists_in(i)[probe], self.shard.labels_in(i))
        return 0

    cdef int narrow_by(self, ProbeBatch batch, u32 probe, bint having) except -1:
        cdef Buffer expanded = Buffer()
        cdef const PostingList* source
        cdef const u64* given
        cdef u64* own
        cdef u64 flip = 0 if having else ~(<u64>0)
        cdef size_t segment, i, count
        self.sizes = NULL
        for segment in range(self.shard.added_count):
            source, own = &batch.lists_in(segment)[probe], self.words_in(segment)
            given, count = <const u64*>source.data, self.starts[segment + 1] - self.starts[segment]
            if source.count == (self.shard.labels_in(segment) if having else 0):
                continue
            if source.encoding != BITMAP:
                given = <u64*>expanded.zeroed(8 * count)
                add_to_bitmap(<u64*>expanded.data, source, self.shard.labels_in(segment))
            for i in range(count):
                own[i] &= given[i] ^ flip
        return 0

    cdef int as_list(self, size_t segment, Buffer room, PostingList* made) except -1 nogil:
        """The labels of one segment, as an ARRAY that is written in `room`."""
        cdef const u64* words = self.words_in(segment)
        cdef size_t i
        cdef u64 word
        memset(made, 0, sizeof(PostingList))
        made.count, made.encoding = self.size_in(segment), ARRAY
        cdef Posting* postings = <Posting*>room.reserve(sizeof(Posting) * made.count)
        made.data = postings
        for i in range(self.starts[segment + 1] - self.starts[segment]):
            word = words[i]
            while word:
                postings[0] = make_posting(64 * i + trailing_zeros(word), FULL_IMPACT)
                postings, word = postings + 1, word & (word - 1)
        return 0

    def keys(self):
        """As 64-bit integers, in no order."""
        cdef Buffer found = Buffer()
        cdef u64* out = <u64*>found.extend(8 * len(self))
        cdef const u64* keys
        cdef size_t segment, i
        cdef u64 word
        for segment in range(self.shard.added_count):
            keys = (<Segment>self.shard.segments[segment]).keys
            for i in range(self.starts[segment + 1] - self.starts[segment]):
                word = self.words_in(segment)[i]
                while word:
                    out[0] = keys[64 * i + trailing_zeros(word)]
                    out, word = out + 1, word & (word - 1)
        return found.to_bytes()


def first_keys(bytes keys not None, bytes ranks, size_t limit):
    """The first `limit` of some labels' keys: by their 32-bit `ranks`, if any, and then by serial."""
    cdef size_t count = len(keys) // 8, size = 0, i
    cdef const u64* given = <const u64*><const char*>keys
    cdef const u32* places = NULL if ranks is None else <const u32*><const char*>ranks
    cdef Buffer heap_buffer = Buffer()
    cdef ScoredHit hit = ScoredHit(0, 0, 0, 0, NULL)
    if places and <size_t>len(ranks) != 4 * count:
        raise ValueError("each key needs a rank")
    limit = min(limit, count)
    cdef ScoredHit* heap = <ScoredHit*>heap_buffer.reserve(sizeof(ScoredHit) * limit)
    for i in range(count if limit else 0):
        hit.score = -<double>places[i] if places else 0
        hit.key, hit.doc = given[i] & ((<u64>1 << SERIAL_BITS) - 1), i
        if size < limit or beats(hit.score, hit.key, heap):
            size = push_hit(heap, size, limit, hit)
    sort_hits(heap, size)
    return [given[heap[i].doc] for i in range(size)]
