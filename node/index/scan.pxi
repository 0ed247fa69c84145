# The exact top k of a shard, by (sum + slack) / (tilt * norm + base). Ties go to the lower key.
#
# `slack` is what other nodes might add; it is 0 for a node that owns every probe. The method is
# MaxScore (Turtle and Flood, 1995), with the lists in order of weight for each posting. Each is
# *walked*: its labels are sifted through the later lists, and dropped as soon as they cannot reach
# the k-th score. The first lists hold the winners, so that score is high early. A walk ends at the
# first label too long to win even with every remaining list, and the scan ends when that is the
# first label of all. Where many lists would have to be walked, they are instead *swept*: added up a
# window of labels at a time. `run` stops after a budget of work, so no query can hold a node.

cdef enum:
    WINDOW = 4096
    FIRST_STRIDE = 16
    LONGEST_STRIDE = 256
    # Measured, in units of adding one list to one label's sum:
    SIFT_COST = 4  # looking a label up in a list
    SWEEP_COST = 8  # clearing and reading its sum


cdef struct Hit:
    double score
    u64 key
    u32 sum


cdef inline double score_of(double sum, u64 key, double tilt, double base) noexcept:
    return sum / (tilt * <double>(key >> SERIAL_BITS) + base)


cdef inline bint beats(double score, u64 key, const Hit* other) noexcept:
    return score > other.score or (score == other.score and key < other.key)


cdef int best_first(const void* left, const void* right) noexcept nogil:
    cdef const Hit* a = <const Hit*>left
    cdef const Hit* b = <const Hit*>right
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return (a.key > b.key) - (a.key < b.key)


cdef int most_telling_first(const void* left, const void* right) noexcept nogil:
    """By weight for each posting; but required lists come first, by rarity, and passive last."""
    cdef const List* a = <const List*>left
    cdef const List* b = <const List*>right
    if a.required != b.required:
        return b.required - a.required
    if a.passive != b.passive and not a.required:
        return a.passive - b.passive
    return by_yield(1 if a.required else a.weight, a.count, 1 if b.required else b.weight, b.count)


