# The home node's tally of the labels that owners name, and of what each owner adds to them.

cdef int by_key(const void* left, const void* right) noexcept nogil:
    cdef u64 a = (<const u64*>left)[0], b = (<const u64*>right)[0]
    return (a > b) - (a < b)


@cython.final
cdef class Tally:
    """Keys are arrays of 64-bit integers, and sums of 32-bit ones. A hit is (-score, key)."""

    cdef double tilt, base
    cdef Numbering seen
    cdef Buffer totals
    cdef size_t settled  # the labels before this one were scored in earlier rounds

    def __cinit__(self, double tilt, double base):
        self.tilt, self.base, self.seen, self.totals = tilt, base, Numbering(), Buffer()

    def begin(self, pages):
        """Start a round with these (keys, sums). Returns the keys not seen before, ascending."""
        cdef Buffer fresh = Buffer()
        cdef bytes keys
        cdef Py_ssize_t i
        self.settled = self.seen.count
        for keys, _ in pages:
            for i in range(len(keys) // 8):
                self.seen.number((<const u64*>PyBytes_AS_STRING(keys))[i])
        cdef size_t count = self.seen.count - self.settled
        self.totals.zeroed(8 * count)
        fresh.append(<u64*>self.seen.keys.data + self.settled, 8 * count)
        qsort(fresh.reserve(0), count, 8, by_key)
        return fresh.copy()

    def add(self, bytes keys not None, bytes sums not None):
        """Take one owner's sums, for keys that this round or an earlier one began with."""
        cdef const u32* given = <const u32*>PyBytes_AS_STRING(sums)
        cdef size_t i, number, known = self.seen.count
        if len(keys) != 2 * len(sums):
            raise ValueError("each key needs a sum")
        for i in range(len(keys) // 8):
            number = self.seen.number((<const u64*>PyBytes_AS_STRING(keys))[i])
            if self.settled <= number < min(known, self.settled + self.totals.size // 8):
                (<u64*>self.totals.data)[number - self.settled] += given[i]

    def hits(self, size_t most):
        """The best of this round's labels that lack no required probe, best first."""
        cdef Buffer store = Buffer()
        cdef Hit* hits = <Hit*>store.reserve(sizeof(Hit) * (self.totals.size // 8))
        cdef size_t i, count = 0
        cdef u64 total, key
        for i in range(self.totals.size // 8):
            total, key = (<u64*>self.totals.data)[i], (<u64*>self.seen.keys.data)[self.settled + i]
            if 0 < total < MISSING:
                hits[count] = Hit(score_of(total, key, self.tilt, self.base), key, total)
                count += 1
        qsort(hits, count, sizeof(Hit), best_first)
        return [(-hits[i].score, hits[i].key) for i in range(min(count, most))]

    def last(self, bytes keys not None, bytes sums not None, u32 slack):
        """The last hit of a page, as its owner scored it."""
        cdef Py_ssize_t at = min(len(keys) // 8, len(sums) // 4) - 1
        if at < 0:
            raise ValueError("the page is empty")
        cdef u64 key = (<const u64*>PyBytes_AS_STRING(keys))[at]
        cdef double total = <double>(<const u32*>PyBytes_AS_STRING(sums))[at] + slack
        return -score_of(total, key, self.tilt, self.base), key
