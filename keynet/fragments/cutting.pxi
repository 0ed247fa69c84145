# A query's probes: its fragments, and everything that they lie within.
#
# `add` makes a probe and then, recursively, its parents: the same with a part left out, or with one
# concept replaced by a broader one. At most one place of a probe is substituted. Types and
# relations are substituted in vertices and in edges with one `()`; instances in whole edges too.

cdef enum:
    WEIGHT_TOTAL = 1 << 24  # weights become integers of about this sum, so that sums are exact


cdef struct Substitute:  # a concept's substitutes are an array of these, itself first
    u64 code
    double factor
    u64 parents  # a bit for each of the array that is a parent of this one
    u64 related  # whether the thesaurus led here, and not is-a


cdef struct Place:
    const Substitute* options  # NULL for `()`
    u32 option
    u32 count
    u32 element  # the query's vertex or edge


cdef struct QueryVertex:
    Place type
    Place instance
    const u64* alternatives  # the values, and buckets of them, that a range or wildcard stands for
    i64 alternative_count  # -1 where the vertex has no value
    double weight
    bint typed  # the query states the type; else it is only the instance's usual one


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
    bint orphaned  # a part of it is in no label


cdef Place NOWHERE = Place(NULL, 0, 0, 0)


cdef inline u64 code_at(const Place* place) noexcept:
    return place.options[place.option].code if place.options else ANY


cdef Place place_of(bytes substitutes, u32 element) except *:
    if substitutes is None:
        return Place(NULL, 0, 0, element)
    cdef size_t count = len(substitutes) // sizeof(Substitute)
    if not 0 < count <= 64:
        raise ValueError("a concept has from 1 to 64 substitutes")
    return Place(<const Substitute*>PyBytes_AS_STRING(substitutes), 0, count, element)


cdef inline u64 fragment_hash(Probe* probe, u64* hashes) noexcept:
    if probe.shape >= PATH:
        return path_hash(probe.shape, hashes, probe.outward)
    return small_hash(probe.shape, hashes[0], hashes[1], hashes[2])


cdef inline void merge(Probe* probe, Probe* again) noexcept:
    """Two parts of the query make the same probe. It is explained by the more direct one."""
    if again.substituted < probe.substituted or (
        again.substituted == probe.substituted and again.strength > probe.strength
    ):
        memcpy(probe.places, again.places, sizeof(again.places))
        probe.outward = again.outward
    probe.strength = max(probe.strength, again.strength)
    probe.substituted &= again.substituted
    probe.structural |= again.structural
    probe.necessary |= again.necessary


