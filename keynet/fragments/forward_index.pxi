# What each label has, by its serial: for counting facets, and for sorting by a value.
#
# A *feature* is a field and an item. The field is a vertex's type, or the relation of an edge that
# leads to the vertex. The item is the vertex's instance or value. A type is also an item, of the
# field 0; and any edge has the item 0.
#
# A label's own features are stored. What they imply under is-a is worked out once for each.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.stdlib cimport qsort
from libc.string cimport memset

from keynet.fragments.graphs cimport VALUE_FLAG, PackedGraph, PackedVertex, has_value
from keynet.fragments.hashing cimport (
    INSTANCE, RELATION, TYPE, VALUE_NUMBER, kind_of, make_code, mix,
)
from keynet.integers cimport i64, u32, u64
from keynet.layout cimport SERIAL_BITS

cdef extern from *:
    void load_early "__builtin_prefetch"(const void*) noexcept nogil

cdef enum:
    PAGE_BITS = 10  # the table of serials is made in pages, since retired serials leave gaps
    LABELS_AHEAD = 8


cdef struct Feature:
    u64 field
    u64 item


cdef struct Tally:  # all that counting reads of a feature, so that it costs one cache miss
    u32 count
    u32 last_label  # 1 more than the index of the last label that was counted
    u32 implied_start  # the other features that it implies, as a range of `ForwardIndex.implied`
    u32 implied_end  # 0 until they are worked out


cdef struct CountedFeature:
    u64 item
    u32 count
    u32 depth  # how many features it implies, so that an ancestor comes before its descendants
    u32 label  # the index of one that has it


cdef int compare_counted(const void* left, const void* right) noexcept nogil:
    """For qsort: the commonest first."""
    cdef const CountedFeature* a = <const CountedFeature*>left
    cdef const CountedFeature* b = <const CountedFeature*>right
    if a.count != b.count:
        return -1 if a.count > b.count else 1
    if a.depth != b.depth:
        return -1 if a.depth < b.depth else 1
    return (a.item > b.item) - (a.item < b.item)


cdef inline bint tally_label(Tally* tally, u32 label) noexcept:
    """Whether the label had not been counted."""
    cdef bint is_new = tally.last_label != label + 1
    tally.count += is_new
    tally.last_label = label + 1
    return is_new


cdef inline u64 item_in(const PackedVertex* vertex) noexcept:
    return make_code(VALUE_NUMBER if has_value(vertex) else INSTANCE, vertex.instance & ~VALUE_FLAG)


cdef inline u64 serial_at(bytes keys, size_t index) noexcept:
    return (<const u64*>PyBytes_AS_STRING(keys))[index] & ((<u64>1 << SERIAL_BITS) - 1)


