# Generating a query's probes: its fragments, and all their more general forms.
#
# `add` makes a probe and then, recursively, its *parents*: the same with a part left out, or with
# one concept replaced by a broader one. At most one slot of a probe holds a substitute. Types and
# relations are substituted in vertices and in edges with one `()`; instances in whole edges too.

from keynet.errors import InputError

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.string cimport memcpy

from keynet.fragments.graphs cimport EdgePair, PackedEdge, PackedGraph
from keynet.fragments.hashing cimport (
    EDGE, INSTANCE, LOOP, MAX_REPEATS, PATH, RELATION, TYPE, VALUE, VERTEX, FragmentShape,
    concept_hash, kind_of, mix, repeat_hash,
)
from keynet.fragments.probes cimport (
    MAX_SUBSTITUTES, RELATED, CodeArray, Probe, Slot, Substitute, fragment_hash, has_both_ends,
    slot_code, slot_kind,
)
from keynet.integers cimport i32, i64, u32, u64

cdef enum:
    MAX_TWIN_SEARCH = 32  # a slot's twin is looked for among the first so many vertices or edges


cdef struct QueryVertex:
    Slot type
    Slot instance  # or value
    CodeArray subtypes  # what `type.expansion` points at
    CodeArray values  # what `instance.expansion` points at
    double weight
    bint type_is_stated  # else the type is only the instance's usual one


cdef struct QueryEdge:
    Slot relation
    CodeArray subrelations  # what `relation.expansion` points at
    bint is_new  # else an earlier edge is the same


cdef struct Visit:
    double weight  # the highest at which the slots have made the probe
    i32 probe_id


cdef Slot EMPTY = Slot(NULL, NULL, 0, 0, 0, 0)


cdef Slot make_slot(bytes substitutes, bytes expansion, CodeArray* array, u32 element) except *:
    """A slot from an array of Substitute and an array of codes, either of which may be None.

    It points into both, and at `array`, which is filled here. All three must outlive it.
    """
    cdef Slot slot = Slot(NULL, NULL, 0, 0, element, element)
    cdef const Substitute* substitute
    cdef u32 i
    if expansion is not None:
        array.codes, array.count = <const u64*>PyBytes_AS_STRING(expansion), len(expansion) // 8
        slot.expansion = array
    if substitutes is not None:
        if not 0 < len(substitutes) // sizeof(Substitute) <= MAX_SUBSTITUTES:
            raise ValueError("a concept has from 1 to 64 substitutes")
        slot.substitutes = <const Substitute*>PyBytes_AS_STRING(substitutes)
        slot.substitute_count = len(substitutes) // sizeof(Substitute)
        for i in range(slot.substitute_count):
            substitute = &slot.substitutes[i]
            if kind_of(substitute.code) != slot_kind(&slot) or not 0 <= substitute.factor <= 1:
                raise ValueError("a substitute is of its concept's kind, with a factor from 0 to 1")
    return slot


cdef inline void merge_duplicate(Probe* probe, Probe* duplicate) noexcept nogil:
    """Fold in the same probe, made from another part of the query.

    Explanations show the slots of the one with no substitute, or else with the higher boost.
    """
    if duplicate.substituted < probe.substituted or (
        duplicate.substituted == probe.substituted and duplicate.boost > probe.boost
    ):
        memcpy(probe.slots, duplicate.slots, sizeof(duplicate.slots))
        probe.outward = duplicate.outward
    probe.boost = max(probe.boost, duplicate.boost)
    probe.substituted &= duplicate.substituted
    probe.structural |= duplicate.structural
    probe.necessary |= duplicate.necessary
    probe.whole |= duplicate.whole


cdef inline bint is_same_slot(const Slot* a, const Slot* b) noexcept:
    return a.substitutes == b.substitutes and a.expansion and b.expansion and (
        a.expansion.codes == b.expansion.codes
    )


cdef int refuse_probes(size_t max_probes) except -1 with gil:
    raise InputError(
        f"the query has more than the limit of {max_probes:,} probes",
        "Use fewer vertices, narrower wildcards, or a higher --broaden.",
    )