cdef class Cutter:
    """Makes the probes. `Probes` sends and weighs them."""

    cdef object inputs  # keeps alive what the places point into
    cdef Buffer vertex_store, store, terms, links, visit_weights
    cdef Numbering seen, visits
    cdef QueryVertex* vertices
    cdef size_t most

    def __cinit__(self, bytes packed not None, list vertices not None, list relations not None,
                  size_t most):
        cdef Graph graph = unpacked(packed)
        cdef Paths paths = Paths()
        cdef Numbering edges = Numbering()
        cdef Py_ssize_t i
        cdef bytes alternatives
        if len(vertices) != graph.vertex_count or len(relations) != graph.edge_count:
            raise ValueError("the lists do not fit the packed query")
        self.inputs, self.most = (tuple(vertices), tuple(relations)), most
        self.vertex_store, self.store = Buffer(), Buffer()
        self.terms, self.links, self.seen = Buffer(), Buffer(), Numbering()
        self.visits, self.visit_weights = Numbering(), Buffer()
        self.seen.reset(64)
        self.visits.reset(64)
        self.store.reserve(64 * sizeof(Probe))
        self.vertices = <QueryVertex*>self.vertex_store.reserve(len(vertices) * sizeof(QueryVertex))
        for i in range(len(vertices)):
            types, instances, alternatives, weight, typed = <tuple?>vertices[i]
            self.vertices[i] = QueryVertex(
                place_of(types, i), place_of(instances, i), NULL, -1, weight, typed
            )
            if alternatives is not None:
                self.vertices[i].alternatives = <const u64*>PyBytes_AS_STRING(alternatives)
                self.vertices[i].alternative_count = len(alternatives) // 8
        for i in range(graph.vertex_count):
            self.small(VERTEX, self.vertices[i].type, self.vertices[i].instance, NOWHERE,
                       self.vertices[i].weight)
            if self.vertices[i].type.options:
                self.repeat(VERTEX, self.vertices[i].type, NOWHERE, NOWHERE, self.vertices[i].weight)
        for i in range(graph.edge_count):
            if is_first(edges, &graph.edges[i]):
                self.edge(&graph.edges[i], place_of(relations[i], i))
        for i in range(paths.find(&graph)):
            self.path(<Path*>paths.found.data + i, relations)

    def __len__(self):
        return self.seen.count

    cdef inline Probe* probe(self, Py_ssize_t number) noexcept:
        return <Probe*>self.store.data + number

    cdef inline Place named(self, u32 v) noexcept:
        return self.vertices[v].instance if self.vertices[v].instance.options else self.vertices[v].type

    cdef int edge(self, const Edge* edge, Place relation) except -1:
        cdef Place source = self.named(edge.source), target = self.named(edge.target)
        cdef QueryVertex* start = &self.vertices[edge.source]
        cdef QueryVertex* end = &self.vertices[edge.target]
        cdef double weight = min(start.weight, end.weight)
        if edge.source == edge.target:
            self.small(LOOP, source, relation, NOWHERE, weight)
        elif start.alternative_count >= 0 and end.alternative_count >= 0:
            self.small(EDGE, source, relation, end.type, weight)
            self.small(EDGE, start.type, relation, target, weight)
        else:
            self.small(EDGE, source, relation, target, weight)
        if edge.source != edge.target and start.type.options and end.type.options:
            self.repeat(EDGE, start.type, relation, end.type, weight)
            if code_at(&source) >> 60 == INSTANCE:
                self.repeat(EDGE, source, relation, end.type, weight)
            if code_at(&target) >> 60 == INSTANCE:
                self.repeat(EDGE, start.type, relation, target, weight)
        return 0

    cdef int repeat(self, Shape shape, Place a, Place b, Place c, double weight) except -1:
        """Count one more of a fragment. From the second on, that is a probe of its own."""
        cdef i32 number = self.small(shape, a, b, c, weight)
        cdef Probe* once = self.probe(number)
        cdef Probe again = once[0]
        cdef u64 hash
        once.stated += 1
        if once.stated == 1:
            once.latest = number
        elif once.stated <= MAX_REPEATS:
            again.times, again.first_term = once.stated, self.terms.size // 8
            again.structural, again.necessary, again.substituted = True, False, False
            hash = repeat_hash((<u64*>self.terms.data)[once.first_term], again.times)
            if self.seen.number(hash) == <i64>(self.store.size // sizeof(Probe)):
                self.link(self.seen.count - 1, once.latest)
                once.latest = self.seen.count - 1
                (<u64*>self.terms.extend(8))[0] = hash
                self.store.append(&again, sizeof(Probe))
        return 0

    cdef int path(self, Path* path, list relations) except -1:
        cdef u32[3] ends = [path.first.centre, path.first.far, path.second.far]
        cdef Place[5] places = [
            self.vertices[ends[0]].type, place_of(relations[path.first.edge], path.first.edge),
            self.vertices[ends[1]].type, place_of(relations[path.second.edge], path.second.edge),
            self.vertices[ends[2]].type,
        ]
        cdef u32 outward = path.first.outward | path.second.outward << 1
        cdef double weight = 1
        cdef int i, open_places = 0
        for i in range(3):
            weight = min(weight, self.vertices[ends[i]].weight)
            open_places += places[2 * i].options == NULL
        if open_places > (1 if path.shape == PATH else 0):
            return 0  # no label has such a term
        self.add(path.shape, places, outward, weight)
        for i in range(2 if path.shape == PATH else 1):
            if code_at(&self.vertices[ends[i]].instance) >> 60 == INSTANCE:
                places[2 * i] = self.vertices[ends[i]].instance
                self.add(path.shape, places, outward, weight)
                places[2 * i] = self.vertices[ends[i]].type
        return 0

    cdef i32 small(self, Shape shape, Place a, Place b, Place c, double weight) except -1:
        cdef Place[5] places = [a, b, c, NOWHERE, NOWHERE]
        return self.add(shape, places, 0, weight)

    cdef i32 add(self, Shape shape, Place* places, u32 outward, double weight) except -1:
        cdef Probe new
        cdef u64[5] hashes
        cdef int i, valued = -1
        memset(&new, 0, sizeof(Probe))
        new.shape, new.outward, new.strength, new.original = shape, outward, weight, -1
        new.times = 1
        new.structural = shape > EDGE or (shape == EDGE and places[0].options and places[2].options)
        new.necessary = shape == LOOP or not new.structural
        for i in range(5):
            new.places[i] = places[i]
            hashes[i] = concept_hash(code_at(&places[i]))
            if places[i].option:
                new.substituted, new.strength = True, weight * places[i].options[places[i].option].factor
            if code_at(&places[i]) >> 60 == VALUE:
                valued = i
            elif code_at(&places[i]) >> 60 == TYPE and not self.vertices[places[i].element].typed:
                new.necessary = False
        new.structural = (new.structural or (shape == VERTEX and valued >= 0)) and not new.substituted
        new.necessary = new.necessary and not new.substituted

        cdef u64 hash = fragment_hash(&new, hashes)
        cdef i32 number = self.seen.number(hash)
        cdef bint is_new = <size_t>number == self.store.size // sizeof(Probe)
        if not self.visit(hash, places, weight):
            return number
        if is_new:
            new.first_term = self.terms.size // 8
            if valued < 0:
                (<u64*>self.terms.extend(8))[0] = hash
            else:
                self.alternatives(&new, hashes, valued)
            new.term_count = self.terms.size // 8 - new.first_term
            self.store.append(&new, sizeof(Probe))
            if self.seen.count > self.most or self.terms.size // 8 > 10 * self.most:
                raise OverflowError("too many probes")
        else:
            merge(self.probe(number), &new)
        self.parts(number, &new, weight)
        self.substitutions(number, &new, weight)
        return number

    cdef bint visit(self, u64 hash, Place* places, double weight) except -1:
        """False if these very vertices and edges have made the probe before, and no weaker."""
        cdef int i
        for i in range(5):
            if places[i].options:
                hash = hash * 0x9E3779B97F4A7C15ULL + places[i].element + 1
        cdef size_t number = self.visits.number(mix(hash))
        if number == self.visit_weights.size // 8:
            self.visit_weights.extend(8)
        elif (<double*>self.visit_weights.data)[number] >= weight:
            return False
        (<double*>self.visit_weights.data)[number] = weight
        return True

    cdef int alternatives(self, Probe* probe, u64* hashes, int valued) except -1:
        cdef QueryVertex* vertex = &self.vertices[probe.places[valued].element]
        cdef i64 i
        for i in range(vertex.alternative_count):
            hashes[valued] = concept_hash(vertex.alternatives[i])
            (<u64*>self.terms.extend(8))[0] = fragment_hash(probe, hashes)
        return 0

    cdef int link(self, i32 child, i32 parent) except -1:
        cdef i32[2] pair = [child, parent]
        return self.links.append(pair, 8)

    cdef int parts(self, i32 number, Probe* probe, double weight) except -1:
        """The parents that leave something out: an end, an edge, or an instance."""
        cdef Place* at = probe.places
        cdef Place[5] bare
        cdef int i
        if probe.shape == VERTEX:
            if at[0].options and at[1].options:
                self.link(number, self.small(VERTEX, at[0], NOWHERE, NOWHERE, weight))
                self.link(number, self.small(VERTEX, NOWHERE, at[1], NOWHERE, weight))
            return 0
        if probe.shape == LOOP:
            self.link(number, self.small(EDGE, at[0], at[1], NOWHERE, weight))
            self.link(number, self.small(EDGE, NOWHERE, at[1], at[0], weight))
        elif probe.shape >= PATH:
            for i in range(2):
                if probe.outward >> i & 1:
                    self.link(number, self.small(EDGE, at[0], at[2 * i + 1], at[2 * i + 2], weight))
                else:
                    self.link(number, self.small(EDGE, at[2 * i + 2], at[2 * i + 1], at[0], weight))
        elif at[0].options and at[2].options:
            self.link(number, self.small(EDGE, at[0], at[1], NOWHERE, weight))
            self.link(number, self.small(EDGE, NOWHERE, at[1], at[2], weight))
        else:
            for i in range(0, 3, 2):
                if at[i].options:
                    self.link(number, self.small(EDGE, NOWHERE, at[1], NOWHERE, weight))
                    if code_at(&at[i]) >> 60 == TYPE:
                        self.link(number, self.small(VERTEX, at[i], NOWHERE, NOWHERE, weight))
                    else:
                        self.link(number, self.small(VERTEX, NOWHERE, at[i], NOWHERE, weight))
            return 0
        for i in range(0, 5, 2):
            if code_at(&at[i]) >> 60 >= INSTANCE:
                memcpy(bare, at, sizeof(bare))
                bare[i] = self.vertices[at[i].element].type
                self.link(number, self.add(probe.shape, bare, probe.outward, weight))
        return 0

    cdef int substitutions(self, i32 number, Probe* probe, double weight) except -1:
        """The parents that are broader in one place, and the thesaurus neighbours."""
        cdef Place* at = probe.places
        cdef bint whole = at[0].options != NULL and at[1 if probe.shape == VERTEX else 2].options
        cdef u32 was, option
        cdef i32 made
        cdef int i
        if probe.shape > EDGE or (probe.shape == VERTEX and whole):
            return 0
        for i in range(3):
            was = at[i].option
            if (probe.substituted and not was) or (whole and code_at(&at[i]) >> 60 != INSTANCE):
                continue
            for option in range(1, at[i].count):
                at[i].option = option
                if at[i].options[was].parents >> option & 1:
                    self.link(number, self.add(probe.shape, at, 0, weight))
                elif at[i].options[option].related and not was:
                    made = self.add(probe.shape, at, 0, weight)
                    if self.probe(made).places[i].options == at[i].options and made != number:
                        self.probe(made).original = number
            at[i].option = was
        return 0
