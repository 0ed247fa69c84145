# A query's probes on their way: scattered to their owners, counted, weighed, and explained.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING

from keynet.fragments.hashing cimport (
    EDGE, INSTANCE, LOOP, PAIR, PATH, VERTEX, concept_hash, make_code,
)
from keynet.fragments.probes cimport Probe, Slot, slot_code
from keynet.integers cimport i32, u8, u32, u64
from keynet.layout cimport FULL_IMPACT, PARTITIONS, QueryTerm, block_of

cdef enum:
    WEIGHT_TOTAL = 1 << 24  # weights become integers of about this sum, so that sums are exact
    MAX_DOC_FREQ = 0x7FFFFFFF

SHAPE_NAMES = {
    <int>VERTEX: "vertex",
    <int>EDGE: "edge",
    <int>LOOP: "loop",
    <int>PATH: "path",
    <int>PAIR: "pair",
}


def partition_of_instance(u32 number):
    """The partition of every term that names this instance first."""
    return concept_hash(make_code(INSTANCE, number)) >> 56


cdef class ProbeSource:
    cdef const QueryTerm* whole_batch(self, size_t* term_count) except NULL nogil:
        """Every probe that has terms, as one batch without weights."""
        return refuse_abstract()

    cdef int weigh_batch(self, u32* counts, u32 labels) except -1 nogil:
        """Replace the count of each probe of that batch by its weight."""
        refuse_abstract()


cdef const QueryTerm* refuse_abstract() except NULL with gil:
    raise NotImplementedError


