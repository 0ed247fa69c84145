# Finding the pairs of edges that make a keynet's two-edge fragments.
#
# Such a fragment names at most one instance, so of its second edge only the *class* matters: the
# direction, the relation and the neighbour's type. Each edge at a vertex is therefore paired with
# one edge of each class, not with every edge, and with the first MAX_CLASSES classes alone. That
# keeps the work at a hub linear, and the result independent of vertex ids and order.

cimport cython
from libc.stdlib cimport qsort

from keynet.fragments.graphs cimport EdgePair, HalfEdge, PackedEdge, PackedGraph, PackedVertex
from keynet.fragments.hashing cimport PAIR, PATH, FragmentShape
from keynet.integers cimport u32
from keynet.layout cimport FULL_IMPACT

cdef enum:
    MAX_CLASSES = 12
    MAX_PARALLEL = 8  # of the edges between two vertices, this many are paired with each other


cdef int compare_half_edges(const void* left, const void* right) noexcept nogil:
    """For qsort: by centre, then class, then highest impact, then neighbour."""
    cdef const u32* a = <const u32*>left
    cdef const u32* b = <const u32*>right
    cdef int i
    for i in range(6):
        if a[i] != b[i]:
            return -1 if a[i] < b[i] else 1
    return 0


cdef int compare_neighbours(const void* left, const void* right) noexcept nogil:
    """For qsort, on pointers to half-edges: by neighbour, then as `compare_half_edges`."""
    cdef const HalfEdge* a = (<const HalfEdge**>left)[0]
    cdef const HalfEdge* b = (<const HalfEdge**>right)[0]
    if a.neighbour != b.neighbour:
        return -1 if a.neighbour < b.neighbour else 1
    return compare_half_edges(a, b)


cdef inline bint same_class(const HalfEdge* a, const HalfEdge* b) noexcept nogil:
    return (
        a.outward == b.outward and a.relation == b.relation and a.neighbour_type == b.neighbour_type
    )


@cython.final
cdef class EdgePairFinder:
    cdef Buffer half_edges  # HalfEdge
    cdef Buffer by_neighbour  # HalfEdge*
    cdef Buffer pairs  # EdgePair

    def __cinit__(self):
        self.half_edges, self.by_neighbour, self.pairs = Buffer(), Buffer(), Buffer()

    cdef Py_ssize_t find(self, PackedGraph* graph) except -1 nogil:
        """Fill `pairs`, and return their number. They are valid until the next call."""
        cdef HalfEdge* halves = <HalfEdge*>self.half_edges.reserve(
            2 * sizeof(HalfEdge) * graph.edge_count
        )
        cdef const PackedEdge* edge
        cdef const PackedVertex* vertex
        cdef u32 count = 0, distinct = 0, start = 0, i, outward, neighbour
        for i in range(graph.edge_count):
            edge = &graph.edges[i]
            if edge.source != edge.target:
                for outward in range(2):
                    neighbour = edge.target if outward else edge.source
                    vertex = &graph.vertices[neighbour]
                    halves[count] = HalfEdge(
                        edge.source + edge.target - neighbour, outward, edge.relation,
                        vertex.type, FULL_IMPACT - vertex.impact, neighbour, i,
                    )
                    count += 1
        qsort(halves, count, sizeof(HalfEdge), compare_half_edges)
        for i in range(count):
            if distinct == 0 or compare_half_edges(&halves[distinct - 1], &halves[i]) != 0:
                halves[distinct] = halves[i]
                distinct += 1
        self.pairs.size = 0
        for i in range(1, distinct + 1):
            if i == distinct or halves[i].centre != halves[start].centre:
                if i - start > 1:
                    self.add_paths(halves + start, i - start)
                    self.add_parallel_edges(halves + start, i - start)
                start = i
        return self.pairs.size // sizeof(EdgePair)

    cdef int add(
        self, FragmentShape shape, bint emit_unnamed, HalfEdge* first, HalfEdge* second
    ) except -1 nogil:
        (<EdgePair*>self.pairs.extend(sizeof(EdgePair)))[0] = EdgePair(
            shape, emit_unnamed, first, second
        )
        return 0

    cdef int add_paths(self, HalfEdge* halves, u32 count) except -1 nogil:
        """Add the pairs on three vertices. `halves` have one centre, and are sorted and unique."""
        cdef u32[MAX_CLASSES] class_starts
        cdef u32 classes = 0, start = 0, i, k, other
        for i in range(count):
            if classes < MAX_CLASSES and (i == 0 or not same_class(&halves[i - 1], &halves[i])):
                class_starts[classes] = i
                classes += 1
        for i in range(count):
            if not same_class(&halves[start], &halves[i]):
                start = i
            for k in range(classes):
                other = class_starts[k]
                if halves[other].neighbour == halves[i].neighbour:
                    other += 1
                    if other == count or not same_class(&halves[other - 1], &halves[other]):
                        continue
                # A term that names no neighbour is the same for a whole class, and the class's
                # first two edges are enough to give it its highest impact.
                self.add(
                    PATH, i < start + 2 and class_starts[k] <= start, &halves[i], &halves[other]
                )
        return 0

    cdef int add_parallel_edges(self, HalfEdge* halves, u32 count) except -1 nogil:
        """Add the pairs on two vertices. `halves` have one centre, and are unique."""
        cdef HalfEdge** order = <HalfEdge**>self.by_neighbour.reserve(count * sizeof(HalfEdge*))
        cdef u32 start = 0, i, j
        for i in range(count):
            order[i] = &halves[i]
        qsort(order, count, sizeof(HalfEdge*), compare_neighbours)
        for i in range(count):
            if order[i].neighbour != order[start].neighbour:
                start = i
            if i - start < MAX_PARALLEL:
                for j in range(start, i):
                    self.add(PAIR, True, order[j], order[i])
        return 0
