# A label's index terms. A vertex appears in them both as its instance (or value) and as its type.
#
#   vertex               every ancestor of its type, with every ancestor of its instance
#   edge with one `()`   every ancestor of the other end, with every ancestor of the relation
#   loop                 the same
#   repeats              a type alone or an edge with one `()`, for the second to the fourth time
#   whole edge           its own types and relation, with the ancestors of one instance at a time
#   two edges            its own types and relations, with the ancestors of at most one instance
#
# Indexing the last two under the ancestors of their types and relations as well would multiply
# their terms by hundreds. The query is expanded instead; see probe_terms.pxi. A term's impact is
# the least impact of its vertices, and a term that arises several times keeps the highest.
# words.pxi adds the terms of a label's words. Its id is a term too, and its boost is two.

from xxhash import xxh3_64_intdigest

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport log2, lround
from libc.string cimport memcpy, memset

from keynet.fragments.graphs cimport (
    VALUE_FLAG, EdgePair, PackedGraph, PackedVertex, has_instance, has_value,
)
from keynet.fragments.hashing cimport (
    EDGE, INSTANCE, LOOP, MAX_REPEATS, PATH, RELATION, TYPE, VALUE_NUMBER, VERTEX, WILDCARD,
    concept_hash, edge_pair_hash, kind_of, make_code, mix, repeat_hash, simple_hash, word_hash,
)
from keynet.integers cimport i64, u8, u32, u64
from keynet.layout cimport BOOST_DIGIT_TERM, BOOST_STEPS, FULL_IMPACT, PLAIN_BOOST

cdef enum:
    # The ancestors of a vertex's instance lose one part in this many of its impact, so that a label
    # which names a concept outright comes before one which only implies it.
    ANCESTOR_DISCOUNT = 16


cdef struct Lineage:  # a range of `LabelBatch.hashes`: the concept itself, then its ancestors
    u32 start
    u32 count


cdef struct OwnTerms:
    u64 id_term
    u32 boost_level


def id_term(str label_id not None):
    """The term of the label that has this id."""
    return word_hash(~<u64>xxh3_64_intdigest(label_id.encode("utf-8", "surrogatepass")))


cdef inline u32 boost_level(double boost) noexcept:
    if boost == 1 or not 1e-9 < boost < 1e9:
        return PLAIN_BOOST
    return min(max(lround(log2(boost) * BOOST_STEPS) + PLAIN_BOOST, 0), 2 * PLAIN_BOOST - 1)


@cython.final
cdef class Fragmenter:
    """Cuts packed labels into index terms.

    `lineages[code]` is an array of 64-bit codes: the concept's, then its ancestors'.
    Unless `nested`, no instance has a parent, and instances are not looked up.
    """

    cdef object lineages
    cdef bint nested

    def __cinit__(self, lineages, bint nested):
        self.lineages, self.nested = lineages, nested

    def batch(self, labels, own_words, names, bint instances_have_names):
        """Look up all that these packed labels need, so that any thread can then cut them.

        `own_words` has each label's serial, the stems of its title and its text, its id and boost.
        `names[code]` has the stems of an instance or a value, as `WordCutter.add_name` takes them.
        """
        return LabelBatch(self, labels, own_words, names, instances_have_names)


