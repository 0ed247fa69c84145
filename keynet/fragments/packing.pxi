# The loops over a write's labels, before they are stored.
#
# Packing a plain label (keynet/graph/plain.py), whose types and relations have been seen before,
# is a short cut through node/registration/labels.py. It gives the same bytes or nothing, so
# every unusual label, and every error, is left to the Python there.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.string cimport memcmp, memcpy, memset

from keynet.fragments.graphs cimport PackedEdge, PackedGraph, PackedVertex
from keynet.fragments.hashing cimport RELATION, TYPE, make_code, mix
from keynet.integers cimport u8, u32, u64
from keynet.layout cimport FULL_IMPACT

cdef enum:
    SPELLING_BYTES = 50
    MAX_SLOTS = 1 << 19


cdef struct VertexSpelling:  # a vertex as it is given, in 56 bytes
    u32 type
    u8 instance_size  # 0 if the vertex has no instance, or if its texts do not fit
    u8 name_size
    char[SPELLING_BYTES] texts  # the two in UTF-8, and then zeros


cdef struct VertexSlot:
    VertexSpelling spelling
    u32 type
    u32 instance


cdef int spell(VertexSpelling* spelling, u32 type_number, str instance, str name) except -1:
    cdef Py_ssize_t instance_size, name_size
    cdef const char* instance_text = PyUnicode_AsUTF8AndSize(instance, &instance_size)
    cdef const char* name_text = PyUnicode_AsUTF8AndSize(name, &name_size)
    memset(spelling, 0, sizeof(VertexSpelling))
    spelling.type = type_number
    if instance_size + name_size <= SPELLING_BYTES:
        spelling.instance_size, spelling.name_size = instance_size, name_size
        memcpy(spelling.texts, instance_text, instance_size)
        memcpy(spelling.texts + instance_size, name_text, name_size)
    return 0


@cython.final
cdef class PlainPacker:
    """`types` and `relations` have numbers by spelling, and `resolved` is a cache of `resolve`.

    That takes (type's number or 0, instance's text, name). It gives (type's number, instance's
    number, keys to rewrite or None), or None. It is called once the label's shape has proved sound.
    """

    cdef dict types, relations, resolved
    cdef Interner distinct_edges
    cdef Buffer spellings  # VertexSpelling: those of the label in hand
    # A direct-mapped cache before `resolved`. In a large dict a look-up waits for memory five
    # times in turn; here it waits once, and for all of a label's vertices together.
    cdef Buffer slots  # VertexSlot
    cdef size_t slot_count

    def __cinit__(self, dict types not None, dict relations not None, dict resolved not None):
        self.types, self.relations, self.resolved = types, relations, resolved
        self.distinct_edges, self.spellings, self.slots = Interner(), Buffer(), Buffer()

    def pack(self, list vertices not None, list edges not None, resolve):
        """The packed form and the number of its vertices and distinct edges; or else None."""
        cdef tuple given = tuple(vertices), given_edges = tuple(edges)
        cdef Py_ssize_t count = len(given), i
        if count >> 16:
            return None
        if self.slot_count <= 2 * <size_t>len(self.resolved) and self.slot_count < MAX_SLOTS:
            self.slot_count = max(32, 4 * self.slot_count)
            self.slots.zeroed(sizeof(VertexSlot) * self.slot_count)
        cdef bytes packed = PyBytes_FromStringAndSize(NULL, 8 + 12 * (count + len(given_edges)))
        cdef u32* counts = <u32*>PyBytes_AS_STRING(packed)
        cdef PackedVertex* out = <PackedVertex*>(counts + 2)
        cdef VertexSpelling* spellings = <VertexSpelling*>self.spellings.reserve(
            sizeof(VertexSpelling) * count
        )
        cdef VertexSlot* slot
        cdef dict indexes = {}
        counts[0], counts[1] = count, len(given_edges)
        for i in range(count):
            vertex = given[i]
            indexes[vertex.id] = i
            type_name, instance = vertex.type, vertex.instance
            if type_name is None:
                number = 0 if instance else None
            else:
                number = self.types.get(type_name)
            if number is None:
                return None
            out[i] = PackedVertex(number, 0, FULL_IMPACT)
            spell(&spellings[i], out[i].type, instance, vertex.name)
        if len(indexes) != count:
            return None
        if not self.pack_edges(given_edges, indexes, <PackedEdge*>(out + count)):
            return None
        for i in range(count):  # a loop of its own, so that its waits for memory overlap
            slot = self.slot(&spellings[i])
            if spellings[i].instance_size and not memcmp(slot, &spellings[i], sizeof(spellings[i])):
                out[i].type, out[i].instance = slot.type, slot.instance
        for i in range(count):
            if not out[i].instance and given[i].instance:
                key = out[i].type, given[i].instance, given[i].name
                found = self.resolved.get(key) or resolve(key)
                if found is None or found[2]:
                    return None
                out[i].type, out[i].instance = found[0], found[1]
                self.slot(&spellings[i])[0] = VertexSlot(spellings[i], out[i].type, out[i].instance)
        return packed, count + self.distinct_edges.count

    cdef inline VertexSlot* slot(self, const VertexSpelling* spelling) noexcept:
        cdef u64 hash = 0
        cdef size_t i
        for i in range(sizeof(VertexSpelling) // 8):
            hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15ULL + (<const u64*>spelling)[i]
        return <VertexSlot*>self.slots.data + (mix(hash) & (self.slot_count - 1))

    cdef bint pack_edges(self, tuple edges, dict indexes, PackedEdge* out) except -1:
        self.distinct_edges.reset(len(edges))
        for edge in edges:
            source, target = indexes.get(edge.source), indexes.get(edge.target)
            relation = self.relations.get(edge.type)
            if source is None or target is None or relation is None:
                return False
            out[0] = PackedEdge(source, target, relation)
            self.distinct_edges.intern(
                mix(<u64>out.source << 48 | <u64>out.target << 32 | out.relation)
            )
            out += 1
        return True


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
