# The parts of a query's probes, and the index terms that each probe stands for.
#
# Labels index whole edges and pairs of edges under their own types and relations. Such a probe
# therefore stands for every combination of the types and relations at or below its own that labels
# use, as a range stands for its values. Where there are too many, the probe is *waived*: it weighs
# nothing, and the probes that it lies within do the work. So a label that contains a query never
# loses to one that merely spells it the same way.

cdef enum:
    MAX_COMBINATIONS = 2048
    MAX_COMBINED_TERMS = 1 << 18  # in one query
    RELATED = 1  # the thesaurus led to this substitute, and not is-a
    GENERAL = 2  # it is an instance with others below it


cdef struct Substitute:  # a concept's substitutes are an array of these, itself first
    u64 code
    double factor
    u64 parents  # a bit for each of the array that is a parent of this one
    u64 flags


cdef struct Codes:
    const u64* codes
    size_t count


cdef struct Place:
    const Substitute* options  # NULL for `()`
    const Codes* below  # the types, relations or values that it stands for; NULL for an instance
    u32 option
    u32 count
    u32 element  # the query's vertex or edge


cdef struct Probe:
    Shape shape
    u32 outward
    Place[5] places
    u32 times  # how often a label must have the fragment
    u32 stated  # how often the query has it
    i32 latest  # the probe for its last repeat
    u32 first_term
    u32 term_count
    i32 original  # the probe that a thesaurus neighbour stands in for, or -1
    i32 owner
    u32 count  # labels that have it
    u32 parent_count
    u32 weight
    double strength  # vertex weights times the factor of its substitution
    double raw
    bint substituted
    bint structural
    bint necessary  # every label that contains the query has it
    bint waived
    bint orphaned  # a part of it is in no label


cdef Place NOWHERE = Place(NULL, NULL, 0, 0, 0)


cdef inline u64 code_at(const Place* place) noexcept:
    return place.options[place.option].code if place.options else ANY


cdef inline u64 kind_at(const Place* place) noexcept:
    return code_at(place) >> 60


cdef inline bint is_general(const Place* place) noexcept:
    return place.options != NULL and place.options[place.option].flags & GENERAL != 0


cdef inline bint is_whole(const Probe* probe) noexcept:
    """A whole edge, or two edges."""
    return probe.shape >= PATH or (
        probe.places[0].options != NULL and probe.places[2].options != NULL
    )


cdef Place place_of(bytes substitutes, bytes below, Codes* store, u32 element) except *:
    cdef Place place = Place(NULL, NULL, 0, 0, element)
    cdef const Substitute* option
    cdef u32 i
    if below is not None:
        store.codes, store.count = <const u64*>PyBytes_AS_STRING(below), len(below) // 8
        place.below = store
    if substitutes is not None:
        if not 0 < len(substitutes) // sizeof(Substitute) <= 64:
            raise ValueError("a concept has from 1 to 64 substitutes")
        place.options = <const Substitute*>PyBytes_AS_STRING(substitutes)
        place.count = len(substitutes) // sizeof(Substitute)
        for i in range(place.count):
            option = &place.options[i]
            if option.code >> 60 != kind_at(&place) or not 0 <= option.factor <= 1:
                raise ValueError("a substitute is of its concept's kind, with a factor from 0 to 1")
    return place


cdef inline u64 fragment_hash(const Probe* probe, u64* hashes) noexcept:
    if probe.shape >= PATH:
        return path_hash(probe.shape, hashes, probe.outward)
    return small_hash(probe.shape, hashes[0], hashes[1], hashes[2])


cdef int write_terms(Probe* probe, u64* hashes, Buffer terms) except -1:
    """Append the probe's terms, or waive it. `hashes` holds its places' and is overwritten."""
    cdef const Codes* varied[5]
    cdef size_t[5] at
    cdef size_t combinations = 1, values = 1, made
    cdef int i, places = 4 if probe.shape == PAIR else 5  # a pair's two ends are one vertex
    for i in range(places):
        varied[i], at[i] = NULL, 0
        if kind_at(&probe.places[i]) == VALUE and probe.places[i].below:
            varied[i], values = probe.places[i].below, values * probe.places[i].below.count
        elif is_whole(probe) and probe.places[i].below:
            varied[i] = probe.places[i].below
            combinations = min(combinations * varied[i].count, <size_t>1 << 31)
    probe.first_term, probe.term_count = terms.size // 8, 0
    probe.waived = (
        combinations > MAX_COMBINATIONS
        or (combinations > 1 and probe.first_term + combinations * values > MAX_COMBINED_TERMS)
        or (is_general(&probe.places[0]) and is_general(&probe.places[2]))
    )
    if probe.waived:
        return 0
    probe.term_count = combinations * values
    cdef u64* out = <u64*>terms.extend(8 * combinations * values)
    for made in range(probe.term_count):
        for i in range(places):
            if varied[i]:
                hashes[i] = concept_hash(varied[i].codes[at[i]])
        if probe.shape == PAIR:
            hashes[4] = hashes[2]
        out[made] = fragment_hash(probe, hashes)
        for i in range(places):  # count on, as an odometer does
            if varied[i]:
                at[i] = (at[i] + 1) % varied[i].count
                if at[i]:
                    break
    return 0