@cython.final
cdef class ForwardIndex:
    """Labels come as the bytes of their 64-bit keys, and must have been added first.

    `lineages` is as for `Fragmenter`. Only the `fields` are counted, which are the codes of types
    and relations; they must include all that labels have.
    """

    cdef object lineages
    cdef set fields
    cdef dict fields_above  # for a field: the others that it counts for
    cdef bint nested
    cdef Interner feature_ids
    cdef Buffer features, tallies  # Feature and Tally, by id
    cdef Buffer implied  # u32: feature ids
    cdef Buffer pages  # u32, by page of serials: where it starts in `starts`, plus 1; or 0
    cdef Buffer starts  # u32, by serial: where the label starts in `lists`; or 0
    cdef Buffer lists  # u32: where a label's vertices' features end, and its edges'; then their ids

    def __cinit__(self, lineages, fields, bint nested):
        self.lineages, self.fields, self.nested = lineages, set(fields), nested
        self.fields_above, self.tallies = {}, Buffer()
        self.feature_ids, self.features, self.implied = Interner(), Buffer(), Buffer()
        self.pages, self.starts, self.lists = Buffer(), Buffer(), Buffer()
        self.lists.zeroed(8)
        self.implied.zeroed(4)

    def admit(self, fields):
        """Count these fields too."""
        cdef size_t i
        if not self.fields.issuperset(fields):
            self.fields.update(fields)
            self.fields_above.clear()
            self.implied.size = 4
            for i in range(self.feature_ids.count):
                self.tally(i).implied_end = 0

    @property
    def size(self):
        """About its bytes."""
        return self.lists.size + self.starts.size + 4 * self.features.size + self.implied.size

    cdef inline u32* start_of(self, u64 serial) noexcept:
        """NULL if its page is not made."""
        cdef u64 page = serial >> PAGE_BITS
        if page >= self.pages.size // 4 or not (<u32*>self.pages.data)[page]:
            return NULL
        return <u32*>self.starts.data + (<u32*>self.pages.data)[page] - 1 + (
            serial & ((1 << PAGE_BITS) - 1)
        )

    cdef inline const u32* list_of(self, u64 serial) noexcept:
        cdef const u32* start = self.start_of(serial)
        return <const u32*>self.lists.data + (start[0] if start else 0)

    def missing(self, bytes keys not None):
        """The serials of the labels that have not been added, ascending."""
        cdef size_t i
        cdef const u32* nothing = <const u32*>self.lists.data
        return sorted([
            serial_at(keys, i) for i in range(<size_t>len(keys) // 8)
            if self.list_of(serial_at(keys, i)) == nothing
        ])

    def add(self, labels):
        """Each label is its serial and its packed form."""
        cdef PackedGraph graph
        cdef const PackedVertex* vertex
        cdef u64 serial, field
        cdef size_t start, more
        cdef u32 i
        for serial, packed in labels:
            graph, start = unpack_graph(<bytes?>packed), self.lists.size // 4
            if start >> 31 or serial >> SERIAL_BITS:
                raise MemoryError
            self.lists.extend(8)
            for i in range(graph.vertex_count):
                vertex = &graph.vertices[i]
                self.add_feature(0, make_code(TYPE, vertex.type))
                if vertex.instance:
                    self.add_feature(make_code(TYPE, vertex.type), item_in(vertex))
            (<u32*>self.lists.data)[start] = self.lists.size // 4 - start
            for i in range(graph.edge_count):
                vertex = &graph.vertices[graph.edges[i].target]
                if graph.edges[i].source != graph.edges[i].target:
                    field = make_code(RELATION, graph.edges[i].relation)
                    self.add_feature(field, item_in(vertex) if vertex.instance else 0)
            (<u32*>self.lists.data)[start + 1] = self.lists.size // 4 - start
            if self.start_of(serial) == NULL:
                if serial >> PAGE_BITS >= self.pages.size // 4:
                    more = 4 * (serial >> PAGE_BITS) + 4 - self.pages.size
                    memset(self.pages.extend(more), 0, more)
                (<u32*>self.pages.data)[serial >> PAGE_BITS] = self.starts.size // 4 + 1
                memset(self.starts.extend(4 << PAGE_BITS), 0, 4 << PAGE_BITS)
            self.start_of(serial)[0] = start

    cdef int add_feature(self, u64 field, u64 item) except -1:
        cdef u32 feature_id = self.feature_id(field, item)
        return self.lists.append(&feature_id, 4)

    cdef i64 feature_id(self, u64 field, u64 item) except -1:
        cdef size_t found = self.feature_ids.intern(mix(mix(field) + item))
        cdef Feature feature = Feature(field, item)
        if found == self.features.size // sizeof(Feature):
            self.features.append(&feature, sizeof(Feature))
            memset(self.tallies.extend(sizeof(Tally)), 0, sizeof(Tally))
        return found

    cdef inline Feature* feature(self, u32 feature_id) noexcept:
        return <Feature*>self.features.data + feature_id

    cdef inline Tally* tally(self, u32 feature_id) noexcept:
        return <Tally*>self.tallies.data + feature_id

    cdef bytes lineage(self, u64 item):
        """The codes of an item and of its ancestors."""
        if kind_of(item) == TYPE or (kind_of(item) == INSTANCE and self.nested):
            return <bytes?>self.lineages[item]
        return (<const char*>&item)[:8]

    cdef int work_out(self, u32 feature_id) except -1:
        cdef Feature own = self.feature(feature_id)[0]
        cdef bytes items = self.lineage(own.item)
        cdef size_t start = self.implied.size // 4, i
        cdef u64 field
        if (fields := self.fields_above.get(own.field)) is None:
            above = memoryview(self.lineages[own.field]).cast("Q") if own.field else ()
            fields = self.fields_above[own.field] = {own.field} | self.fields.intersection(above)
        for field in fields:
            for i in range(<size_t>len(items) // 8):
                self.imply(feature_id, field, (<const u64*>PyBytes_AS_STRING(items))[i])
            if own.item and kind_of(field) == RELATION:
                self.imply(feature_id, field, 0)
        self.tally(feature_id).implied_start = start
        self.tally(feature_id).implied_end = self.implied.size // 4
        return 0

    cdef int imply(self, u32 feature_id, u64 field, u64 item) except -1:
        cdef u32 implied_id = self.feature_id(field, item)
        return self.implied.append(&implied_id, 4 * (implied_id != feature_id))

    cdef inline const u32* next_list(self, bytes keys, size_t index) noexcept:
        """That of one label, while those of the next are fetched."""
        if 8 * (index + 3 * LABELS_AHEAD) < <size_t>len(keys):
            load_early(self.start_of(serial_at(keys, index + 3 * LABELS_AHEAD)))
            load_early(self.list_of(serial_at(keys, index + 2 * LABELS_AHEAD)))
            load_early(self.list_of(serial_at(keys, index + 2 * LABELS_AHEAD)) + 16)
        return self.list_of(serial_at(keys, index))

    def count(self, bytes keys not None, bint with_relations):
        """How many of the labels have each feature. Those of relations are left out, unless asked."""
        cdef const u32* own
        cdef const u32* later
        cdef Tally* tally
        cdef size_t count = len(keys) // 8, label, i, j, relations = with_relations != 0
        for i in range(self.feature_ids.count):
            self.tally(i).count = self.tally(i).last_label = 0
        for label in range(count):
            own = self.next_list(keys, label)
            later = self.list_of(serial_at(keys, min(label + LABELS_AHEAD, count - 1)))
            for i in range(2, later[relations]):
                load_early(self.tally(later[i]))
            for i in range(2, own[relations]):
                if not self.tally(own[i]).implied_end:
                    self.work_out(own[i])
                tally = self.tally(own[i])
                if tally_label(tally, label):  # or else what it implies is counted too
                    for j in range(tally.implied_start, tally.implied_end):
                        tally_label(self.tally((<u32*>self.implied.data)[j]), label)
        return self.counted(keys)

    cdef FeatureCounts counted(self, bytes keys):
        cdef FeatureCounts counts = FeatureCounts.__new__(FeatureCounts)
        cdef Interner field_ids = Interner()
        cdef list groups = []
        cdef const Feature* feature
        cdef const Tally* tally
        cdef size_t i, at
        counts.index, counts.keys = self, keys
        for i in range(self.feature_ids.count):
            tally = self.tally(i)
            if tally.count:
                feature = self.feature(i)
                at = field_ids.intern(mix(feature.field))
                if at == <size_t>len(groups):
                    groups.append(counts.by_field.setdefault(feature.field, Buffer()))
                (<CountedFeature*>(<Buffer>groups[at]).extend(sizeof(CountedFeature)))[0] = (
                    CountedFeature(feature.item, tally.count, 0, tally.last_label - 1)
                )
        return counts

    def ranks(self, bytes keys not None, set fields not None, order):
        """Each label's place in an order, as 32-bit integers: that of its first item in the fields.

        `order` takes a list of items, and gives a rank below 2**32 - 1 for each. A label that has
        none of them comes last.
        """
        cdef Buffer place_buffer = Buffer(), result = Buffer()
        cdef u32* places = <u32*>place_buffer.zeroed(4 * <size_t>self.feature_ids.count)
        cdef size_t count = len(keys) // 8, known = self.feature_ids.count, label, i
        cdef const u32* own
        cdef list ids = []
        cdef u32 least
        for label in range(count):
            own = self.next_list(keys, label)
            for i in range(2, own[1]):
                if not places[own[i]]:
                    places[own[i]] = 0xFFFFFFFFU
                    if self.feature(own[i]).item and self.feature(own[i]).field in fields:
                        ids.append(own[i])
        for i, rank in zip(ids, order([self.feature(each).item for each in ids]), strict=True):
            places[i] = rank
        if self.feature_ids.count != known:
            raise ValueError("the index has changed")
        for label in range(count):
            own, least = self.next_list(keys, label), 0xFFFFFFFFU
            for i in range(2, own[1]):
                least = min(least, places[own[i]])
            result.append(&least, 4)
        return result.to_bytes()


@cython.final
cdef class FeatureCounts:
    """Made by `ForwardIndex.count`."""

    cdef ForwardIndex index
    cdef bytes keys
    cdef dict by_field  # Buffer of CountedFeature

    def __cinit__(self):
        self.by_field = {}

    def of(self, u64 field, u64 item):
        cdef Buffer group = self.by_field.get(field) or Buffer()
        cdef const CountedFeature* counted = <const CountedFeature*>group.data
        cdef size_t i
        for i in range(group.size // sizeof(CountedFeature)):
            if counted[i].item == item:
                return counted[i].count
        return 0

    def commonest(self, u64 field, size_t limit, u64 under=0):
        """A field's commonest items, or those below the item `under`; and how many more there are.

        Each is its code, its count, and the serial of a label that has it. Its ancestors come first.
        """
        cdef Buffer group = self.by_field.get(field) or Buffer(), kept_buffer = Buffer()
        cdef CountedFeature* counted = <CountedFeature*>group.reserve(0)
        cdef CountedFeature* kept = <CountedFeature*>kept_buffer.reserve(
            sizeof(CountedFeature) * (2 * limit + 1)
        )
        cdef size_t size = 0, found = 0, i
        cdef u32 least = 0
        for i in range(group.size // sizeof(CountedFeature)):
            if not counted[i].item or (
                under and under not in memoryview(self.index.lineage(counted[i].item)).cast("Q")[1:]
            ):
                continue
            found += 1
            if counted[i].count >= least and limit:
                kept[size] = counted[i]
                if kind_of(counted[i].item) == TYPE or self.index.nested:
                    kept[size].depth = len(self.index.lineage(counted[i].item)) // 8
                size += 1
                if size == 2 * limit:
                    qsort(kept, size, sizeof(CountedFeature), compare_counted)
                    size, least = limit, kept[limit - 1].count
        qsort(kept, size, sizeof(CountedFeature), compare_counted)
        size = min(size, limit)
        return [
            (kept[i].item, kept[i].count, serial_at(self.keys, kept[i].label)) for i in range(size)
        ], found - size
