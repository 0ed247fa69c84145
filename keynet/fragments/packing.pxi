# The loops over a write's labels, before they are stored.
#
# Packing a plain label (scanning.pxi), whose types and relations have been seen before, is a short
# cut through node/registration/labels.py. It gives the same bytes or nothing, so every unusual
# label, and every error, is left to the Python there.

import json

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.string cimport memchr, memcmp, memcpy, memset

from keynet.fragments.graphs cimport PackedEdge, PackedGraph, PackedVertex
from keynet.fragments.hashing cimport INSTANCE, RELATION, TYPE, make_code, mix
from keynet.fragments.scanning cimport EdgeSpans, Span, VertexSpans
from keynet.integers cimport i64, u8, u32, u64
from keynet.layout cimport FULL_IMPACT

cdef enum:
    SPELLING_BYTES = 49
    MIN_SLOTS = 1 << 9
    MAX_SLOTS = 1 << 19


cdef struct Spelling:  # a concept as it is given, in 56 bytes
    u32 type  # of an instance
    u8 kind  # 0 if the texts do not fit
    u8 text_size
    u8 name_size
    char[SPELLING_BYTES] texts  # the two, and then zeros


cdef struct SpellingSlot:
    Spelling spelling
    u32 type
    u32 number


cdef inline void spell(Spelling* out, u8 kind, u32 type_number, Span text, Span name) noexcept:
    memset(out, 0, sizeof(Spelling))
    if text.size and text.size + name.size <= SPELLING_BYTES:
        out.type, out.kind, out.text_size, out.name_size = type_number, kind, text.size, name.size
        memcpy(out.texts, text.start, text.size)
        if name.size:
            memcpy(out.texts + text.size, name.start, name.size)


cdef inline bint holds(const SpellingSlot* slot, const Spelling* spelling) noexcept:
    return spelling.kind != 0 and memcmp(&slot.spelling, spelling, sizeof(Spelling)) == 0


cdef inline u64 span_hash(Span span) noexcept:
    cdef u64 hash = 0
    cdef size_t i
    for i in range(span.size):
        hash = hash * 257 + <u8>span.start[i]
    return mix(hash)


cdef str span_text(Span span):
    if not span.size:
        return ""
    text = PyUnicode_DecodeUTF8(span.start, span.size, NULL)
    return json.loads(f'"{text}"') if memchr(span.start, c'\\', span.size) else text


