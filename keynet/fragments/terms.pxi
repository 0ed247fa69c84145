# A label's index terms. A vertex stands as its instance (or value) and as its bare type.
#
#   vertex               every ancestor of its type, with every ancestor of its instance
#   edge with one `()`   every ancestor of the other end, with every ancestor of the relation
#   loop                 the same
#   repeats              a bare vertex or an edge with one `()`, for the second to the fourth time
#   whole edge           its own types and relation, and one instance at a time raised to ancestors
#   two edges            its own types and relations, and at most one instance, raised to ancestors
#
# Raising the types and relations of the last two as well would multiply their terms by hundreds.
# A probe stands instead for all the terms below it; see places.pxi. A term's level is the least
# level of its vertices, and a term that arises in several places keeps the highest.

cdef enum:
    # A vertex has its instance's ancestors at a level lower by this fraction, so that a label which
    # names a concept outright comes before one which only implies it.
    IMPLIED_LOSS = 16


cdef struct Lineage:  # hashes in the arena: the concept itself, then its ancestors
    u32 start
    u32 count


@cython.final
cdef class Fragmenter:
    """Cuts packed labels into index terms.

    `lineages[code]` is an array of 64-bit codes: the concept's, then its ancestors'.
    Unless `nested`, no instance has a parent.
    """

    cdef object lineages
    cdef bint nested
    cdef Buffer arena, spans, levels, times
    cdef Numbering seen, edges
    cdef Paths paths
    cdef Graph graph
    cdef u64* hashes
    cdef Lineage* types
    cdef Lineage* instances
    cdef Lineage* relations
    cdef u8 level

    def __cinit__(self, lineages, bint nested):
        self.lineages, self.nested = lineages, nested
        self.arena, self.spans, self.levels = Buffer(), Buffer(), Buffer()
        self.seen, self.edges, self.paths = Numbering(), Numbering(), Paths()
        self.times = Buffer()

    def terms(self, bytes packed not None):
        """The distinct terms' 64-bit hashes, and their levels, a byte each."""
        cdef Py_ssize_t i
        self.graph = unpacked(packed)
        self.load()
        self.seen.reset(64 * self.graph.edge_count + 16 * self.graph.vertex_count)
        self.edges.reset(self.graph.edge_count)
        self.levels.size = self.times.size = 0
        for i in range(self.graph.vertex_count):
            self.vertex(i)
        for i in range(self.graph.edge_count):
            if is_first(self.edges, &self.graph.edges[i]):
                self.edge(i)
        for i in range(self.paths.find(&self.graph)):
            self.path(<Path*>self.paths.found.data + i)
        hashes = PyBytes_FromStringAndSize(self.seen.keys.data, 8 * <size_t>self.seen.count)
        return hashes, self.levels.copy()

    cdef int load(self) except -1:
        cdef u32 i, instance, vertices = self.graph.vertex_count
        self.arena.size = 0
        self.types = <Lineage*>self.spans.zeroed(
            sizeof(Lineage) * (2 * <size_t>vertices + self.graph.edge_count)
        )
        self.instances = self.types + vertices
        self.relations = self.instances + vertices
        for i in range(vertices):
            self.types[i] = self.lineage(code_of(TYPE, self.graph.vertices[i].type))
            instance = self.graph.vertices[i].instance
            if instance >> 31:
                self.instances[i] = self.lineage(code_of(VALUE_NUMBER, instance & 0x7FFFFFFF))
            elif instance:
                self.instances[i] = self.lineage(code_of(INSTANCE, instance))
        for i in range(self.graph.edge_count):
            self.relations[i] = self.lineage(code_of(RELATION, self.graph.edges[i].relation))
        self.hashes = <u64*>self.arena.data
        return 0

    cdef Lineage lineage(self, u64 code) except *:
        cdef u32 start = self.arena.size // 8, count, i
        if code >> 60 == INSTANCE and not self.nested:
            (<u64*>self.arena.extend(8))[0] = concept_hash(code)
            return Lineage(start, 1)
        cdef bytes stored = self.lineages[code]
        count = len(stored) // 8  # first, since it refuses None
        cdef const u64* codes = <const u64*>PyBytes_AS_STRING(stored)
        cdef u64* hashes = <u64*>self.arena.extend(8 * <size_t>count)
        for i in range(count):
            hashes[i] = concept_hash(codes[i])
        return Lineage(start, count)

    cdef inline i64 emit(self, u64 hash) except -1:
        cdef size_t number = self.seen.number(hash)
        if number == self.levels.size:
            (<u8*>self.levels.extend(1))[0] = self.level
        elif (<u8*>self.levels.data)[number] < self.level:
            (<u8*>self.levels.data)[number] = self.level
        return number

    cdef inline int emit_counted(self, u64 hash) except -1:
        """A repeat is at the full level, so that the order of vertices and edges cannot matter."""
        cdef size_t number = self.emit(hash), more
        if number >= self.times.size:
            more = number + 256 - self.times.size
            memset(self.times.extend(more), 0, more)
        cdef u8* times = <u8*>self.times.data + number
        cdef u8 level = self.level
        if times[0] < MAX_REPEATS:
            times[0] += 1
            if times[0] > 1:
                self.level = FULL
                self.emit(repeat_hash(hash, times[0]))
                self.level = level
        return 0

    cdef inline u64 at(self, Lineage lineage, u32 index) noexcept:
        """One of the lineage, and ANY above them all."""
        return self.hashes[lineage.start + index] if index < lineage.count else ANY

    cdef int vertex(self, u32 v) except -1:
        cdef Lineage types = self.types[v], instances = self.instances[v]
        cdef u32 t, i
        cdef u8 own = self.graph.vertices[v].level
        cdef u8 implied = own - own // IMPLIED_LOSS * names_instance(&self.graph.vertices[v])
        for t in range(types.count + 1):
            for i in range(instances.count):
                self.level = implied if i else own
                self.emit(small_hash(VERTEX, self.at(types, t), self.at(instances, i), ANY))
            self.level = own
            self.emit_counted(small_hash(VERTEX, self.at(types, t), ANY, ANY))
        return 0

    cdef int edge(self, u32 e) except -1:
        cdef u32 source = self.graph.edges[e].source, target = self.graph.edges[e].target
        cdef Lineage relations = self.relations[e]
        cdef Lineage[2] sources = [self.types[source], self.instances[source]]
        cdef Lineage[2] targets = [self.types[target], self.instances[target]]
        cdef u32 r, form, i
        cdef u64 relation
        self.level = min(self.graph.vertices[source].level, self.graph.vertices[target].level)
        for r in range(relations.count):
            relation = self.at(relations, r)
            self.emit_counted(small_hash(EDGE, ANY, relation, ANY))
            if source == target:
                self.emit(small_hash(LOOP, ANY, relation, ANY))
            for form in range(2):
                for i in range(sources[form].count):
                    self.emit_counted(small_hash(EDGE, self.at(sources[form], i), relation, ANY))
                    if source == target:
                        self.emit(small_hash(LOOP, self.at(sources[form], i), relation, ANY))
                for i in range(targets[form].count):
                    self.emit_counted(small_hash(EDGE, ANY, relation, self.at(targets[form], i)))
        if source != target:
            self.whole_edge(source, self.at(relations, 0), target)
        return 0

    cdef int whole_edge(self, u32 source, u64 relation, u32 target) except -1:
        """A value's buckets do not count as raising it: a range must match all its values alike."""
        cdef Lineage starts = self.instances[source], ends = self.instances[target]
        cdef u64 start_type = self.at(self.types[source], 0)
        cdef u64 end_type = self.at(self.types[target], 0)
        cdef u32 values = (self.graph.vertices[source].instance >> 31) + (
            self.graph.vertices[target].instance >> 31
        )
        cdef u32 i, j
        self.emit(small_hash(EDGE, start_type, relation, end_type))
        for j in range(ends.count):
            self.emit(small_hash(EDGE, start_type, relation, self.at(ends, j)))
        for i in range(starts.count):
            self.emit(small_hash(EDGE, self.at(starts, i), relation, end_type))
            if values < 2:
                for j in range(ends.count if values or i == 0 else min(ends.count, 1)):
                    self.emit(small_hash(EDGE, self.at(starts, i), relation, self.at(ends, j)))
        return 0

    cdef int path(self, Path* path) except -1:
        cdef u32 centre = path.first.centre, near = path.first.far, far = path.second.far
        cdef u32 outward = path.first.outward | path.second.outward << 1, i
        cdef const Vertex* vertices = self.graph.vertices
        cdef u64[5] hashes = [
            self.at(self.types[centre], 0),
            self.at(self.relations[path.first.edge], 0), self.at(self.types[near], 0),
            self.at(self.relations[path.second.edge], 0), self.at(self.types[far], 0),
        ]
        self.level = min(vertices[centre].level, vertices[near].level, vertices[far].level)
        if path.bare:
            self.emit(path_hash(path.shape, hashes, outward))
            for i in range(self.instances[centre].count * names_instance(&vertices[centre])):
                hashes[0] = self.at(self.instances[centre], i)
                self.emit(path_hash(path.shape, hashes, outward))
            hashes[0] = self.at(self.types[centre], 0)
        if path.shape == PATH and names_instance(&vertices[near]):
            for i in range(self.instances[near].count):
                hashes[2] = self.at(self.instances[near], i)
                self.emit(path_hash(PATH, hashes, outward))
        return 0
