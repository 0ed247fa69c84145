# Reading a packed keynet.

from cpython.bytes cimport PyBytes_AS_STRING

from keynet.fragments.graphs cimport PackedEdge, PackedGraph, PackedVertex
from keynet.fragments.hashing cimport mix
from keynet.integers cimport i64, u32, u64
from keynet.layout cimport FULL_IMPACT


cdef PackedGraph unpack_graph(bytes packed) except *:
    """Check a packed keynet, and point into it. The result is valid while `packed` is alive."""
    cdef const u32* words = <const u32*>PyBytes_AS_STRING(packed)
    cdef PackedGraph graph
    cdef u32 i
    if len(packed) < 8 or <u64>len(packed) != 8 + 12 * (<u64>words[0] + words[1]):
        raise ValueError("a packed keynet has the wrong length")
    graph.vertex_count, graph.edge_count = words[0], words[1]
    graph.vertices = <const PackedVertex*>(words + 2)
    graph.edges = <const PackedEdge*>(graph.vertices + graph.vertex_count)
    for i in range(graph.vertex_count):
        if not 1 <= graph.vertices[i].impact <= FULL_IMPACT:
            raise ValueError("a packed vertex has no such impact")
    for i in range(graph.edge_count):
        if max(graph.edges[i].source, graph.edges[i].target) >= graph.vertex_count:
            raise ValueError("a packed edge has no such vertex")
    return graph


cdef inline bint is_new_edge(Interner seen, const PackedEdge* edge) except -1 nogil:
    """Add the edge to `seen`. False if it was there, so that an edge stated twice counts once."""
    cdef i64 next_id = seen.count
    return seen.intern(mix(mix(<u64>edge.source << 32 | edge.target) + edge.relation)) == next_id