@cython.final
cdef class LabelBatch:
    """Packed labels with the lineages of their concepts. It cuts them without the GIL."""

    cdef tuple labels  # which `graphs` points into
    cdef Buffer graphs  # PackedGraph, by label
    cdef Buffer lineage_buffer  # Lineage: each label's types, instances and relations, end to end
    cdef Buffer own_terms  # OwnTerms, by label
    cdef Buffer hash_buffer
    cdef u64* hashes
    cdef Interner concept_ids
    cdef Buffer concept_lineages  # Lineage, by concept id
    cdef size_t labels_cut, lineages_used
    cdef EdgePairFinder pair_finder
    cdef WordCutter word_cutter
    # The label in hand, and the lineage of each of its types, instances and relations:
    cdef PackedGraph graph
    cdef Lineage* types
    cdef Lineage* instances
    cdef Lineage* relations
    # Its terms so far:
    cdef Interner term_ids, seen_edges
    cdef Buffer impacts, frequencies  # u8, by term id
    cdef u8 impact  # of the terms that are being emitted
    # What `next_terms` returns:
    cdef Buffer all_counts, all_hashes, all_impacts

    def __cinit__(
        self, Fragmenter fragmenter not None, labels, own_words, names, bint instances_have_names
    ):
        cdef OwnTerms own
        self.word_cutter, self.own_terms = WordCutter(), Buffer()
        self.labels, self.graphs, self.pair_finder = tuple(labels), Buffer(), EdgePairFinder()
        self.hash_buffer, self.lineage_buffer, self.concept_lineages = Buffer(), Buffer(), Buffer()
        self.concept_ids, self.term_ids, self.seen_edges = Interner(), Interner(), Interner()
        self.impacts, self.frequencies = Buffer(), Buffer()
        self.all_counts, self.all_hashes, self.all_impacts = Buffer(), Buffer(), Buffer()
        for packed, (serial, title, text, key, boost) in zip(self.labels, own_words, strict=True):
            own = OwnTerms(id_term(key), boost_level(boost))
            self.own_terms.append(&own, sizeof(OwnTerms))
            self.graph = unpack_graph(<bytes?>packed)
            self.graphs.append(&self.graph, sizeof(PackedGraph))
            self.load_lineages(fragmenter)
            self.load_names(names, serial, instances_have_names)
            self.word_cutter.end_label(<bytes?>title, <bytes?>text)
        self.hashes = <u64*>self.hash_buffer.data

    def next_terms(self, size_t enough):
        """The terms of the next labels, up to the one with which they are more than `enough`.

        Returns each label's number of terms in 32 bits, and then all their hashes and all their
        impacts, a byte each. After the last label all three are empty.
        """
        cdef size_t label_count = len(self.labels)
        self.all_counts.size = self.all_hashes.size = self.all_impacts.size = 0
        with nogil:
            while self.labels_cut < label_count and self.all_impacts.size <= enough:
                self.cut_next()
                self.all_counts.append(&self.term_ids.count, 4)
                self.all_hashes.append(self.term_ids.keys.data, 8 * <size_t>self.term_ids.count)
                self.all_impacts.append(self.impacts.data, self.impacts.size)
        cdef bytes hashes = PyBytes_FromStringAndSize(NULL, self.all_hashes.size)
        cdef char* target = PyBytes_AS_STRING(hashes)
        with nogil:  # they may be megabytes
            memcpy(target, self.all_hashes.reserve(0), self.all_hashes.size)
        return self.all_counts.to_bytes(), hashes, self.all_impacts.to_bytes()

    cdef int cut_next(self) except -1 nogil:
        cdef Py_ssize_t i
        self.graph = (<PackedGraph*>self.graphs.data)[self.labels_cut]
        self.types = <Lineage*>self.lineage_buffer.data + self.lineages_used
        self.instances = self.types + self.graph.vertex_count
        self.relations = self.instances + self.graph.vertex_count
        self.labels_cut += 1
        self.lineages_used += 2 * <size_t>self.graph.vertex_count + self.graph.edge_count
        self.term_ids.reset(64 * self.graph.edge_count + 16 * self.graph.vertex_count)
        self.seen_edges.reset(self.graph.edge_count)
        self.impacts.size = self.frequencies.size = 0
        for i in range(self.graph.vertex_count):
            self.emit_vertex(i)
        for i in range(self.graph.edge_count):
            if is_new_edge(self.seen_edges, &self.graph.edges[i]):
                self.emit_edge(i)
        for i in range(self.pair_finder.find(&self.graph)):
            self.emit_edge_pair(<EdgePair*>self.pair_finder.pairs.data + i)
        self.emit_own((<OwnTerms*>self.own_terms.data)[self.labels_cut - 1])
        return self.word_cutter.cut_next(self.term_ids, self.impacts)

    cdef int emit_own(self, OwnTerms own) except -1 nogil:
        self.impact = FULL_IMPACT
        self.emit(own.id_term)
        if own.boost_level != PLAIN_BOOST:
            self.impact = own.boost_level % FULL_IMPACT + 1
            self.emit(BOOST_DIGIT_TERM)
            self.impact = own.boost_level // FULL_IMPACT + 1
            self.emit(BOOST_DIGIT_TERM + 1)
        return 0

    cdef int load_names(self, names, u64 serial, bint instances_have_names) except -1:
        """Give the word cutter those of `self.graph`."""
        cdef const PackedVertex* vertex
        cdef u64 code
        cdef u32 i
        for i in range(self.graph.vertex_count):
            vertex = &self.graph.vertices[i]
            if has_value(vertex) or (has_instance(vertex) and instances_have_names):
                code = make_code(
                    VALUE_NUMBER if has_value(vertex) else INSTANCE, vertex.instance & ~VALUE_FLAG
                )
                self.word_cutter.add_name(names[code], serial, vertex.impact)
        return 0

    cdef int load_lineages(self, Fragmenter fragmenter) except -1:
        """Append those of `self.graph` to `lineage_buffer`."""
        cdef u32 i, instance, vertices = self.graph.vertex_count
        cdef Lineage* types = <Lineage*>self.lineage_buffer.extend(
            sizeof(Lineage) * (2 * <size_t>vertices + self.graph.edge_count)
        )
        cdef Lineage* instances = types + vertices
        cdef Lineage* relations = instances + vertices
        for i in range(vertices):
            types[i] = self.load(fragmenter, make_code(TYPE, self.graph.vertices[i].type))
            instance = self.graph.vertices[i].instance
            if instance & VALUE_FLAG:
                instances[i] = self.load(fragmenter, make_code(VALUE_NUMBER, instance ^ VALUE_FLAG))
            elif instance:
                instances[i] = self.load(fragmenter, make_code(INSTANCE, instance))
            else:
                instances[i] = Lineage(0, 0)
        for i in range(self.graph.edge_count):
            relations[i] = self.load(fragmenter, make_code(RELATION, self.graph.edges[i].relation))
        return 0

    cdef Lineage load(self, Fragmenter fragmenter, u64 code) except *:
        """Where in `hash_buffer` a concept and its ancestors are. They are appended if new."""
        cdef Lineage lineage = Lineage(self.hash_buffer.size // 8, 1)
        if kind_of(code) == INSTANCE and not fragmenter.nested:
            (<u64*>self.hash_buffer.extend(8))[0] = concept_hash(code)
            return lineage
        cdef size_t concept_id = self.concept_ids.intern(mix(code)), i
        if concept_id < self.concept_lineages.size // sizeof(Lineage):
            return (<Lineage*>self.concept_lineages.data)[concept_id]
        cdef bytes stored = fragmenter.lineages[code]
        lineage.count = len(stored) // 8  # len() raises on None, so it comes before the next line
        cdef const u64* codes = <const u64*>PyBytes_AS_STRING(stored)
        cdef u64* hashes = <u64*>self.hash_buffer.extend(8 * <size_t>lineage.count)
        for i in range(lineage.count):
            hashes[i] = concept_hash(codes[i])
        self.concept_lineages.append(&lineage, sizeof(Lineage))
        return lineage

    cdef inline u64 hash_at(self, Lineage lineage, u32 index) noexcept nogil:
        """The concept's hash at index 0, then its ancestors', and WILDCARD past the last."""
        return self.hashes[lineage.start + index] if index < lineage.count else WILDCARD

    cdef inline i64 emit(self, u64 hash) except -1 nogil:
        """Add a term at `self.impact`, or raise it to that. Returns its id."""
        cdef size_t term_id = self.term_ids.intern(hash)
        if term_id == self.impacts.size:
            (<u8*>self.impacts.extend(1))[0] = self.impact
        elif (<u8*>self.impacts.data)[term_id] < self.impact:
            (<u8*>self.impacts.data)[term_id] = self.impact
        return term_id

    cdef inline int emit_counted(self, u64 hash) except -1 nogil:
        """Emit a term and, from its second occurrence on, the term for that many repeats.

        A repeat has the full impact, so that the order of vertices and edges cannot matter.
        """
        cdef size_t term_id = self.emit(hash), more
        if term_id >= self.frequencies.size:
            more = term_id + 256 - self.frequencies.size
            memset(self.frequencies.extend(more), 0, more)
        cdef u8* frequency = <u8*>self.frequencies.data + term_id
        cdef u8 impact = self.impact
        if frequency[0] < MAX_REPEATS:
            frequency[0] += 1
            if frequency[0] > 1:
                self.impact = FULL_IMPACT
                self.emit(repeat_hash(hash, frequency[0]))
                self.impact = impact
        return 0

    cdef int emit_vertex(self, u32 vertex) except -1 nogil:
        cdef Lineage types = self.types[vertex], instances = self.instances[vertex]
        cdef u32 t, i
        cdef const PackedVertex* packed = &self.graph.vertices[vertex]
        cdef u8 own = packed.impact
        cdef u8 implied = own - own // ANCESTOR_DISCOUNT * has_instance(packed)
        cdef u64 type_hash
        for t in range(types.count + 1):
            type_hash = self.hash_at(types, t)
            for i in range(instances.count):
                self.impact = implied if i else own
                self.emit(simple_hash(VERTEX, type_hash, self.hash_at(instances, i), WILDCARD))
            self.impact = own
            self.emit_counted(simple_hash(VERTEX, type_hash, WILDCARD, WILDCARD))
        return 0

    cdef int emit_edge(self, u32 edge) except -1 nogil:
        cdef u32 source = self.graph.edges[edge].source, target = self.graph.edges[edge].target
        cdef Lineage relations = self.relations[edge]
        cdef Lineage[2] sources = [self.types[source], self.instances[source]]
        cdef Lineage[2] targets = [self.types[target], self.instances[target]]
        cdef u32 r, form, i
        cdef u64 relation, end
        self.impact = min(self.graph.vertices[source].impact, self.graph.vertices[target].impact)
        for r in range(relations.count):
            relation = self.hash_at(relations, r)
            self.emit_counted(simple_hash(EDGE, WILDCARD, relation, WILDCARD))
            if source == target:
                self.emit(simple_hash(LOOP, WILDCARD, relation, WILDCARD))
            for form in range(2):  # each end as its type, and then as its instance
                for i in range(sources[form].count):
                    end = self.hash_at(sources[form], i)
                    self.emit_counted(simple_hash(EDGE, end, relation, WILDCARD))
                    if source == target:
                        self.emit(simple_hash(LOOP, end, relation, WILDCARD))
                for i in range(targets[form].count):
                    end = self.hash_at(targets[form], i)
                    self.emit_counted(simple_hash(EDGE, WILDCARD, relation, end))
        if source != target:
            self.emit_whole_edge(source, self.hash_at(relations, 0), target)
        return 0

    cdef int emit_whole_edge(self, u32 source, u64 relation, u32 target) except -1 nogil:
        """Emit the terms that have both ends.

        Of two instances, only one at a time gives way to its ancestors. A value's ancestors are its
        range buckets, and all of them go with every ancestor of an instance, since a range must
        match all its values alike. No term has two values.
        """
        cdef Lineage sources = self.instances[source], targets = self.instances[target]
        cdef u64 source_type = self.hash_at(self.types[source], 0)
        cdef u64 target_type = self.hash_at(self.types[target], 0)
        cdef u32 values = (
            has_value(&self.graph.vertices[source]) + has_value(&self.graph.vertices[target])
        )
        cdef u32 i, j
        cdef u64 start
        self.emit(simple_hash(EDGE, source_type, relation, target_type))
        for j in range(targets.count):
            self.emit(simple_hash(EDGE, source_type, relation, self.hash_at(targets, j)))
        for i in range(sources.count):
            start = self.hash_at(sources, i)
            self.emit(simple_hash(EDGE, start, relation, target_type))
            if values < 2:
                for j in range(targets.count if values or i == 0 else min(targets.count, 1)):
                    self.emit(simple_hash(EDGE, start, relation, self.hash_at(targets, j)))
        return 0

    cdef int emit_edge_pair(self, EdgePair* pair) except -1 nogil:
        cdef u32 centre = pair.first.centre
        cdef u32 first = pair.first.neighbour, second = pair.second.neighbour
        cdef u32 outward = pair.first.outward | pair.second.outward << 1, i
        cdef const PackedVertex* vertices = self.graph.vertices
        cdef u64[5] slots = [
            self.hash_at(self.types[centre], 0),
            self.hash_at(self.relations[pair.first.edge], 0), self.hash_at(self.types[first], 0),
            self.hash_at(self.relations[pair.second.edge], 0), self.hash_at(self.types[second], 0),
        ]
        self.impact = min(vertices[centre].impact, vertices[first].impact, vertices[second].impact)
        if pair.emit_unnamed:
            self.emit(edge_pair_hash(pair.shape, slots, outward))
            for i in range(self.instances[centre].count * has_instance(&vertices[centre])):
                slots[0] = self.hash_at(self.instances[centre], i)
                self.emit(edge_pair_hash(pair.shape, slots, outward))
            slots[0] = self.hash_at(self.types[centre], 0)
        if pair.shape == PATH and has_instance(&vertices[first]):
            for i in range(self.instances[first].count):
                slots[2] = self.hash_at(self.instances[first], i)
                self.emit(edge_pair_hash(PATH, slots, outward))
        return 0
