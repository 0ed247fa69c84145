# A query's probes on their way: scattered to their owners, counted, weighed, and explained.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.string cimport memset

from keynet.fragments.hashing cimport (
    EDGE, GIVEN, INSTANCE, LOOP, PAIR, PATH, RELATION, TYPE, VERTEX, WILDCARD, concept_hash,
    kind_of, make_code, simple_hash,
)
from keynet.fragments.probes cimport (
    IS_DENIED, IS_EXTRA, IS_NECESSARY, IS_REQUIRED, Probe, Slot, slot_code,
)
from keynet.integers cimport i32, u8, u32, u64
from keynet.layout cimport (
    BLOCKS, DENIED, FULL_IMPACT, PARTITIONS, REQUIRED, WHOLE_SCORE, QueryTerm, block_of,
)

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


def vertex_term(u64 type_code, u64 code):
    """The term of the labels that have a type, an instance or a value, or both. 0 is any."""
    return simple_hash(VERTEX, concept_hash(type_code), concept_hash(code), WILDCARD)


def concept_term(u64 code):
    """The term of the labels that have a type, a relation or an instance."""
    if kind_of(code) == RELATION:
        return simple_hash(EDGE, WILDCARD, concept_hash(code), WILDCARD)
    return vertex_term(code, WILDCARD) if kind_of(code) == TYPE else vertex_term(WILDCARD, code)


def loop_term(u64 relation_code):
    """The term of the labels in which an edge of that relation joins a vertex to itself."""
    return simple_hash(LOOP, WILDCARD, concept_hash(relation_code), WILDCARD)


cdef inline bint leaves_out_part(const Probe* probe, const Probe* parent) noexcept nogil:
    """Else the parent has a type for an instance, and a label may give the instance another."""
    cdef int i
    for i in range(3 * (probe.shape < PATH)):
        if probe.slots[i].substitutes and not parent.slots[i].substitutes:
            return True
    return probe.shape != parent.shape or probe.min_frequency > parent.min_frequency


