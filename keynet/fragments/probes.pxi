# A query's probes on their way: scattered to their owners, counted, weighed, and explained.

cdef enum:
    WEIGHT_TOTAL = 1 << 24  # weights become integers of about this sum, so that sums are exact
    MOST_LABELS = 0x7FFFFFFF


@cython.final
cdef class Probes(Cutter):
    """The probes of a packed query, in which only the types and the edges are read.

    A *kind* is a type's or relation's substitutes (None for `()`), and the codes at or below it
    that labels use. `edges` holds each edge's kind. `vertices` holds each vertex's kind; the
    substitutes of its instance or value, and the codes that its value stands for (or None); its
    weight; and whether it states its type.
    """

    #: The sum that a label would reach if it had every probe but the thesaurus neighbours.
    cdef readonly u64 ideal
    #: False once it is known that no label contains the whole query.
    cdef readonly bint possible

    def scatter(self, bytes owners not None):
        """The batch for each node to count, given the node that owns each partition."""
        cdef dict batches = {}
        cdef Buffer batch = None
        cdef Probe* probe
        cdef i32 i, last = -1
        if len(owners) != PARTITIONS:
            raise ValueError("each partition needs an owner")
        for i in range(<i32>self.seen.count):
            probe = self.probe(i)
            probe.owner, probe.count = -1, 0
            if probe.term_count:
                probe.owner = <u8>owners[(<u64*>self.terms.data)[probe.first_term] >> 56]
                if probe.owner != last:
                    last, batch = probe.owner, batches.get(probe.owner)
                    if batch is None:
                        batch = batches[last] = Buffer()
                write_probe(batch, self.terms, probe.first_term, probe.term_count, 0)
        return {owner: (<Buffer>each).copy() for owner, each in batches.items()}

    def gather(self, u8 owner, bytes counts not None):
        """Take one node's counts: a 32-bit integer for each probe of its batch."""
        cdef const u32* given = <const u32*>PyBytes_AS_STRING(counts)
        cdef Py_ssize_t i, taken = 0
        for i in range(self.seen.count):
            if self.probe(i).owner == owner:
                if 4 * taken + 4 > len(counts):
                    raise ValueError("too few counts")
                self.probe(i).count = min(given[taken], <u32>MOST_LABELS)
                taken += 1

    def weigh(self, u32 labels, bint exact):
        """Weigh the probes, and put those with hits in the order in which to search their lists."""
        cdef double total = self.raw_weights(min(labels, <u32>MOST_LABELS))
        cdef Plan plan = Plan.__new__(Plan)
        cdef Probe* probe
        cdef size_t i
        cdef bint required
        self.ideal, self.possible = 0, True
        for i in range(self.seen.count):
            probe = self.probe(i)
            probe.weight = 0
            if probe.raw > 0:
                probe.weight = max(1, <u32>(probe.raw / total * <double>WEIGHT_TOTAL + 0.5))
            if probe.original < 0:
                self.ideal += <u64>probe.weight * FULL
            if probe.necessary and not (probe.count or probe.waived):
                self.possible = False
            required = exact and probe.necessary
            if probe.count and (probe.weight or required):
                plan.add(probe, required)
        plan.finish(self.terms)
        return plan

    cdef double raw_weights(self, u32 labels) noexcept:
        cdef const i32* links = <i32*>self.links.data
        cdef Probe* probe
        cdef Probe* other
        cdef size_t i
        cdef double total = 0
        for i in range(self.seen.count):
            probe = self.probe(i)
            probe.parent_count, probe.orphaned = max(labels, probe.count) + 1, False
            if not probe.substituted:
                probe.original = -1
        for i in range(self.links.size // 8):
            probe, other = self.probe(links[2 * i]), self.probe(links[2 * i + 1])
            if probe.times > 1:
                probe.strength = other.strength
            if other.count == 0:
                probe.orphaned |= not (other.substituted or other.waived)
            elif other.count >= probe.count and other != probe:  # it may have another type
                probe.parent_count = min(probe.parent_count, other.count)
        for i in range(self.seen.count):
            probe = self.probe(i)
            probe.raw = 0
            if probe.original < 0 and (
                probe.count or not (probe.substituted or probe.orphaned or probe.waived)
            ):
                probe.raw = probe.strength * probe_weight(
                    probe.count, probe.parent_count, max(labels, probe.count), probe.structural
                )
        for i in range(self.seen.count):
            probe = self.probe(i)
            if probe.original >= 0 and probe.count:
                other = self.probe(probe.original)
                probe.raw = probe.strength * related_weight(other.raw / other.strength)
            total += probe.raw
        return total

    def matched(self, bytes hashes not None, bytes levels not None):
        """The probes that a label with these terms has. For each: what it adds to the sum, how
        often the fragment must be there, its shape, its directions, and for each place the query's
        vertex or edge, the code asked for, the code probed, and the factor between them."""
        cdef Numbering terms = Numbering()
        cdef Py_ssize_t i, k, number, count = min(len(levels), len(hashes) // 8)
        cdef Probe* probe
        cdef Place* place
        cdef u32 level
        for i in range(count):
            terms.number((<const u64*>PyBytes_AS_STRING(hashes))[i])
        found = []
        for i in range(self.seen.count):
            probe, level = self.probe(i), 0
            for k in range(probe.term_count):
                number = terms.number((<u64*>self.terms.data)[probe.first_term + k])
                if number < count:
                    level = max(level, <u8>levels[number])
            if level and probe.count:
                places = []
                for k in range(5):
                    place = &probe.places[k]
                    if place.options:
                        asked, factor = place.options[0].code, place.options[place.option].factor
                        places.append((place.element, asked, code_at(place), factor))
                    else:
                        places.append((0, 0, 0, 1.0))
                added = <u64>probe.weight * level
                found.append((added, probe.times, <int>probe.shape, probe.outward, places))
        return found
