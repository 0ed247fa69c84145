# A packed keynet as the kernel reads it (keynet/graph/packed.py writes it), and pairs of its edges.

from keynet.fragments.hashing cimport FragmentShape
from keynet.integers cimport u32

cdef extern from *:
    const u32 VALUE_FLAG "0x80000000U"


cdef struct PackedVertex:
    u32 type
    u32 instance  # 0 for none; with VALUE_FLAG set, the number of a value
    u32 impact


cdef struct PackedEdge:
    u32 source  # an index into the vertices
    u32 target
    u32 relation


cdef struct PackedGraph:
    u32 vertex_count
    u32 edge_count
    const PackedVertex* vertices
    const PackedEdge* edges


# An edge, seen from one of its ends. Half-edges sort by all their fields but the last, in order.
cdef struct HalfEdge:
    u32 centre  # the vertex that it is seen from
    u32 outward  # 1 if it leaves the centre, and 0 if it enters
    u32 relation
    u32 neighbour_type
    u32 impact_loss  # FULL_IMPACT less the neighbour's impact, so that the highest sorts first
    u32 neighbour  # the vertex at its other end
    u32 edge  # its index in the graph


cdef struct EdgePair:  # two edges with the same centre
    FragmentShape shape  # PATH or PAIR
    bint emit_unnamed  # False if other pairs give the terms that name no neighbour's instance
    HalfEdge* first  # a fragment may name the instance of this one's neighbour
    HalfEdge* second


cdef inline bint has_value(const PackedVertex* vertex) noexcept nogil:
    return vertex.instance >= VALUE_FLAG


cdef inline bint has_instance(const PackedVertex* vertex) noexcept nogil:
    return 0 < vertex.instance < VALUE_FLAG