cdef class ProbeSource:
    cdef const QueryTerm* whole_batch(self, size_t* term_count) except NULL nogil:
        """Every probe that has terms, as one batch without weights."""
        return refuse_abstract()

    cdef int weigh_batch(self, u32* counts, u32 labels) except -1 nogil:
        """Replace the count of each probe of that batch by its weight and flags."""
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
    cdef Buffer given, given_terms  # Probe and u64, until they join the generated ones
    cdef u32 first_given
    #: After `weigh`: False if the counts show that no label is a whole match.
    cdef readonly bint may_be_whole

    def __cinit__(self, bytes packed not None, list vertices not None, list edges not None,
                  size_t max_probes):
        self.generator = ProbeGenerator.__new__(ProbeGenerator)
        self.generator.load(packed, vertices, edges, max_probes)
        self.terms, self.batch = self.generator.terms, Buffer.__new__(Buffer)

    def give(self, probes):
        """Before they are generated: add probes that are not cut from the graph.

        Each is its terms, which must lie in one partition or in shared blocks; its boost; and its
        flags. The boosts of the denied ones must add up to less than 1.
        """
        cdef Probe probe
        cdef bytes terms
        cdef double denied = 0
        cdef size_t i
        if self.probes or self.given is not None:
            raise ValueError("probes are given once, and first")
        self.given, self.given_terms = Buffer(), Buffer()
        memset(&probe, 0, sizeof(Probe))
        probe.shape, probe.original, probe.owner, probe.min_frequency = GIVEN, -1, -1, 1
        for terms, probe.boost, probe.given_flags, _ in probes:
            probe.first_term, probe.term_count = self.given_terms.size // 8, len(terms) // 8
            probe.necessary = probe.whole = probe.given_flags & (IS_NECESSARY | IS_REQUIRED) != 0
            denied += probe.boost if probe.given_flags & IS_DENIED else 0
            if not (0 <= probe.boost < 1e6 and denied < 1):
                raise ValueError("a probe has no such boost")
            for i in range(probe.term_count):
                if block_of((<const u64*>PyBytes_AS_STRING(terms))[i]) >= BLOCKS:
                    raise ValueError("a term is in no block")
            self.given_terms.append(PyBytes_AS_STRING(terms), 8 * <size_t>probe.term_count)
            self.given.append(&probe, sizeof(Probe))

    def __len__(self):
        self.generate()
        return self.count

    cdef int generate(self) except -1 nogil:
        cdef size_t i
        if self.probes == NULL:
            self.generator.generate()
            self.first_given = self.generator.probes.size // sizeof(Probe)
            if self.given is not None:
                for i in range(self.given.size // sizeof(Probe)):
                    (<Probe*>self.given.data)[i].first_term += self.terms.size // 8
                self.generator.probes.append(self.given.data, self.given.size)
                self.terms.append(self.given_terms.data, self.given_terms.size)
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
                if counts[at] and self.probes[i].given_flags & IS_DENIED:
                    counts[at] |= DENIED
                elif self.may_be_whole and self.is_required(&self.probes[i]):
                    counts[at] |= REQUIRED
                at += 1
        return 0

    cdef inline bint is_required(self, const Probe* probe) noexcept nogil:
        return probe.whole and not (probe.dropped or probe.implied)

    def needs(self, bint only_phrases):
        """Two batches: the probes of each label that contains the query, and the denied probes.

        The third value is False if some of the first are dropped. None if one has no terms.
        """
        cdef Buffer necessary = Buffer(), denied = Buffer()
        cdef Probe* probe
        cdef bint has_all = True
        cdef size_t i
        self.generate()
        for i in range(self.count):
            probe = &self.probes[i]
            if probe.given_flags & IS_REQUIRED if only_phrases else probe.necessary:
                if not (probe.term_count or probe.dropped):
                    return None
                has_all &= not probe.dropped
                append_probe(necessary, self.terms, probe.first_term, probe.term_count, 0)
            elif probe.given_flags & IS_DENIED and not only_phrases:
                append_probe(denied, self.terms, probe.first_term, probe.term_count, 0)
        return necessary.to_bytes(), denied.to_bytes(), has_all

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

    def weigh(self, u32 labels, bint for_wholes):
        """Weigh the probes for an index of so many labels, and plan the search of those with hits.

        With `for_wholes`, the probes that a whole match has are marked as required.
        """
        cdef ProbePlan plan = ProbePlan.__new__(ProbePlan)
        cdef Probe* probe
        cdef size_t i
        cdef bint required
        self.generate()
        self.set_weights(labels)
        for i in range(self.count):
            probe = &self.probes[i]
            required = for_wholes and self.is_required(probe)
            if probe.given_flags & IS_DENIED:
                continue
            if probe.owner >= 0 and probe.doc_freq and (probe.weight or required):
                plan.add(probe, required)
        plan.finish(self.terms)
        return plan

    def denials(self):
        """After `weigh`: for each node that owns some of the denied probes, a batch of them."""
        cdef dict batches = {}
        cdef Buffer batch
        cdef Probe* probe
        cdef size_t i
        for i in range(self.first_given, self.count):
            probe = &self.probes[i]
            if probe.given_flags & IS_DENIED and probe.doc_freq and probe.owner >= 0:
                batch = Buffer()
                append_probe(
                    batch, self.terms, probe.first_term, probe.term_count, probe.weight | DENIED
                )
                batches[probe.owner] = batches.get(probe.owner, b"") + batch.to_bytes()
        return batches

    cdef void set_weights(self, u32 labels) noexcept nogil:
        cdef double total = self.set_raw_weights(min(labels, <u32>MAX_DOC_FREQ))
        cdef Probe* probe
        cdef size_t i
        self.ideal_sum, self.may_be_whole = 0, True
        for i in range(self.count):
            probe = &self.probes[i]
            self.may_be_whole &= probe.doc_freq > 0 or not self.is_required(probe)
            probe.weight = 0
            if probe.raw_weight > 0:
                probe.weight = max(1, <u32>(probe.raw_weight / total * <double>WEIGHT_TOTAL + 0.5))
            if probe.given_flags & IS_DENIED:
                probe.weight = max(1, <u32>(probe.boost * <double>WHOLE_SCORE))
            elif probe.original < 0 and not probe.given_flags & IS_EXTRA:
                # A word that a text has once has about half the full impact.
                self.ideal_sum += <u64>probe.weight * FULL_IMPACT >> (probe.shape == GIVEN)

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
            probe.adds_common = probe.implied = False
            if not probe.substituted:
                probe.original = -1
        for i in range(self.generator.links.size // 8):
            probe, parent = &self.probes[links[2 * i]], &self.probes[links[2 * i + 1]]
            if probe.min_frequency > 1:
                probe.boost = parent.boost
                probe.adds_common = self.probes[probe.single].doc_freq >= COMMON_SHARE * labels
            if probe.shape >= PATH and parent.shape == EDGE:
                probe.adds_common |= parent.doc_freq >= COMMON_SHARE * labels
            parent.implied |= probe.whole and not probe.dropped and leaves_out_part(probe, parent)
            if parent.doc_freq == 0:
                probe.parent_missing |= not (parent.substituted or parent.dropped)
            # A parent can be the rarer of the two, since labels may give an instance another type.
            elif parent.doc_freq >= probe.doc_freq and parent != probe:
                probe.parent_doc_freq = min(probe.parent_doc_freq, parent.doc_freq)
        for i in range(self.count):
            probe = &self.probes[i]
            probe.raw_weight = 0
            if probe.shape == GIVEN:
                if not probe.given_flags & IS_DENIED and (
                    probe.doc_freq or not probe.given_flags & IS_EXTRA
                ):
                    probe.raw_weight = probe.boost * word_weight(probe.doc_freq, labels)
            elif probe.original < 0 and (
                probe.doc_freq or not (probe.substituted or probe.parent_missing or probe.dropped)
            ):
                probe.raw_weight = probe.boost * probe_weight(
                    probe.doc_freq, probe.parent_doc_freq, max(labels, probe.doc_freq),
                    probe.structural, probe.adds_common,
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
        """After `weigh`: the probes that a label has, given its terms and their impacts.

        kernel.pyi sets out what is returned for each of the graph's, and of the given ones.
        """
        cdef Interner term_ids = Interner()
        cdef Py_ssize_t i, k, term_id, label_terms = min(len(impacts), len(hashes) // 8)
        cdef Probe* probe
        cdef Slot* slot
        cdef u32 impact
        for i in range(label_terms):
            term_ids.intern((<const u64*>PyBytes_AS_STRING(hashes))[i])
        found, given = [], []
        for i in range(self.count):
            probe, impact = &self.probes[i], 0
            for k in range(probe.term_count):
                term_id = term_ids.intern((<u64*>self.terms.data)[probe.first_term + k])
                if term_id < label_terms:
                    impact = max(impact, <u8>impacts[term_id])
            if impact and probe.doc_freq and probe.shape == GIVEN:
                given.append((i - self.first_given, probe.weight, impact))
            elif impact and probe.doc_freq:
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
        return found, given
