# A query's weighted probes, in the order in which their lists are searched: most weight for each
# label first. Required probes come before all others, rarest first. A search closes lists from the
# front, so every question here is about the lists from some index on.

cdef struct Step:
    u32 weight
    u32 count
    u32 owner
    u32 first_term
    u32 term_count
    bint required
    u64 reach  # the most that this list and the later ones can add to a label's sum


cdef int write_probe(Buffer batch, Buffer terms, u32 first, u32 count, u32 flags) except -1:
    cdef Wanted* wanted = <Wanted*>batch.extend(count * sizeof(Wanted))
    cdef u32 i
    for i in range(count):
        wanted[i].hash, wanted[i].flags = (<u64*>terms.data)[first + i], ALTERNATIVE if i else flags
    return 0


cdef int in_search_order(const void* left, const void* right) noexcept nogil:
    cdef const Step* a = <const Step*>left
    cdef const Step* b = <const Step*>right
    if a.required != b.required:
        return b.required - a.required
    return by_yield(1 if a.required else a.weight, a.count, 1 if b.required else b.weight, b.count)


@cython.final
cdef class Plan:
    cdef Buffer store, terms
    cdef Step* steps
    cdef size_t size

    def __cinit__(self):
        self.store = Buffer()

    def __len__(self):
        return self.size

    cdef int add(self, Probe* probe, bint required) except -1:
        (<Step*>self.store.extend(sizeof(Step)))[0] = Step(
            probe.weight, probe.count, probe.owner, probe.first_term, probe.term_count, required, 0
        )
        return 0

    cdef int finish(self, Buffer terms) except -1:
        cdef u64 reach = 0
        cdef size_t i
        self.terms, self.size = terms, self.store.size // sizeof(Step)
        self.steps = <Step*>self.store.reserve(0)
        qsort(self.steps, self.size, sizeof(Step), in_search_order)
        for i in reversed(range(self.size)):
            reach += <u64>FULL * self.steps[i].weight
            self.steps[i].reach = reach
        return 0

    def needed(self, size_t first, double least_sum):
        """How many lists a label with that sum must be in one of, and their total length."""
        cdef size_t end = first
        cdef u64 postings = 0
        while end < self.size and self.steps[end].reach >= least_sum:
            postings += self.steps[end].count
            end += 1
        return end - first, postings

    def extent(self, size_t first, u64 most_postings):
        """The end of the lists to search next: those that are short together, or on one node."""
        cdef size_t end = first
        cdef u64 postings = 0
        cdef bint one_owner = True
        while end < self.size:
            postings += self.steps[end].count
            one_owner &= self.steps[end].owner == self.steps[first].owner
            if postings > most_postings and not one_owner:
                break
            end += 1
        return end

    def batches(self, size_t first, size_t end):
        """Each node's batch, in which the lists from `end` on are passive. And for each node with
        a list before `end`, its slack: the most that other nodes can add to a label that it is the
        first of them to find."""
        cdef u64[256] active, passive
        cdef dict batches = {}, slacks = {}
        cdef Buffer batch = None
        cdef Step* step
        cdef size_t i
        cdef u64 unclaimed = self.steps[first].reach if first < self.size else 0
        for i in range(first, self.size):
            step = &self.steps[i]
            if i == first or step.owner != self.steps[i - 1].owner:
                batch = batches.get(step.owner)
                if batch is None:
                    batch = batches[step.owner] = Buffer()
                    active[step.owner] = passive[step.owner] = 0
                if i < end:
                    slacks[step.owner] = 0
            if i < end:
                active[step.owner] += <u64>FULL * step.weight
            else:
                passive[step.owner] += <u64>FULL * step.weight
            write_probe(
                batch, self.terms, step.first_term, step.term_count,
                step.weight | (REQUIRED if step.required else 0) | (0 if i < end else PASSIVE),
            )
        for i in slacks:
            unclaimed -= active[i]
            slacks[i] = unclaimed - passive[i]
        return {owner: (<Buffer>each).copy() for owner, each in batches.items()}, slacks
