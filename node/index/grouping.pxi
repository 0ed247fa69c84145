# Bringing together the postings of each term, within one partition.

@cython.final
cdef class Run:
    """Pieces of lists: for each a hash, a length, and its postings. No lengths means all 1."""

    cdef Buffer hashes, lengths, postings

    def __cinit__(self):
        self.hashes, self.lengths, self.postings = Buffer(), Buffer(), Buffer()

    cdef void clear(self) noexcept:
        self.hashes.size = self.lengths.size = self.postings.size = 0


cdef struct Group:
    u64 hash
    u32 number


cdef inline u32 directory_bits(size_t terms) noexcept:
    """Enough buckets for two to four terms in each."""
    cdef u32 bits = 0
    while (<size_t>4 << bits) < terms:
        bits += 1
    return bits


@cython.final
cdef class Grouper:
    cdef Numbering numbering
    cdef Buffer numbers, totals, groups, starts
    cdef Run output

    def __cinit__(self):
        self.numbering, self.output = Numbering(), Run()
        self.numbers, self.totals = Buffer(), Buffer()
        self.groups, self.starts = Buffer(), Buffer()

    cdef Run group(self, Run run):
        """One piece for each term, by ascending hash. Postings keep their order."""
        cdef size_t pieces = run.hashes.size // 8, i, length, taken = 0
        cdef const u64* hashes = <u64*>run.hashes.data
        cdef const u32* lengths = <u32*>run.lengths.data if run.lengths.size else NULL
        cdef const u32* postings = <u32*>run.postings.data
        cdef u32* numbers = <u32*>self.numbers.reserve(4 * pieces)
        self.numbering.reset(pieces // (2 if lengths else 8))
        for i in range(pieces):
            numbers[i] = self.numbering.number(hashes[i])
        cdef size_t terms = self.numbering.count
        cdef u32* totals = <u32*>self.totals.zeroed(4 * terms)
        for i in range(pieces):
            totals[numbers[i]] += lengths[i] if lengths else 1

        cdef Group* groups = self.sorted_groups()
        self.output.clear()
        cdef u64* out_hashes = <u64*>self.output.hashes.extend(8 * terms)
        cdef u32* out_lengths = <u32*>self.output.lengths.extend(4 * terms)
        cdef u32* out = <u32*>self.output.postings.extend(run.postings.size)
        for i in range(terms):  # each total becomes the place at which its list is written
            out_hashes[i], out_lengths[i] = groups[i].hash, totals[groups[i].number]
            totals[groups[i].number] = taken
            taken += out_lengths[i]
        for i in range(pieces):
            length = lengths[i] if lengths else 1
            if length == 1:
                out[totals[numbers[i]]] = postings[0]
            else:
                memcpy(out + totals[numbers[i]], postings, 4 * length)
            totals[numbers[i]] += length
            postings += length
        return self.output

    cdef Group* sorted_groups(self) except NULL:
        """Hashes are uniform, so one pass by their top bits leaves an insertion sort little."""
        cdef size_t terms = self.numbering.count, i, j
        cdef const u64* hashes = <u64*>self.numbering.keys.data
        cdef u32 bits = directory_bits(terms) + 2, bucket
        cdef u32* starts = <u32*>self.starts.zeroed(entries_at(bits))
        cdef Group* groups = <Group*>self.groups.reserve(sizeof(Group) * terms)
        cdef Group moved
        for i in range(terms):
            starts[bucket_of(hashes[i], bits) + 1] += 1
        for i in range(<size_t>1 << bits):
            starts[i + 1] += starts[i]
        for i in range(terms):
            bucket = bucket_of(hashes[i], bits)
            groups[starts[bucket]] = Group(hashes[i], i)
            starts[bucket] += 1
        for i in range(1, terms):
            moved, j = groups[i], i
            while j and groups[j - 1].hash > moved.hash:
                groups[j] = groups[j - 1]
                j -= 1
            groups[j] = moved
        return groups