@cython.final
cdef class PlainPacker:
    """`types` and `relations` have numbers by spelling, and `resolved` is a cache of `resolve`.

    That takes (type's number or 0, instance's text, name). It gives (type's number, instance's
    number, keys to rewrite or None), or None. It is called once the label's shape has proved sound.
    """

    cdef dict types, relations, resolved
    cdef PlainScanner scanner
    cdef bytes body  # which the scanner's spans point into; None unless it is plain
    cdef Interner vertex_ids, distinct_edges
    cdef Buffer spellings  # Spelling: those of the label's instances
    # A direct-mapped cache before the three dicts. It needs no Python strings, and where a large
    # dict waits for memory five times in turn, it waits once for all of a label's vertices.
    cdef Buffer slots  # SpellingSlot
    cdef size_t slot_count

    def __cinit__(self, dict types not None, dict relations not None, dict resolved not None):
        self.types, self.relations, self.resolved = types, relations, resolved
        self.scanner, self.vertex_ids, self.distinct_edges = PlainScanner(), Interner(), Interner()
        self.spellings, self.slots = Buffer(), Buffer()

    def scan(self, bytes body not None):
        """The id, title and url in a label's JSON, each "" if absent. None if it is not plain."""
        cdef PlainScanner scanner = self.scanner
        self.body = None
        if not scanner.scan(PyBytes_AS_STRING(body), len(body)):
            return None
        self.body = body
        return span_text(scanner.id), span_text(scanner.title), span_text(scanner.url)

    def pack(self, resolve):
        """The scanned label's packed form and its count of vertices and distinct edges; or None.

        `resolve` must not use this packer.
        """
        cdef size_t vertices = self.scanner.vertices.size // sizeof(VertexSpans)
        cdef size_t edges = self.scanner.edges.size // sizeof(EdgeSpans)
        if self.body is None or vertices >> 16:
            return None
        if self.slot_count <= 2 * <size_t>len(self.resolved) and self.slot_count < MAX_SLOTS:
            self.slot_count = max(<size_t>MIN_SLOTS, 4 * self.slot_count)
            self.slots.zeroed(sizeof(SpellingSlot) * self.slot_count)
        cdef bytes packed = PyBytes_FromStringAndSize(NULL, 8 + 12 * (vertices + edges))
        cdef u32* counts = <u32*>PyBytes_AS_STRING(packed)
        cdef PackedVertex* out = <PackedVertex*>(counts + 2)
        counts[0], counts[1] = vertices, edges
        if (
            self.pack_types(out, vertices)
            and self.pack_edges(<PackedEdge*>(out + vertices), edges)
            and self.pack_instances(out, vertices, resolve)
        ):
            return packed, vertices + self.distinct_edges.count
        return None

    cdef bint pack_types(self, PackedVertex* out, size_t count) except -1:
        """It also numbers the vertices' ids."""
        cdef const VertexSpans* given = <VertexSpans*>self.scanner.vertices.data
        cdef size_t i
        cdef u8 initial
        self.vertex_ids.reset(count)
        for i in range(count):
            initial = given[i].id.start[0]
            if (initial == 0x20 or initial >= 0x80) and span_text(given[i].id).isspace():
                return False
            if self.vertex_ids.intern(span_hash(given[i].id)) != <i64>i:
                return False
            out[i] = PackedVertex(0, 0, FULL_IMPACT)
            if given[i].type.size:
                out[i].type = self.number(TYPE, given[i].type)
                if not out[i].type:
                    return False
        return True

    cdef bint pack_edges(self, PackedEdge* out, size_t count) except -1:
        cdef const EdgeSpans* given = <EdgeSpans*>self.scanner.edges.data
        cdef size_t i
        self.distinct_edges.reset(count)
        for i in range(count):
            out[i].relation = self.number(RELATION, given[i].type)
            if not (
                out[i].relation
                and self.find_vertex(given[i].source, &out[i].source)
                and self.find_vertex(given[i].target, &out[i].target)
            ):
                return False
            self.distinct_edges.intern(
                mix(<u64>out[i].source << 48 | <u64>out[i].target << 32 | out[i].relation)
            )
        return True

    cdef inline bint find_vertex(self, Span id, u32* index) except -1:
        cdef u32 count = self.vertex_ids.count
        index[0] = self.vertex_ids.intern(span_hash(id))
        if index[0] >= count:
            return False
        cdef Span found = (<VertexSpans*>self.scanner.vertices.data)[index[0]].id
        return found.size == id.size and memcmp(found.start, id.start, id.size) == 0

    cdef bint pack_instances(self, PackedVertex* out, size_t count, resolve) except -1:
        cdef const VertexSpans* given = <VertexSpans*>self.scanner.vertices.data
        cdef Spelling* spellings = <Spelling*>self.spellings.reserve(sizeof(Spelling) * count)
        cdef SpellingSlot* slot
        cdef size_t i
        for i in range(count):
            spell(&spellings[i], INSTANCE, out[i].type, given[i].instance, given[i].name)
        for i in range(count):  # a loop of its own, so that its waits for memory overlap
            slot = self.slot(&spellings[i])
            if holds(slot, &spellings[i]):
                out[i].type, out[i].instance = slot.type, slot.number
        for i in range(count):
            if given[i].instance.size and not out[i].instance:
                key = out[i].type, span_text(given[i].instance), span_text(given[i].name)
                found = self.resolved.get(key) or resolve(key)
                if found is None or found[2]:
                    return False
                out[i].type, out[i].instance = found[0], found[1]
                slot = self.slot(&spellings[i])
                slot[0] = SpellingSlot(spellings[i], out[i].type, out[i].instance)
        return True

    cdef inline i64 number(self, u8 kind, Span text) except -1:
        """Of a type or a relation; 0 if it has not been seen so spelled."""
        cdef Spelling spelling
        spell(&spelling, kind, 0, text, Span(NULL, 0))
        cdef SpellingSlot* slot = self.slot(&spelling)
        if holds(slot, &spelling):
            return slot.number
        cdef u32 number = (self.types if kind == TYPE else self.relations).get(span_text(text), 0)
        if number:
            slot[0] = SpellingSlot(spelling, 0, number)
        return number

    cdef inline SpellingSlot* slot(self, const Spelling* spelling) noexcept:
        cdef u64[7] words
        cdef u64 hash = 0
        cdef int i
        memcpy(words, spelling, sizeof(words))
        for i in range(7):
            hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15ULL + words[i]
        return <SpellingSlot*>self.slots.data + (mix(hash) & (self.slot_count - 1))


def concepts_in(labels):
    """The codes of the types and relations in these packed labels."""
    cdef Interner seen = Interner()
    cdef PackedGraph graph
    cdef u32 i
    for packed in labels:
        graph = unpack_graph(<bytes?>packed)
        for i in range(graph.vertex_count):
            seen.intern(make_code(TYPE, graph.vertices[i].type))
        for i in range(graph.edge_count):
            seen.intern(make_code(RELATION, graph.edges[i].relation))
    return {(<u64*>seen.keys.data)[i] for i in range(seen.count)}
