# A query's probes: its fragments, and everything that they lie within.
#
# `add` makes a probe and then, recursively, its parents: the same with a part left out, or with one
# concept replaced by a broader one. At most one place of a probe is substituted. Types and
# relations are substituted in vertices and in edges with one `()`; instances in whole edges too.

cdef struct QueryVertex:
    Place type
    Place instance  # or value
    Codes types_below
    Codes values
    double weight
    bint typed  # the query states the type; else it is only the instance's usual one


cdef struct QueryEdge:
    Place relation
    Codes below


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
    cdef Buffer elements, store, terms, links, visit_weights
    cdef Numbering seen, visits
    cdef QueryVertex* vertices
    cdef QueryEdge* edges
    cdef size_t most

    def __cinit__(self, bytes packed not None, list vertices not None, list edges not None,
                  size_t most):
        cdef Graph graph = unpacked(packed)
        cdef Paths paths = Paths()
        cdef Numbering distinct = Numbering()
        cdef QueryVertex* vertex
        cdef Py_ssize_t i
        self.load(&graph, vertices, edges)
        self.store, self.terms, self.links = Buffer(), Buffer(), Buffer()
        self.seen, self.visits, self.visit_weights = Numbering(), Numbering(), Buffer()
        self.seen.reset(64)
        self.visits.reset(64)
        self.store.reserve(64 * sizeof(Probe))
        self.most = most
        for i in range(graph.vertex_count):
            vertex = &self.vertices[i]
            self.small(VERTEX, vertex.type, vertex.instance, NOWHERE, vertex.weight)
            self.repeat(VERTEX, vertex.type, NOWHERE, NOWHERE, vertex.weight)
        for i in range(graph.edge_count):
            if is_first(distinct, &graph.edges[i]):
                self.edge(&graph.edges[i], self.edges[i].relation)
        for i in range(paths.find(&graph)):
            self.path(<Path*>paths.found.data + i)

    def __len__(self):
        return self.seen.count

    cdef int load(self, Graph* graph, list vertices, list edges) except -1:
        cdef QueryVertex* vertex
        cdef Py_ssize_t i
        if len(vertices) != graph.vertex_count or len(edges) != graph.edge_count:
            raise ValueError("the lists do not fit the packed query")
        self.inputs, self.elements = (tuple(vertices), tuple(edges)), Buffer()
        self.vertices = <QueryVertex*>self.elements.reserve(
            len(vertices) * sizeof(QueryVertex) + len(edges) * sizeof(QueryEdge)
        )
        self.edges = <QueryEdge*>(self.vertices + len(vertices))
        for i in range(len(vertices)):
            vertex = &self.vertices[i]
            kind, instances, values, vertex.weight, vertex.typed = <tuple?>vertices[i]
            substitutes, below = <tuple?>kind
            vertex.type = place_of(substitutes, below, &vertex.types_below, i)
            vertex.instance = place_of(instances, values, &vertex.values, i)
            if not 0 < vertex.weight <= 1:
                raise ValueError("a vertex has no such weight")
            if vertex.type.options and kind_at(&vertex.type) != TYPE:
                raise ValueError("a vertex has no such type")
            if vertex.instance.options and kind_at(&vertex.instance) not in (INSTANCE, VALUE):
                raise ValueError("a vertex has no such instance")
        for i in range(len(edges)):
            substitutes, below = <tuple?>edges[i]
            self.edges[i].relation = place_of(substitutes, below, &self.edges[i].below, i)
            if kind_at(&self.edges[i].relation) != RELATION:
                raise ValueError("an edge has no relation")
        return 0

    cdef inline Probe* probe(self, Py_ssize_t number) noexcept:
        return <Probe*>self.store.data + number

    cdef int edge(self, const Edge* edge, Place relation) except -1:
        cdef QueryVertex* start = &self.vertices[edge.source]
        cdef QueryVertex* end = &self.vertices[edge.target]
        cdef Place source = start.instance if start.instance.options else start.type
        cdef Place target = end.instance if end.instance.options else end.type
        cdef double weight = min(start.weight, end.weight)
        if edge.source == edge.target:
            self.small(LOOP, source, relation, NOWHERE, weight)
            return 0
        if kind_at(&source) == VALUE and kind_at(&target) == VALUE:
            self.small(EDGE, source, relation, end.type, weight)
            self.small(EDGE, start.type, relation, target, weight)
        else:
            self.small(EDGE, source, relation, target, weight)
        self.repeat(EDGE, start.type, relation, NOWHERE, weight)
        self.repeat(EDGE, NOWHERE, relation, end.type, weight)
        if kind_at(&source) == INSTANCE:
            self.repeat(EDGE, source, relation, NOWHERE, weight)
        if kind_at(&target) == INSTANCE:
            self.repeat(EDGE, NOWHERE, relation, target, weight)
        return 0

    cdef int repeat(self, Shape shape, Place a, Place b, Place c, double weight) except -1:
        """Count one more of a fragment. From the second on, that is a probe of its own."""
        if not (a.options or c.options):
            return 0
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

    cdef int path(self, Path* path) except -1:
        cdef QueryVertex* ends[3]
        ends[0], ends[1] = &self.vertices[path.first.centre], &self.vertices[path.first.far]
        ends[2] = &self.vertices[path.second.far]
        cdef Place[5] places = [
            ends[0].type, self.edges[path.first.edge].relation, ends[1].type,
            self.edges[path.second.edge].relation, ends[2].type,
        ]
        cdef u32 outward = path.first.outward | path.second.outward << 1
        cdef double weight = min(ends[0].weight, ends[1].weight, ends[2].weight)
        cdef int i
        self.add(path.shape, places, outward, weight)
        for i in range(2 if path.shape == PATH else 1):
            if kind_at(&ends[i].instance) == INSTANCE:
                places[2 * i] = ends[i].instance
                self.add(path.shape, places, outward, weight)
                places[2 * i] = ends[i].type
        return 0

    cdef i32 small(self, Shape shape, Place a, Place b, Place c, double weight) except -1:
        cdef Place[5] places = [a, b, c, NOWHERE, NOWHERE]
        return self.add(shape, places, 0, weight)

    cdef i32 add(self, Shape shape, Place* places, u32 outward, double weight) except -1:
        cdef u64[5] hashes
        cdef int i
        cdef Probe new
        new.shape, new.outward = shape, outward
        for i in range(5):
            hashes[i] = concept_hash(code_at(&places[i]))
        cdef u64 hash = fragment_hash(&new, hashes)
        cdef i32 number = self.seen.number(hash)
        if not self.visit(hash, places, weight):
            return number
        self.describe(&new, places, weight)
        if <size_t>number == self.store.size // sizeof(Probe):
            write_terms(&new, hashes, self.terms)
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
            if places[i].options or places[i].below:
                hash = hash * 0x9E3779B97F4A7C15ULL + places[i].element + 1
        cdef size_t number = self.visits.number(mix(hash))
        if number == self.visit_weights.size // 8:
            self.visit_weights.extend(8)
        elif (<double*>self.visit_weights.data)[number] >= weight:
            return False
        (<double*>self.visit_weights.data)[number] = weight
        return True

    cdef void describe(self, Probe* probe, Place* places, double weight) noexcept:
        cdef int i
        memcpy(probe.places, places, sizeof(probe.places))
        probe.times, probe.stated, probe.original, probe.strength = 1, 0, -1, weight
        probe.owner, probe.count, probe.weight = -1, 0, 0
        probe.substituted, probe.necessary = False, probe.shape < PATH  # hubs cap two-edge terms
        for i in range(3):
            if places[i].option:
                probe.substituted, probe.necessary = True, False
                probe.strength = weight * places[i].options[places[i].option].factor
            if kind_at(&places[i]) == TYPE and not self.vertices[places[i].element].typed:
                probe.necessary = False
        probe.structural = not probe.substituted and (  # see weights.pxi
            is_whole(probe) or probe.shape == LOOP or kind_at(&places[1]) == VALUE
            or kind_at(&places[0]) >= INSTANCE or kind_at(&places[2]) >= INSTANCE
        )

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
                    if kind_at(&at[i]) == TYPE:
                        self.link(number, self.small(VERTEX, at[i], NOWHERE, NOWHERE, weight))
                    else:
                        self.link(number, self.small(VERTEX, NOWHERE, at[i], NOWHERE, weight))
            return 0
        for i in range(0, 5, 2):
            if kind_at(&at[i]) >= INSTANCE:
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
            if (probe.substituted and not was) or (whole and kind_at(&at[i]) != INSTANCE):
                continue
            for option in range(1, at[i].count):
                at[i].option = option
                if at[i].options[was].parents >> option & 1:
                    self.link(number, self.add(probe.shape, at, 0, weight))
                elif at[i].options[option].flags & RELATED and not was:
                    made = self.add(probe.shape, at, 0, weight)
                    if self.probe(made).places[i].options == at[i].options and made != number:
                        self.probe(made).original = number
            at[i].option = was
        return 0
