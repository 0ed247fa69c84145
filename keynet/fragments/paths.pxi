# Packed keynets, and the pairs of their edges that make two-edge fragments.
#
# Such a fragment names at most one instance, so of its second edge only the *class* matters: the
# direction, the relation and the far vertex's type. Each edge at a vertex is therefore paired with
# one edge of each class, not with every edge, and with the first MAX_CLASSES classes alone. That
# keeps the work at a hub linear, and the result independent of vertex ids and order.

cdef enum:
    MAX_CLASSES = 12
    MAX_PARALLEL = 8  # of the edges between two vertices, this many are paired with each other


cdef struct Vertex:
    u32 type
    u32 instance  # 0 for none; with the top bit set, a value
    u32 level


cdef struct Edge:
    u32 source
    u32 target
    u32 relation


cdef struct Graph:
    u32 vertex_count
    u32 edge_count
    const Vertex* vertices
    const Edge* edges


cdef struct Arm:  # an edge, seen from one of its ends
    u32 centre
    u32 outward
    u32 relation
    u32 type
    u32 weakness  # FULL less the far vertex's level, so that the strongest sorts first
    u32 far
    u32 edge


cdef struct Path:
    Shape shape
    bint bare  # whether to make the fragments that name no end; other paths may make them already
    Arm* first  # the arm whose end may be named
    Arm* second


cdef Graph unpacked(bytes packed) except *:
    """Counts of vertices and edges, then the vertices, then the edges: all 32-bit integers."""
    cdef const u32* words = <const u32*>PyBytes_AS_STRING(packed)
    cdef Graph graph
    cdef u32 i
    if len(packed) < 8 or <u64>len(packed) != 8 + 12 * (<u64>words[0] + words[1]):
        raise ValueError("a packed keynet has the wrong length")
    graph.vertex_count, graph.edge_count = words[0], words[1]
    graph.vertices = <const Vertex*>(words + 2)
    graph.edges = <const Edge*>(graph.vertices + graph.vertex_count)
    for i in range(graph.vertex_count):
        if not 1 <= graph.vertices[i].level <= FULL:
            raise ValueError("a packed vertex has no such level")
    for i in range(graph.edge_count):
        if max(graph.edges[i].source, graph.edges[i].target) >= graph.vertex_count:
            raise ValueError("a packed edge has no such vertex")
    return graph


cdef inline bint names_instance(const Vertex* vertex) noexcept:
    return 0 < vertex.instance < 0x80000000U


cdef inline bint is_first(Numbering edges, const Edge* edge) except -1:
    """Whether the edge is new to `edges`. One that is stated twice counts once."""
    cdef i64 known = edges.count
    return edges.number(mix(mix(<u64>edge.source << 32 | edge.target) + edge.relation)) == known


cdef int by_class(const void* left, const void* right) noexcept nogil:
    cdef const u32* a = <const u32*>left
    cdef const u32* b = <const u32*>right
    cdef int i
    for i in range(6):
        if a[i] != b[i]:
            return -1 if a[i] < b[i] else 1
    return 0


cdef int by_far(const void* left, const void* right) noexcept nogil:
    cdef const Arm* a = (<const Arm**>left)[0]
    cdef const Arm* b = (<const Arm**>right)[0]
    if a.far != b.far:
        return -1 if a.far < b.far else 1
    return by_class(a, b)


cdef inline bint same_class(const Arm* a, const Arm* b) noexcept:
    return a.outward == b.outward and a.relation == b.relation and a.type == b.type


@cython.final
cdef class Paths:
    cdef Buffer arms
    cdef Buffer order
    cdef Buffer found

    def __cinit__(self):
        self.arms, self.order, self.found = Buffer(), Buffer(), Buffer()

    cdef Py_ssize_t find(self, Graph* graph) except -1:
        """Fill `found`, and count what is in it."""
        cdef Arm* arms = <Arm*>self.arms.reserve(2 * sizeof(Arm) * graph.edge_count)
        cdef const Edge* edge
        cdef const Vertex* vertex
        cdef u32 count = 0, kept = 0, start = 0, i, outward, far
        for i in range(graph.edge_count):
            edge = &graph.edges[i]
            if edge.source != edge.target:
                for outward in range(2):
                    far = edge.target if outward else edge.source
                    vertex = &graph.vertices[far]
                    arms[count] = Arm(
                        edge.source + edge.target - far, outward, edge.relation,
                        vertex.type, FULL - vertex.level, far, i,
                    )
                    count += 1
        qsort(arms, count, sizeof(Arm), by_class)
        for i in range(count):
            if kept == 0 or by_class(&arms[kept - 1], &arms[i]) != 0:
                arms[kept] = arms[i]
                kept += 1
        self.found.size = 0
        for i in range(1, kept + 1):
            if i == kept or arms[i].centre != arms[start].centre:
                if i - start > 1:
                    self.on_three_vertices(arms + start, i - start)
                    self.on_two_vertices(arms + start, i - start)
                start = i
        return self.found.size // sizeof(Path)

    cdef int add(self, Shape shape, bint bare, Arm* first, Arm* second) except -1:
        (<Path*>self.found.extend(sizeof(Path)))[0] = Path(shape, bare, first, second)
        return 0

    cdef int on_three_vertices(self, Arm* arms, u32 count) except -1:
        cdef u32[MAX_CLASSES] starts
        cdef u32 classes = 0, start = 0, i, k, other
        for i in range(count):
            if classes < MAX_CLASSES and (i == 0 or not same_class(&arms[i - 1], &arms[i])):
                starts[classes] = i
                classes += 1
        for i in range(count):
            if not same_class(&arms[start], &arms[i]):
                start = i
            for k in range(classes):
                other = starts[k]
                if arms[other].far == arms[i].far:
                    other += 1
                    if other == count or not same_class(&arms[other - 1], &arms[other]):
                        continue
                # The two strongest of a class are enough to find its strongest bare pairing.
                self.add(PATH, i < start + 2 and starts[k] <= start, &arms[i], &arms[other])
        return 0

    cdef int on_two_vertices(self, Arm* arms, u32 count) except -1:
        cdef Arm** order = <Arm**>self.order.reserve(count * sizeof(Arm*))
        cdef u32 start = 0, i, j
        for i in range(count):
            order[i] = &arms[i]
        qsort(order, count, sizeof(Arm*), by_far)
        for i in range(count):
            if order[i].far != order[start].far:
                start = i
            if i - start < MAX_PARALLEL:
                for j in range(start, i):
                    self.add(PAIR, True, order[j], order[i])
        return 0
