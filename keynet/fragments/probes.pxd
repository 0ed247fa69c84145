# A probe: one fragment of a query. It has up to five *slots*, each for a type, a relation, an
# instance or a value; FragmentShape says which. Broadening puts a *substitute* in a slot, in place
# of the concept that the query asks for.

from keynet.fragments.hashing cimport (
    PATH, WILDCARD, FragmentShape, edge_pair_hash, kind_of, simple_hash,
)
from keynet.integers cimport i32, u32, u64

cdef enum:
    MAX_SUBSTITUTES = 64  # each has a bit in `Substitute.parents`
    # The flags of a substitute:
    RELATED = 1  # it was reached by a thesaurus link, and not by is-a
    HAS_DESCENDANTS = 2  # it is an instance with other instances below it
    # The flags of a given probe:
    IS_NECESSARY = 1  # a whole match has it, and an exact search or a filter asks for it
    IS_REQUIRED = 2  # every search asks for it
    IS_DENIED = 4
    IS_EXTRA = 8  # a label that is just the query need not have it


# A concept's substitutes are an array of these, the concept itself first. lineages.py packs it.
cdef struct Substitute:
    u64 code
    double factor  # multiplies the probe's weight; from 0 to 1
    u64 parents  # bit i is set if element i of the array is a parent of this one
    u64 flags


cdef struct CodeArray:
    const u64* codes
    size_t count


cdef struct Slot:
    const Substitute* substitutes  # NULL for `()`, and in an unused slot
    const CodeArray* expansion  # the types, relations or values that it matches; else NULL
    u32 chosen  # the index of the substitute in use; 0 is the query's own concept
    u32 substitute_count
    u32 element  # the index of the query's vertex or edge
    u32 twin  # that of the first one whose slot is just the same, and so makes the same probes


cdef struct Probe:
    FragmentShape shape
    u32 outward  # as for `edge_pair_hash`
    Slot[5] slots
    u32 min_frequency  # how often a label must have the fragment; above 1, the probe is a *repeat*
    u32 query_frequency  # how often the query has the fragment
    u32 stated_frequency  # how often it has it with no type that is only an instance's usual one
    i32 single  # for a repeat, the id of the probe that it repeats
    i32 last_repeat  # the id of its repeat with the highest `min_frequency` so far, or its own
    u32 first_term  # its terms are a range of the query's
    u32 term_count
    i32 original  # for a thesaurus neighbour, the id of the probe that it stands in for; else -1
    i32 owner  # the node that has its terms, or -1 if it has no terms
    u32 doc_freq  # how many labels have it
    u32 parent_doc_freq  # that of its rarest parent
    u32 weight  # `raw_weight`, scaled to an integer
    u32 given_flags
    double boost  # the least weight of its vertices, times its substitute's factor
    double raw_weight
    bint substituted  # one of its slots holds a substitute
    bint structural  # see weights.pxi
    bint necessary  # every label that contains the query has it
    bint whole  # a whole match has it: it is necessary, or a stated pair of edges or repeat
    bint implied  # a label cannot lack it, and have all the other probes of a whole match
    bint adds_common  # nearly every label has one of its two edges, or what it repeats
    bint dropped  # it has no terms and no weight; see probe_terms.pxi
    bint parent_missing  # no label has one of its parts


cdef inline u64 slot_code(const Slot* slot) noexcept nogil:
    return slot.substitutes[slot.chosen].code if slot.substitutes else WILDCARD


cdef inline u64 slot_kind(const Slot* slot) noexcept nogil:
    """TYPE, RELATION, INSTANCE or VALUE; or 0 for `()`."""
    return kind_of(slot_code(slot))


cdef inline bint has_descendants(const Slot* slot) noexcept nogil:
    return slot.substitutes != NULL and slot.substitutes[slot.chosen].flags & HAS_DESCENDANTS != 0


cdef inline bint has_both_ends(const Probe* probe) noexcept nogil:
    """Whether it is a whole edge (one with no `()`), or a pair of edges."""
    return probe.shape >= PATH or (
        probe.slots[0].substitutes != NULL and probe.slots[2].substitutes != NULL
    )


cdef inline u64 fragment_hash(const Probe* probe, u64* hashes) noexcept nogil:
    """The term that has the probe's shape, and these five concept hashes in its slots."""
    if probe.shape >= PATH:
        return edge_pair_hash(probe.shape, hashes, probe.outward)
    return simple_hash(probe.shape, hashes[0], hashes[1], hashes[2])
