# A node's share of the index at one moment, and the two simple questions that it answers.
#
# Segments never change. A removed label is indexed once more, in a segment of removed labels: that
# marks its key as dead, and subtracting its lists keeps every count exact.

cdef u32 MISSING = 0xFFFFFFFFU  # the sum of a label that lacks a required probe


@cython.final
cdef class Batch:
    """Probes as they were sent, and their lists in the segment that was opened last."""

    cdef bytes data
    cdef const Wanted* wanted
    cdef size_t terms
    cdef u32 probes
    cdef u32 reach  # the sum of a label that has them all
    cdef bint exact
    cdef Buffer store
    cdef List* lists
    cdef list unions

    def __cinit__(self, bytes data not None):
        cdef size_t i
        cdef u64 reach = 0
        self.data, self.wanted = data, <const Wanted*>PyBytes_AS_STRING(data)
        self.terms = len(data) // sizeof(Wanted)
        if len(data) % sizeof(Wanted) or (self.terms and self.wanted[0].flags & ALTERNATIVE):
            raise ValueError("a batch of probes is malformed")
        for i in range(self.terms):
            if not self.wanted[i].flags & ALTERNATIVE:
                self.probes += 1
                reach += <u64>FULL * (self.wanted[i].flags & WEIGHT_BITS)
                self.exact |= self.wanted[i].flags & REQUIRED != 0
        if reach >= 0x7FFFFFFF:
            raise ValueError("a batch of probes weighs too much")
        self.reach, self.store = reach, Buffer()
        self.lists = <List*>self.store.reserve(sizeof(List) * self.terms)

    cdef int open(self, Segment segment) except -1:
        """Look every term up. The passes let the cache misses of one step overlap."""
        cdef const Wanted* wanted = self.wanted
        cdef const u32* bucket
        cdef size_t i, first = 0, probe = 0
        cdef List found
        if segment.terms > 1 << 16:
            for i in range(self.terms):
                prefetch(segment.bucket(wanted[i].hash))
            for i in range(self.terms):
                bucket = segment.bucket(wanted[i].hash)
                if bucket:
                    prefetch(segment.entries(wanted[i].hash) + bucket[0])
        for i in range(self.terms):
            segment.find(wanted[i].hash, &self.lists[i])
        self.unions = []
        for i in range(1, self.terms + 1):
            if i == self.terms or not wanted[i].flags & ALTERNATIVE:
                found = self.lists[first]
                if i - first > 1:
                    self.unions.append(unite(self.lists + first, i - first, segment, &found))
                found.weight = wanted[first].flags & WEIGHT_BITS
                found.required = wanted[first].flags & REQUIRED != 0
                found.passive = wanted[first].flags & PASSIVE != 0
                self.lists[probe] = found
                first, probe = i, probe + 1
        return 0


@cython.final
cdef class Shard:
    cdef list added, removed

    def __cinit__(self, list added not None, list removed not None):
        self.added = [each for each in added if (<Segment?>each).labels]
        self.removed = [each for each in removed if (<Segment?>each).labels]

    cdef bint is_dead(self, u64 key) noexcept:
        cdef Py_ssize_t i
        for i in range(len(self.removed)):
            if (<Segment>self.removed[i]).place_of(key) >= 0:
                return True
        return False

    def heading(self, u64 key):
        """A label's id, title and url."""
        cdef Segment segment
        cdef i64 place
        for segment in self.added:
            place = segment.place_of(key)
            if place >= 0:
                return segment.heading(place)
        raise KeyError(key)

    def count(self, bytes probes not None):
        """How many labels have each probe: 32-bit integers."""
        cdef Batch batch = Batch(probes)
        cdef Buffer result = Buffer()
        cdef u32* counts = <u32*>result.zeroed(4 * <size_t>batch.probes)
        cdef u32 i
        for segment in self.added:
            batch.open(<Segment>segment)
            for i in range(batch.probes):
                counts[i] += batch.lists[i].count
        for segment in self.removed:
            batch.open(<Segment>segment)
            for i in range(batch.probes):
                counts[i] -= batch.lists[i].count
        return result.copy()

    def sums(self, bytes probes not None, bytes labels not None):
        """What the probes add to each label, given by ascending 64-bit keys: 32-bit integers."""
        cdef Batch batch = Batch(probes)
        cdef const u64* keys = <const u64*>PyBytes_AS_STRING(labels)
        cdef size_t count = len(labels) // 8, i, found, j
        cdef Buffer result = Buffer(), store = Buffer()
        cdef u32* sums = <u32*>result.extend(4 * count)
        cdef Candidate* candidates = <Candidate*>store.reserve(sizeof(Candidate) * count)
        cdef Segment segment
        cdef i64 place
        for i in range(count):
            sums[i] = MISSING
            if i and keys[i] <= keys[i - 1]:
                raise ValueError("keys must ascend")
        for segment in self.added:
            found = 0
            for i in range(count):
                place = segment.place_of(keys[i])
                if place >= 0:
                    candidates[found] = Candidate(place, batch.reach)
                    found += 1
            if found:
                batch.open(segment)
                for j in range(batch.probes):
                    found = sift(&batch.lists[j], candidates, found)
                j = 0
                for i in range(found):
                    while keys[j] != segment.keys[candidates[i].place]:
                        j += 1
                    sums[j] = candidates[i].spare
        return result.copy()