@cython.final
cdef class Scan:
    cdef Shard shard
    cdef Batch batch
    cdef size_t limit
    cdef double slack, tilt, base
    cdef Buffer heap_store, rest_store
    cdef size_t size
    cdef Hit bar  # what a label must beat: the floor, and then the worst of a full heap
    cdef i64 work
    # Where the scan stands:
    cdef Py_ssize_t segments_opened
    cdef Segment segment
    cdef List* lists
    cdef u32* rest  # rest[i] is the most that the lists from i on can add
    cdef u32 list_count, current, place, stride
    cdef bint sweeping

    def __cinit__(self, Shard shard not None, bytes probes not None, size_t limit, u32 slack,
                  double floor, double tilt, double base):
        if limit == 0 or not (tilt >= 0 and base >= 0 and 0 < tilt + base < 1e30 and floor >= 0):
            raise ValueError("a scan needs a limit and a positive divisor")
        self.shard, self.batch, self.limit = shard, Batch(probes), limit
        self.slack, self.tilt, self.base = slack, tilt, base
        self.bar = Hit(floor, 0xFFFFFFFFFFFFFFFFULL, 0)
        self.heap_store, self.rest_store = Buffer(), Buffer()
        self.rest = <u32*>self.rest_store.reserve(4 * <size_t>self.batch.probes + 4)
        self.lists = self.batch.lists

    def run(self, i64 budget):
        """Work for about so many postings. True once the scan is finished."""
        self.work = 0
        while self.work < budget:
            if self.current < self.list_count:
                self.sweep() if self.sweeping else self.walk()
            elif self.segments_opened < len(self.shard.added):
                self.open(self.shard.added[self.segments_opened])
            else:
                return True
        return False

    def hits(self):
        """The keys (64-bit) and sums (32-bit) of the best labels, best first. Ends the scan."""
        cdef Hit* heap = <Hit*>self.heap_store.reserve(0)
        cdef Buffer keys = Buffer(), sums = Buffer()
        cdef size_t i
        self.list_count, self.segments_opened = 0, len(self.shard.added)
        qsort(heap, self.size, sizeof(Hit), best_first)
        for i in range(self.size):
            keys.append(&heap[i].key, 8)
            sums.append(&heap[i].sum, 4)
        return keys.copy(), sums.copy()

    cdef int open(self, Segment segment) except -1:
        cdef u32 i, kept = 0
        self.segment, self.list_count, self.sweeping = segment, 0, False
        self.segments_opened += 1
        self.batch.open(segment)
        self.work += 32 * self.batch.terms
        for i in range(self.batch.probes):
            if self.lists[i].count:
                self.lists[kept] = self.lists[i]
                kept += 1
            elif self.lists[i].required:
                return 0
        qsort(self.lists, kept, sizeof(List), most_telling_first)
        self.list_count, self.rest[kept] = kept, 0
        for i in reversed(range(kept)):
            self.rest[i] = self.rest[i + 1] + FULL * self.lists[i].weight
        self.begin(0)
        return 0

    cdef void begin(self, u32 current) noexcept:
        """Go on to a list, and choose between walking it and sweeping all that are left."""
        cdef u32 i, needed = self.needed(0)
        cdef u64 walked = 0, essential = 0
        self.current, self.place, self.stride = current, 0, FIRST_STRIDE
        if current == self.list_count or self.rest[current] < needed or (
            current if self.batch.exact else self.lists[current].passive
        ):
            self.current = self.list_count
        for i in range(self.current, self.list_count):
            self.lists[i].cursor = 0
            if self.rest[i] >= needed and not self.lists[i].passive:
                walked, essential = walked + self.lists[i].count, essential + 1
        self.work += self.list_count
        if self.current < self.list_count and current and self.size == self.limit:
            # A walked posting is sifted through about as many lists as a winner might be in.
            self.sweeping = walked * essential * SIFT_COST > (
                <u64>self.segment.labels * (SWEEP_COST + self.list_count - current)
            )

    cdef inline u32 needed(self, u32 place) noexcept:
        """A sum below which no label from this place on can beat the bar."""
        cdef double norm = self.segment.steps[place >> STEP_BITS]
        cdef double sum = self.bar.score * (self.tilt * norm + self.base) - self.slack - 1
        return <u32>min(sum, 0x7FFFFFFF) if sum > 0 else 0  # not a number, if the divisor is 0

    cdef inline double score(self, u32 sum, u64 key) noexcept:
        return score_of(sum + self.slack, key, self.tilt, self.base)

    cdef inline bint hopeless(self, u32 place) noexcept:
        cdef u64 key = self.segment.keys[place]
        return not beats(self.score(self.rest[self.current], key), key, &self.bar)

    cdef int walk(self) except -1:
        cdef u32[LONGEST_STRIDE + 1] postings
        cdef Candidate[LONGEST_STRIDE] candidates
        cdef List* source = &self.lists[self.current]
        cdef u32 count = read_list(source, self.place, self.segment.labels, postings, self.stride)
        cdef u32 i, place, most, kept = 0, later = self.rest[self.current + 1]
        cdef i32 spare
        self.work += 4 * count + 16
        if count == 0 or self.hopeless(postings[0] >> LEVEL_BITS):
            self.begin(self.current + 1)
            return 0
        for i in range(count):
            place = postings[i] >> LEVEL_BITS
            most = source.weight * ((postings[i] & (FULL - 1)) + 1) + later
            spare = <i64>most - self.needed(place)
            candidates[kept] = Candidate(place, spare)
            kept += spare >= 0
        self.place = (postings[count - 1] >> LEVEL_BITS) + 1
        self.stride = min(2 * self.stride, <u32>LONGEST_STRIDE)
        return self.settle(candidates, kept, self.current + 1)

    cdef int sweep(self) except -1:
        cdef u32[WINDOW] sums
        cdef Candidate[WINDOW + 1] candidates
        cdef u32 start = self.place, end = min(start + <u32>WINDOW, self.segment.labels)
        cdef u32 i, step, kept = 0, added = self.current, needed = self.needed(start)
        cdef i32 spare, allowance
        if start >= end or self.hopeless(start):
            self.current = self.list_count
            return 0
        memset(sums, 0, 4 * aligned(end - start))
        # Past the lists that a winner must be in, adding more is still cheaper than sifting many.
        while added < self.list_count and self.rest[added] >= needed * 0.7:
            self.work += accumulate(&self.lists[added], start, end, sums)
            added += 1
        for step in range(start, end, 1 << STEP_BITS):
            allowance = <i64>self.rest[added] - self.needed(step)
            for i in range(step - start, min(step + (1 << STEP_BITS), end) - start):
                spare = <i32>sums[i] + allowance
                if spare >= 0 and sums[i]:
                    candidates[kept] = Candidate(start + i, spare)
                    kept += 1
        self.place = end
        self.work += (end - start) // 2
        return self.settle(candidates, kept, added)

    cdef int settle(self, Candidate* candidates, u32 count, u32 first) except -1:
        """Sift candidates through the lists from `first` on, and offer those that are left."""
        cdef u32 i
        for i in range(first, self.list_count):
            if count == 0:
                return 0
            self.work += 4 * count
            count = sift(&self.lists[i], candidates, count)
        for i in range(count):  # before any offer moves the bar
            candidates[i].spare += self.needed(candidates[i].place)
            prefetch(&self.segment.keys[candidates[i].place])
        for i in range(count):
            self.offer(candidates[i].place, candidates[i].spare)
        return 0

    cdef int offer(self, u32 place, u32 sum) except -1:
        cdef u64 key = self.segment.keys[place]
        cdef Hit hit = Hit(self.score(sum, key), key, sum)
        cdef u32 i
        if not beats(hit.score, key, &self.bar):
            return 0
        self.work += 16 + 8 * self.current
        for i in reversed(range(self.current)):  # a label in an earlier list had its turn there
            self.lists[i].cursor = 0
            if level_in(&self.lists[i], place):
                return 0
        if not self.shard.is_dead(key):
            self.push(hit)
        return 0

    cdef int push(self, Hit hit) except -1:
        """The heap has its worst hit on top."""
        cdef Hit* heap = <Hit*>self.heap_store.reserve(sizeof(Hit) * (self.size + 1))
        cdef size_t at = 0, child
        if self.size < self.limit:
            at = self.size
            self.size += 1
            while at and beats(heap[(at - 1) // 2].score, heap[(at - 1) // 2].key, &hit):
                heap[at] = heap[(at - 1) // 2]
                at = (at - 1) // 2
        else:
            while 2 * at + 1 < self.size:
                child = 2 * at + 1
                if child + 1 < self.size:
                    child += beats(heap[child].score, heap[child].key, &heap[child + 1])
                if not beats(hit.score, hit.key, &heap[child]):
                    break
                heap[at] = heap[child]
                at = child
        heap[at] = hit
        if self.size == self.limit:
            self.bar = heap[0]
        return 0
