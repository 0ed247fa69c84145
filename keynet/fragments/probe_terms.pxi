# Query expansion: the index terms that a probe matches.
#
# Labels index whole edges and pairs of edges under their own types and relations only. Such a probe
# therefore expands to every combination of the types and relations at or below its own that labels
# use, as a range expands to its values. Where there are too many, or where both ends are instances
# with descendants (labels index the ancestors of one end at a time), the probe is *dropped*: it
# weighs nothing, and its parents do the work. So a label that contains a query never loses to one
# that merely spells it the same way. Alternatives stand in a slot as a range's values do.

from keynet.fragments.hashing cimport PAIR, TYPE, VALUE, VERTEX, WILDCARD, concept_hash, kind_of
from keynet.fragments.probes cimport (
    CodeArray, Probe, fragment_hash, has_both_ends, has_descendants, slot_kind,
)
from keynet.integers cimport u64

cdef enum:
    MAX_COMBINATIONS = 2048  # of types and relations, in one probe
    MAX_COMBINED_TERMS = 1 << 18  # in one query


cdef int expand_probe(Probe* probe, u64* hashes, Buffer terms) except -1 nogil:
    """Append the probe's terms to `terms`, and set its `first_term`, `term_count` and `dropped`.

    `hashes` holds the concept hashes of its five slots, and is overwritten.
    """
    cdef const CodeArray* expansions[5]
    cdef size_t[5] positions
    cdef size_t combinations = 1, values = 1, term
    cdef int i, slots = 4 if probe.shape == PAIR else 5  # a pair's two ends are one vertex
    for i in range(slots):
        expansions[i], positions[i] = NULL, 0
        if slot_kind(&probe.slots[i]) == VALUE and probe.slots[i].expansion:
            expansions[i] = probe.slots[i].expansion
            values *= expansions[i].count
        elif has_both_ends(probe) and probe.slots[i].expansion:
            expansions[i] = probe.slots[i].expansion
            combinations = min(combinations * expansions[i].count, <size_t>1 << 31)
    probe.first_term, probe.term_count = terms.size // 8, 0
    probe.dropped = (
        combinations > MAX_COMBINATIONS
        or (combinations > 1 and probe.first_term + combinations * values > MAX_COMBINED_TERMS)
        or (has_descendants(&probe.slots[0]) and has_descendants(&probe.slots[2]))
    )
    if probe.dropped:
        return 0
    probe.term_count = combinations * values
    cdef u64* out = <u64*>terms.extend(8 * combinations * values)
    for term in range(probe.term_count):
        for i in range(slots):
            if expansions[i]:
                hashes[i] = concept_hash(expansions[i].codes[positions[i]])
        if probe.shape == PAIR:
            hashes[4] = hashes[2]
        if probe.shape == VERTEX and expansions[1] and not probe.slots[0].substitutes:
            hashes[0] = WILDCARD
            if kind_of(expansions[1].codes[positions[1]]) == TYPE:  # one of some alternatives
                hashes[0], hashes[1] = hashes[1], WILDCARD
        out[term] = fragment_hash(probe, hashes)
        for i in range(slots):  # step to the next combination, as an odometer does
            if expansions[i]:
                positions[i] = (positions[i] + 1) % expansions[i].count
                if positions[i]:
                    break
    return 0
