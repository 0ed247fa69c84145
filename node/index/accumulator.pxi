# The home node's accumulators: for each label that an owner names, the total of the owners' sums.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING

from keynet.integers cimport u32, u64
from keynet.layout cimport after_denials
from node.index.hits cimport NO_MATCH, ScoredHit, score_of


@cython.final
cdef class ScoreAccumulator:
    """In each round of a search, call `begin_round`, then `add` for each owner, then `hits`.

    Keys come as arrays of 64-bit integers, and sums of 32-bit ones. A hit is (-score, key).
    """

    cdef double slope, intercept
    cdef Interner label_ids
    cdef size_t round_start  # the labels with lower ids were scored in earlier rounds
    cdef Buffer totals  # u64, by label id less `round_start`

    def __cinit__(self, double slope, double intercept):
        self.slope, self.intercept = slope, intercept
        self.label_ids, self.totals = Interner(), Buffer()

    def begin_round(self, pages):
        """Take the owners' pages of (keys, sums). Returns the keys not seen before, ascending."""
        cdef Buffer new_keys = Buffer()
        cdef bytes keys
        cdef Py_ssize_t i
        self.round_start = self.label_ids.count
        for keys, _ in pages:
            for i in range(<size_t>len(keys) // 8):
                self.label_ids.intern((<const u64*>PyBytes_AS_STRING(keys))[i])
        cdef size_t count = self.label_ids.count - self.round_start
        self.totals.zeroed(8 * count)
        new_keys.append(<u64*>self.label_ids.keys.data + self.round_start, 8 * count)
        sort_integers(<u64*>new_keys.reserve(0), count)
        return new_keys.to_bytes()

    def add(self, bytes keys not None, bytes sums not None):
        """Add one owner's sums. Keys must be from pages; those of earlier rounds are skipped."""
        cdef const u32* owner_sums = <const u32*>PyBytes_AS_STRING(sums)
        cdef size_t i, label_id, known = self.label_ids.count
        if len(keys) != 2 * len(sums):
            raise ValueError("each key needs a sum")
        for i in range(<size_t>len(keys) // 8):
            label_id = self.label_ids.intern((<const u64*>PyBytes_AS_STRING(keys))[i])
            if self.round_start <= label_id < min(known, self.round_start + self.totals.size // 8):
                (<u64*>self.totals.data)[label_id - self.round_start] += owner_sums[i]

    def deny(self, replies, bint only_wholes):
        """After `add`: take the owners' sums of denied probes, for the keys of `begin_round`."""
        cdef size_t count = self.totals.size // 8, i
        cdef Buffer key_buffer = Buffer()
        cdef u64 lost
        cdef u64* total
        key_buffer.append(<u64*>self.label_ids.keys.data + self.round_start, 8 * count)
        cdef u64* keys = <u64*>key_buffer.reserve(0)
        sort_integers(keys, count)
        cdef tuple sums = tuple(replies)
        if any([<size_t>len(<bytes?>each) != 4 * count for each in sums]):
            raise ValueError("each key needs a sum")
        for i in range(count):
            lost = 0
            for each in sums:
                lost += (<const u32*>PyBytes_AS_STRING(each))[i]
            total = <u64*>self.totals.data + (self.label_ids.find(keys[i]) - self.round_start)
            if total[0] < NO_MATCH:
                total[0] = NO_MATCH if lost and only_wholes else after_denials(total[0], lost)

    def hits(self, size_t limit):
        """The best `limit` of this round's new labels that lack no required probe, best first."""
        cdef Buffer hit_buffer = Buffer()
        cdef ScoredHit* hits = <ScoredHit*>hit_buffer.reserve(
            sizeof(ScoredHit) * (self.totals.size // 8)
        )
        cdef size_t i, count = 0
        cdef u64 total, key
        cdef double score
        for i in range(self.totals.size // 8):
            total = (<u64*>self.totals.data)[i]
            key = (<u64*>self.label_ids.keys.data)[self.round_start + i]
            if 0 < total < NO_MATCH:
                score = score_of(total, key, self.slope, self.intercept)
                hits[count] = ScoredHit(score, key, total, 0, NULL)
                count += 1
        sort_hits(hits, count)
        return [(-hits[i].score, hits[i].key) for i in range(min(count, limit))]

    def last_hit(self, bytes keys not None, bytes sums not None, u32 remote_max_score):
        """The last hit of a page, as its owner scored it. The page must not be empty."""
        cdef Py_ssize_t last = min(len(keys) // 8, len(sums) // 4) - 1
        if last < 0:
            raise ValueError("the page is empty")
        cdef u64 key = (<const u64*>PyBytes_AS_STRING(keys))[last]
        cdef double total = <double>(<const u32*>PyBytes_AS_STRING(sums))[last] + remote_max_score
        return -score_of(total, key, self.slope, self.intercept), key
