# A query's weighted probes, in the order in which their posting lists are searched: by weight per
# posting, highest first. Required probes come before all others, rarest first. A search works
# through the lists from the front (see node/search/ranking.py), so each method here is about the
# lists from the index `first` on.

cimport cython
from libc.stdlib cimport qsort

from keynet.fragments.probes cimport Probe
from keynet.integers cimport u32, u64
from keynet.layout cimport (
    ALTERNATIVE, FULL_IMPACT, NON_ESSENTIAL, REQUIRED, QueryTerm, compare_weight_per_posting,
)


cdef struct PlannedProbe:
    u32 weight
    u32 doc_freq
    u32 owner
    u32 first_term
    u32 term_count
    bint required
    u64 max_score  # the most that this list and the later ones can add to a label's sum


cdef int append_probe(
    Buffer batch, Buffer terms, u32 first, u32 count, u32 flags
) except -1 nogil:
    """Append to a batch the probe that has `count` of the `terms`, from the index `first` on."""
    cdef QueryTerm* out = <QueryTerm*>batch.extend(count * sizeof(QueryTerm))
    cdef u32 i
    for i in range(count):
        out[i].hash, out[i].flags = (<u64*>terms.data)[first + i], ALTERNATIVE if i else flags
    return 0


cdef int compare_planned_probes(const void* left, const void* right) noexcept nogil:
    cdef const PlannedProbe* a = <const PlannedProbe*>left
    cdef const PlannedProbe* b = <const PlannedProbe*>right
    if a.required != b.required:
        return b.required - a.required
    return compare_weight_per_posting(
        1 if a.required else a.weight, a.doc_freq, 1 if b.required else b.weight, b.doc_freq
    )


@cython.final
cdef class ProbePlan:
    """Made by `Probes.weigh`."""

    cdef Buffer probe_buffer, terms
    cdef PlannedProbe* probes
    cdef size_t size
    cdef readonly bint has_required

    def __cinit__(self):
        self.probe_buffer = Buffer()

    def __len__(self):
        return self.size

    cdef int add(self, Probe* probe, bint required) except -1:
        """The probe must have an owner."""
        self.has_required |= required
        (<PlannedProbe*>self.probe_buffer.extend(sizeof(PlannedProbe)))[0] = PlannedProbe(
            probe.weight, probe.doc_freq, probe.owner, probe.first_term, probe.term_count,
            required, 0,
        )
        return 0

    cdef int finish(self, Buffer terms) except -1:
        """Sort the probes, after the last `add`. `terms` is what their ranges refer to."""
        cdef u64 max_score = 0
        cdef size_t i
        self.terms, self.size = terms, self.probe_buffer.size // sizeof(PlannedProbe)
        self.probes = <PlannedProbe*>self.probe_buffer.reserve(0)
        qsort(self.probes, self.size, sizeof(PlannedProbe), compare_planned_probes)
        for i in reversed(range(self.size)):
            max_score += <u64>FULL_IMPACT * self.probes[i].weight
            self.probes[i].max_score = max_score
        return 0

    def essential(self, size_t first, double min_sum):
        """The number of essential lists, and of their postings.

        A label cannot reach `min_sum` unless it is in one of them, or in a list before `first`.
        """
        cdef size_t end = first
        cdef u64 postings = 0
        while end < self.size and self.probes[end].max_score >= min_sum:
            postings += self.probes[end].doc_freq
            end += 1
        return end - first, postings

    def round_end(self, size_t first, u64 max_postings):
        """The index after the last list to search in one round.

        A round takes as many lists as either have `max_postings` at most, or all lie on one node.
        """
        cdef size_t end = first
        cdef u64 postings = 0
        cdef bint one_owner = True
        while end < self.size:
            postings += self.probes[end].doc_freq
            one_owner &= self.probes[end].owner == self.probes[first].owner
            if postings > max_postings and not one_owner:
                break
            end += 1
        return end

    def batches(self, size_t first, size_t end):
        """For a round that searches the lists from `first` up to `end`: two dictionaries by node.

        One has each node's batch, in which the lists from `end` on are non-essential. The other has
        the `remote_max_score` of each node with a list to search: the most that other nodes can add
        to a label's sum. That leaves out the lists searched by the nodes before it in the
        dictionary, since a label in one of those is that node's to find.
        """
        cdef u64[256] essential, non_essential  # by node: the most that its lists can add
        cdef dict batches = {}, remote_max_scores = {}
        cdef Buffer batch = None
        cdef PlannedProbe* probe
        cdef size_t i
        cdef u32 flags
        cdef u64 remaining = self.probes[first].max_score if first < self.size else 0
        for i in range(first, self.size):
            probe = &self.probes[i]
            if i == first or probe.owner != self.probes[i - 1].owner:
                batch = batches.get(probe.owner)
                if batch is None:
                    batch = batches[probe.owner] = Buffer()
                    essential[probe.owner] = non_essential[probe.owner] = 0
                if i < end:
                    remote_max_scores[probe.owner] = 0
            if i < end:
                essential[probe.owner] += <u64>FULL_IMPACT * probe.weight
            else:
                non_essential[probe.owner] += <u64>FULL_IMPACT * probe.weight
            flags = (REQUIRED if probe.required else 0) | (0 if i < end else NON_ESSENTIAL)
            append_probe(
                batch, self.terms, probe.first_term, probe.term_count, probe.weight | flags
            )
        for i in remote_max_scores:
            remaining -= essential[i]
            remote_max_scores[i] = remaining - non_essential[i]
        packed = {owner: (<Buffer>each).to_bytes() for owner, each in batches.items()}
        return packed, remote_max_scores