@cython.final
cdef class Probes(ProbeSource):
    """The probes of a query. Call `scatter`, then `gather` for each owner, then `weigh`; or else
    hand them to a `LocalSearch`.

    Of the `packed` query, only the types and the edges are read. `vertices` and `edges` hold the
    rest, as kernel.pyi sets out. The probes are generated when they are first needed, which raises
    InputError for more than `max_probes` of them, or ten times as many terms.
    """

    cdef ProbeGenerator generator  # owns the memory
    cdef Probe* probes  # NULL until they are generated
    cdef u32 count
    cdef Buffer terms, batch
    #: After `weigh`: False if the counts show that no label contains the whole query.
    cdef readonly bint may_match_exactly

    def __cinit__(self, bytes packed not None, list vertices not None, list edges not None,
                  size_t max_probes):
        self.generator = ProbeGenerator.__new__(ProbeGenerator)
        self.generator.load(packed, vertices, edges, max_probes)
        self.terms, self.batch = self.generator.terms, Buffer.__new__(Buffer)

    def __len__(self):
        self.generate()
        return self.count

    cdef int generate(self) except -1 nogil:
        if self.probes == NULL:
            self.generator.generate()
            self.probes = <Probe*>self.generator.probes.data
            self.count = self.generator.probes.size // sizeof(Probe)
        return 0

    cdef const QueryTerm* whole_batch(self, size_t* term_count) except NULL nogil:
        cdef size_t i
        self.generate()
        self.batch.size = 0
        self.batch.reserve(sizeof(QueryTerm) * (self.terms.size // 8 + 1))
        for i in range(self.count):
            append_probe(
                self.batch, self.terms, self.probes[i].first_term, self.probes[i].term_count, 0
            )
        term_count[0] = self.batch.size // sizeof(QueryTerm)
        return <const QueryTerm*>self.batch.data

    cdef int weigh_batch(self, u32* counts, u32 labels) except -1 nogil:
        cdef size_t i, at = 0
        for i in range(self.count):
            if self.probes[i].term_count:
                self.probes[i].doc_freq = min(counts[at], <u32>MAX_DOC_FREQ)
                at += 1
        self.set_weights(labels)
        at = 0
        for i in range(self.count):
            if self.probes[i].term_count:
                counts[at] = self.probes[i].weight if self.probes[i].doc_freq else 0
                at += 1
        return 0

    def scatter(self, bytes owners not None, u8 home=0):
        """The batch for each node to count. `owners[p]` is the node that owns partition p.

        The probes in shared blocks go to the node `home`.
        """
        cdef dict batches = {}
        cdef Buffer batch = None
        cdef Probe* probe
        cdef i32 i, last_owner = -1
        cdef u64 block
        if len(owners) != PARTITIONS:
            raise ValueError("each partition needs an owner")
        self.generate()
        for i in range(<i32>self.count):
            probe = &self.probes[i]
            probe.owner, probe.doc_freq = -1, 0
            if probe.term_count:
                block = block_of((<u64*>self.terms.data)[probe.first_term])
                probe.owner = <u8>owners[block] if block < PARTITIONS else home
                if probe.owner != last_owner:
                    last_owner, batch = probe.owner, batches.get(probe.owner)
                    if batch is None:
                        batch = batches[last_owner] = Buffer()
                append_probe(batch, self.terms, probe.first_term, probe.term_count, 0)
        return {owner: (<Buffer>each).to_bytes() for owner, each in batches.items()}

    def gather(self, u8 owner, bytes counts not None):
        """Take one node's document frequencies: a 32-bit integer for each probe of its batch."""
        cdef const u32* doc_freqs = <const u32*>PyBytes_AS_STRING(counts)
        cdef Py_ssize_t i, taken = 0
        for i in range(self.count):
            if self.probes[i].owner == owner:
                if 4 * taken + 4 > len(counts):
                    raise ValueError("too few counts")
                self.probes[i].doc_freq = min(doc_freqs[taken], <u32>MAX_DOC_FREQ)
                taken += 1

    def weigh(self, u32 labels, bint exact):
        """Weigh the probes for an index of so many labels, and plan the search of those with hits.

        With `exact`, the probes that every label containing the query has are marked as required.
        """
        cdef ProbePlan plan = ProbePlan.__new__(ProbePlan)
        cdef Probe* probe
        cdef size_t i
        cdef bint required
        self.generate()
        self.set_weights(labels)
        for i in range(self.count):
            probe = &self.probes[i]
            required = exact and probe.necessary
            if probe.owner >= 0 and probe.doc_freq and (probe.weight or required):
                plan.add(probe, required)
        plan.finish(self.terms)
        return plan

    cdef void set_weights(self, u32 labels) noexcept nogil:
        cdef double total = self.set_raw_weights(min(labels, <u32>MAX_DOC_FREQ))
        cdef Probe* probe
        cdef size_t i
        self.ideal_sum, self.may_match_exactly = 0, True
        for i in range(self.count):
            probe = &self.probes[i]
            probe.weight = 0
            if probe.raw_weight > 0:
                probe.weight = max(1, <u32>(probe.raw_weight / total * <double>WEIGHT_TOTAL + 0.5))
            if probe.original < 0:
                self.ideal_sum += <u64>probe.weight * FULL_IMPACT
            if probe.necessary and not (probe.doc_freq or probe.dropped):
                self.may_match_exactly = False

    cdef double set_raw_weights(self, u32 labels) noexcept nogil:
        """Set each probe's `raw_weight`, and return their sum."""
        cdef const i32* links = <i32*>self.generator.links.data
        cdef Probe* probe
        cdef Probe* parent
        cdef Probe* original
        cdef size_t i
        cdef double total = 0
        for i in range(self.count):
            probe = &self.probes[i]
            probe.parent_doc_freq, probe.parent_missing = max(labels, probe.doc_freq) + 1, False
            if not probe.substituted:
                probe.original = -1
        for i in range(self.generator.links.size // 8):
            probe, parent = &self.probes[links[2 * i]], &self.probes[links[2 * i + 1]]
            if probe.min_frequency > 1:
                probe.boost = parent.boost
            if parent.doc_freq == 0:
                probe.parent_missing |= not (parent.substituted or parent.dropped)
            # A parent can be the rarer of the two, since labels may give an instance another type.
            elif parent.doc_freq >= probe.doc_freq and parent != probe:
                probe.parent_doc_freq = min(probe.parent_doc_freq, parent.doc_freq)
        for i in range(self.count):
            probe = &self.probes[i]
            probe.raw_weight = 0
            if probe.original < 0 and (
                probe.doc_freq or not (probe.substituted or probe.parent_missing or probe.dropped)
            ):
                probe.raw_weight = probe.boost * probe_weight(
                    probe.doc_freq, probe.parent_doc_freq, max(labels, probe.doc_freq),
                    probe.structural,
                )
        for i in range(self.count):
            probe = &self.probes[i]
            if probe.original >= 0 and probe.doc_freq:
                original = &self.probes[probe.original]
                probe.raw_weight = probe.boost * related_weight(
                    original.raw_weight / original.boost
                )
            total += probe.raw_weight
        return total

    def matched(self, bytes hashes not None, bytes impacts not None):
        """After `weigh`: the probes that a label has, given its terms from `Fragmenter.terms`.

        kernel.pyi sets out what is returned for each.
        """
        cdef Interner term_ids = Interner()
        cdef Py_ssize_t i, k, term_id, label_terms = min(len(impacts), len(hashes) // 8)
        cdef Probe* probe
        cdef Slot* slot
        cdef u32 impact
        for i in range(label_terms):
            term_ids.intern((<const u64*>PyBytes_AS_STRING(hashes))[i])
        found = []
        for i in range(self.count):
            probe, impact = &self.probes[i], 0
            for k in range(probe.term_count):
                term_id = term_ids.intern((<u64*>self.terms.data)[probe.first_term + k])
                if term_id < label_terms:
                    impact = max(impact, <u8>impacts[term_id])
            if impact and probe.doc_freq:
                slots = []
                for k in range(5):
                    slot = &probe.slots[k]
                    if slot.substitutes:
                        asked = slot.substitutes[0].code
                        factor = slot.substitutes[slot.chosen].factor
                        slots.append((slot.element, asked, slot_code(slot), factor))
                    else:
                        slots.append((0, 0, 0, 1.0))
                added = <u64>probe.weight * impact
                found.append((added, probe.min_frequency, <int>probe.shape, probe.outward, slots))
        return found