@cython.final
cdef class ProbeGenerator:
    """After `load`, `generate` fills `probes`, `terms` and `links`. `Probes` describes the input.

    A probe's *id* is its index in `probes`. Adding a probe may move the others.
    """

    cdef Buffer probes  # Probe
    cdef Buffer terms  # u64
    cdef Buffer links  # pairs of i32: the ids of a probe and of one of its parents
    cdef size_t max_probes
    cdef object inputs  # keeps alive the bytes that the graph and the slots point into
    cdef PackedGraph graph
    cdef Buffer element_buffer
    cdef QueryVertex* vertices
    cdef QueryEdge* edges
    cdef EdgePairFinder pair_finder
    cdef size_t pair_count
    cdef Interner probe_ids, visit_ids
    cdef Buffer visits  # Visit, by visit id

    def __cinit__(self):
        self.probes, self.terms = Buffer.__new__(Buffer), Buffer.__new__(Buffer)
        self.links, self.element_buffer = Buffer.__new__(Buffer), Buffer.__new__(Buffer)
        self.probe_ids, self.visit_ids = Interner.__new__(Interner), Interner.__new__(Interner)
        self.visits, self.pair_finder = Buffer.__new__(Buffer), EdgePairFinder()

    cdef int generate(self) except -1 nogil:
        cdef size_t i, expected = 16 * <size_t>(self.graph.vertex_count + self.graph.edge_count)
        cdef QueryVertex* vertex
        cdef Probe* probe
        self.probes.size = self.terms.size = self.links.size = self.visits.size = 0
        self.probe_ids.reset(expected)
        self.visit_ids.reset(expected)
        self.probes.reserve(expected * sizeof(Probe))
        for i in range(self.graph.vertex_count):
            vertex = &self.vertices[i]
            self.add_simple(VERTEX, vertex.type, vertex.instance, EMPTY, vertex.weight)
            self.add_counted(VERTEX, vertex.type, EMPTY, EMPTY, vertex.weight)
        for i in range(self.graph.edge_count):
            if self.edges[i].is_new:
                self.add_edge(&self.graph.edges[i], self.edges[i].relation)
        for i in range(self.pair_count):
            self.add_edge_pair(<EdgePair*>self.pair_finder.pairs.data + i)
        for i in range(self.probes.size // sizeof(Probe)):
            probe = self.probe(i)
            if probe.min_frequency > 1:
                probe.whole = self.probe(probe.single).stated_frequency >= probe.min_frequency
        return 0

    cdef int load(self, bytes packed, list vertices, list edges, size_t max_probes) except -1:
        """Check the input, and fill `self.vertices` and `self.edges` from it."""
        cdef QueryVertex* vertex
        cdef QueryEdge* edge
        cdef Py_ssize_t i, j
        self.graph, self.max_probes = unpack_graph(packed), max_probes
        if len(vertices) != self.graph.vertex_count or len(edges) != self.graph.edge_count:
            raise ValueError("the lists do not fit the packed query")
        self.inputs = packed, tuple(vertices), tuple(edges)
        self.vertices = <QueryVertex*>self.element_buffer.reserve(
            len(vertices) * sizeof(QueryVertex) + len(edges) * sizeof(QueryEdge)
        )
        self.edges = <QueryEdge*>(self.vertices + len(vertices))
        for i in range(len(vertices)):
            vertex = &self.vertices[i]
            types, instances, values, vertex.weight, vertex.type_is_stated = <tuple?>vertices[i]
            substitutes, expansion = <tuple?>types
            vertex.type = make_slot(substitutes, expansion, &vertex.subtypes, i)
            vertex.instance = make_slot(instances, values, &vertex.values, i)
            if not 0 < vertex.weight <= 1:
                raise ValueError("a vertex has no such weight")
            if vertex.type.substitutes and slot_kind(&vertex.type) != TYPE:
                raise ValueError("a vertex has no such type")
            if vertex.instance.substitutes and slot_kind(&vertex.instance) not in (INSTANCE, VALUE):
                raise ValueError("a vertex has no such instance")
            for j in range(min(i, MAX_TWIN_SEARCH)):
                if is_same_slot(&vertex.type, &self.vertices[j].type) and (
                    vertex.type_is_stated == self.vertices[j].type_is_stated
                ):
                    vertex.type.twin = j
                    break
        self.probe_ids.reset(len(edges))
        for i in range(len(edges)):
            edge = &self.edges[i]
            substitutes, expansion = <tuple?>edges[i]
            edge.relation = make_slot(substitutes, expansion, &edge.subrelations, i)
            if slot_kind(&edge.relation) != RELATION:
                raise ValueError("an edge has no relation")
            edge.is_new = is_new_edge(self.probe_ids, &self.graph.edges[i])
            for j in range(min(i, MAX_TWIN_SEARCH)):
                if is_same_slot(&edge.relation, &self.edges[j].relation):
                    edge.relation.twin = j
                    break
        self.pair_count = self.pair_finder.find(&self.graph)
        return 0

    cdef inline Probe* probe(self, Py_ssize_t probe_id) noexcept nogil:
        return <Probe*>self.probes.data + probe_id

    cdef int add_edge(self, const PackedEdge* edge, Slot relation) except -1 nogil:
        cdef QueryVertex* start = &self.vertices[edge.source]
        cdef QueryVertex* end = &self.vertices[edge.target]
        cdef Slot source = start.instance if start.instance.substitutes else start.type
        cdef Slot target = end.instance if end.instance.substitutes else end.type
        cdef double weight = min(start.weight, end.weight)
        if edge.source == edge.target:
            self.add_simple(LOOP, source, relation, EMPTY, weight)
            return 0
        if slot_kind(&source) == VALUE and slot_kind(&target) == VALUE:  # no term has two values
            self.add_simple(EDGE, source, relation, end.type, weight)
            self.add_simple(EDGE, start.type, relation, target, weight)
        else:
            self.add_simple(EDGE, source, relation, target, weight)
        self.add_counted(EDGE, start.type, relation, EMPTY, weight)
        self.add_counted(EDGE, EMPTY, relation, end.type, weight)
        if slot_kind(&source) == INSTANCE:
            self.add_counted(EDGE, source, relation, EMPTY, weight)
        if slot_kind(&target) == INSTANCE:
            self.add_counted(EDGE, EMPTY, relation, target, weight)
        return 0

    cdef int add_counted(
        self, FragmentShape shape, Slot a, Slot b, Slot c, double weight
    ) except -1 nogil:
        """Add a fragment and, from its second occurrence on, the probe for that many repeats.

        The fragment must expand to exactly one term. One with `()` at both ends is ignored.
        """
        if not (a.substitutes or c.substitutes):
            return 0
        cdef i32 probe_id = self.add_simple(shape, a, b, c, weight)
        cdef Probe* single = self.probe(probe_id)
        cdef Probe repeat = single[0]
        cdef u64 hash
        single.query_frequency += 1
        single.stated_frequency += self.is_stated(&a) and self.is_stated(&c)
        if single.query_frequency == 1:
            single.last_repeat = probe_id
        elif single.query_frequency <= MAX_REPEATS:
            repeat.min_frequency, repeat.first_term = single.query_frequency, self.terms.size // 8
            repeat.single = probe_id
            repeat.structural, repeat.necessary, repeat.substituted = True, False, False
            hash = repeat_hash((<u64*>self.terms.data)[single.first_term], repeat.min_frequency)
            if self.probe_ids.intern(hash) == <i64>(self.probes.size // sizeof(Probe)):
                self.link(self.probe_ids.count - 1, single.last_repeat)
                single.last_repeat = self.probe_ids.count - 1
                (<u64*>self.terms.extend(8))[0] = hash
                self.probes.append(&repeat, sizeof(Probe))
        return 0

    cdef int add_edge_pair(self, EdgePair* pair) except -1 nogil:
        """Add the pair with types alone, and then with one instance at a time."""
        cdef QueryVertex* vertices[3]
        vertices[0] = &self.vertices[pair.first.centre]
        vertices[1] = &self.vertices[pair.first.neighbour]
        vertices[2] = &self.vertices[pair.second.neighbour]
        cdef Slot[5] slots = [
            vertices[0].type, self.edges[pair.first.edge].relation, vertices[1].type,
            self.edges[pair.second.edge].relation, vertices[2].type,
        ]
        cdef u32 outward = pair.first.outward | pair.second.outward << 1
        cdef double weight = min(vertices[0].weight, vertices[1].weight, vertices[2].weight)
        cdef int i
        self.add(pair.shape, slots, outward, weight)
        for i in range(2 if pair.shape == PATH else 1):
            if slot_kind(&vertices[i].instance) == INSTANCE:
                slots[2 * i] = vertices[i].instance
                self.add(pair.shape, slots, outward, weight)
                slots[2 * i] = vertices[i].type
        return 0

    cdef i32 add_simple(
        self, FragmentShape shape, Slot a, Slot b, Slot c, double weight
    ) except -1 nogil:
        """`add`, for a VERTEX, an EDGE or a LOOP."""
        cdef Slot[5] slots = [a, b, c, EMPTY, EMPTY]
        return self.add(shape, slots, 0, weight)

    cdef i32 add(
        self, FragmentShape shape, Slot* slots, u32 outward, double weight
    ) except -1 nogil:
        """Add a probe and its parents, unless they are there, and return its id.

        `slots` has five elements, and must not point into `probes`.
        """
        cdef u64[5] hashes
        cdef int i
        cdef Probe new
        new.shape, new.outward = shape, outward
        for i in range(5):
            hashes[i] = concept_hash(slot_code(&slots[i]))
        cdef u64 hash = fragment_hash(&new, hashes)
        cdef Visit* visit = self.visit(hash, slots)
        cdef i32 probe_id = visit.probe_id
        if visit.weight >= weight:
            return probe_id
        visit.weight = weight
        self.initialise(&new, slots, weight)
        if <size_t>probe_id == self.probes.size // sizeof(Probe):
            expand_probe(&new, hashes, self.terms)
            self.probes.append(&new, sizeof(Probe))
            if (
                self.probe_ids.count > self.max_probes
                or self.terms.size // 8 > 10 * self.max_probes
            ):
                refuse_probes(self.max_probes)
        else:
            merge_duplicate(self.probe(probe_id), &new)
        self.add_parts(probe_id, &new, weight)
        self.add_substitutions(probe_id, &new, weight)
        return probe_id

    cdef inline Visit* visit(self, u64 hash, Slot* slots) except NULL nogil:
        """The record of these slots making this probe. A new one has weight 0."""
        cdef u64 twins = 0
        cdef int i
        for i in range(5):
            if slots[i].substitutes or slots[i].expansion:
                twins = twins << 12 | slots[i].twin + 1
        cdef size_t visit_id = self.visit_ids.intern(hash + mix(twins))
        if visit_id == self.visits.size // sizeof(Visit):
            (<Visit*>self.visits.extend(sizeof(Visit)))[0] = Visit(0, self.probe_ids.intern(hash))
        return <Visit*>self.visits.data + visit_id

    cdef void initialise(self, Probe* probe, Slot* slots, double weight) noexcept nogil:
        """Set what follows from the slots. The probe's `shape` must be set already."""
        cdef int i
        memcpy(probe.slots, slots, sizeof(probe.slots))
        probe.min_frequency, probe.query_frequency, probe.original, probe.boost = 1, 0, -1, weight
        probe.owner, probe.doc_freq, probe.weight, probe.given_flags = -1, 0, 0, 0
        probe.substituted, probe.whole, probe.stated_frequency = False, True, 0
        for i in range(5):
            if slots[i].chosen:
                probe.substituted, probe.whole = True, False
                probe.boost = weight * slots[i].substitutes[slots[i].chosen].factor
            probe.whole &= self.is_stated(&slots[i])
        # A pair of edges is never necessary, since a label does not index every pair at a hub.
        probe.necessary = probe.whole and probe.shape < PATH
        probe.structural = not probe.substituted and (
            has_both_ends(probe) or probe.shape == LOOP or slot_kind(&slots[1]) == VALUE
            or slot_kind(&slots[0]) >= INSTANCE or slot_kind(&slots[2]) >= INSTANCE
        )

    cdef inline bint is_stated(self, const Slot* slot) noexcept nogil:
        return slot_kind(slot) != TYPE or self.vertices[slot.element].type_is_stated

    cdef int link(self, i32 child, i32 parent) except -1 nogil:
        cdef i32[2] pair = [child, parent]
        return self.links.append(pair, 8)

    cdef int add_parts(self, i32 child, Probe* probe, double weight) except -1 nogil:
        """Add the parents that leave something out: an end, an edge, or an instance.

        `probe` is a copy of probe `child`, outside `probes`.
        """
        cdef Slot* slots = probe.slots
        cdef Slot[5] with_type
        cdef i32 parent
        cdef int i
        if probe.shape == VERTEX:
            if slots[0].substitutes and slots[1].substitutes:
                self.link(child, self.add_simple(VERTEX, slots[0], EMPTY, EMPTY, weight))
                self.link(child, self.add_simple(VERTEX, EMPTY, slots[1], EMPTY, weight))
            return 0
        if probe.shape == LOOP:
            self.link(child, self.add_simple(EDGE, slots[0], slots[1], EMPTY, weight))
            self.link(child, self.add_simple(EDGE, EMPTY, slots[1], slots[0], weight))
        elif probe.shape >= PATH:
            for i in range(1, 5, 2):  # an edge's relation is in slot i, and its end in the next
                if probe.outward >> (i >> 1) & 1:
                    parent = self.add_simple(EDGE, slots[0], slots[i], slots[i + 1], weight)
                else:
                    parent = self.add_simple(EDGE, slots[i + 1], slots[i], slots[0], weight)
                self.link(child, parent)
        elif slots[0].substitutes and slots[2].substitutes:
            self.link(child, self.add_simple(EDGE, slots[0], slots[1], EMPTY, weight))
            self.link(child, self.add_simple(EDGE, EMPTY, slots[1], slots[2], weight))
        else:
            for i in range(0, 3, 2):
                if slots[i].substitutes:
                    self.link(child, self.add_simple(EDGE, EMPTY, slots[1], EMPTY, weight))
                    if slot_kind(&slots[i]) == TYPE:
                        self.link(child, self.add_simple(VERTEX, slots[i], EMPTY, EMPTY, weight))
                    else:
                        self.link(child, self.add_simple(VERTEX, EMPTY, slots[i], EMPTY, weight))
            return 0
        for i in range(0, 5, 2):
            if slot_kind(&slots[i]) >= INSTANCE:
                memcpy(with_type, slots, sizeof(with_type))
                with_type[i] = self.vertices[slots[i].element].type
                self.link(child, self.add(probe.shape, with_type, probe.outward, weight))
        return 0

    cdef int add_substitutions(self, i32 child, Probe* probe, double weight) except -1 nogil:
        """Add the parents that are broader in one slot, and the thesaurus neighbours.

        `probe` is a copy of probe `child`, outside `probes`.
        """
        cdef Slot* slots = probe.slots
        cdef bint whole = (
            slots[0].substitutes != NULL and slots[1 if probe.shape == VERTEX else 2].substitutes
        )
        cdef u32 current, other
        cdef i32 added
        cdef int i
        if probe.shape > EDGE or (probe.shape == VERTEX and whole):
            return 0
        for i in range(3):
            current = slots[i].chosen
            if (probe.substituted and not current) or (whole and slot_kind(&slots[i]) != INSTANCE):
                continue
            for other in range(1, slots[i].substitute_count):
                slots[i].chosen = other
                if slots[i].substitutes[current].parents >> other & 1:
                    self.link(child, self.add(probe.shape, slots, 0, weight))
                elif slots[i].substitutes[other].flags & RELATED and not current:
                    added = self.add(probe.shape, slots, 0, weight)
                    if (
                        self.probe(added).slots[i].substitutes == slots[i].substitutes
                        and added != child
                    ):
                        self.probe(added).original = child
            slots[i].chosen = current
        return 0
