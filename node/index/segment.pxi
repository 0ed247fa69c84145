# A segment: the index of a fixed set of labels, as one flat buffer that is searched in place.
#
#   headings each label's id, title and url, so that an answer needs nothing from the repository
#   keys     the labels' keys, ascending. A key leads with its label's norm, so short labels come
#            first in every list, and a scan can stop at the first that is too long to win.
#            Postings hold a label's *place* in this array.
#   offsets  where each heading lies
#   blocks   one hash table for each partition: a directory, the entries by hash, and the lists
#   table    where each block lies, and its checksum
#   footer
#
# An entry is 12 bytes: 56 bits of hash, a byte for the form of its list, and a 32-bit word. A list
# of one posting is that word itself. A posting is a place, shifted by 6, with its level less 1.
# A block or a heading is checked when it is used, so opening a segment costs little at any size.

from itertools import count as counter
from mmap import MADV_DONTNEED, PAGESIZE

from xxhash import xxh3_64_intdigest

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil
    int lowest_bit "__builtin_ctzll"(u64) noexcept nogil

cdef enum:
    SHORT = 252  # a form up to this is the length of an array of postings
    ARRAY = 253  # these three begin with their length and a spare word
    BITMAP = 254  # a bit for each label; all levels are FULL
    LEVELS = 255  # a byte for each label
    LEVEL_BITS = 6
    SERIAL_BITS = 40  # a key's low bits; the rest is its norm
    STEP_BITS = 8  # the norm of every 256th label is kept at hand

cdef object SERIALS = counter()
cdef u64 LOW_56 = 0x00FFFFFFFFFFFFFFULL
cdef u64 MAGIC = 0x313047455354454BULL  # "KETSEG01": the last two are the format's version


cdef packed struct Entry:
    u64 tagged
    u32 word


cdef struct Block:
    u64 offset
    u64 size
    u64 checksum
    u32 terms
    u32 bits


cdef struct Footer:
    u64 labels
    u64 terms
    u64 postings
    u64 norm_sum
    u64 keys_at
    u64 keys_checksum  # of the offsets too
    u64 magic
    u64 checksum  # of the table and the rest of the footer


cdef struct List:
    const void* data
    u32 count
    u32 form  # ARRAY, BITMAP or LEVELS
    u32 weight
    u32 cursor  # in an array: no posting before this one is wanted any more
    bint required
    bint passive


cdef inline size_t entries_at(u32 bits) noexcept:
    return 4 * ((<size_t>1 << bits) + 1)


cdef inline size_t lists_at(u32 bits, u32 terms) noexcept:
    return aligned(entries_at(bits) + sizeof(Entry) * terms)


cdef inline u32 bucket_of(u64 hash, u32 bits) noexcept:
    return (hash & LOW_56) >> (56 - bits)


@cython.final
cdef class Segment:
    cdef object view
    cdef const u8[::1] hold
    cdef const u8* base
    cdef const u64* keys
    cdef const Block* blocks
    cdef Buffer step_store
    cdef u32* steps
    cdef u64 headings_size
    cdef u64 serial  # no two segments of a process have the same
    cdef u8[PARTITIONS] trusted
    cdef readonly u32 labels, least_norm
    cdef readonly u64 terms, postings, norm_sum

    def __cinit__(self, data, bint checked):
        """`checked` says that it was written with checksums, as every file is."""
        cdef size_t size = len(data), tail = PARTITIONS * sizeof(Block) + sizeof(Footer), i
        if size < tail or size % 8:
            raise DamagedSegment("it is cut short")
        self.view, self.serial = memoryview(data), next(SERIALS)
        self.hold = self.view
        self.base = &self.hold[0]
        cdef const Footer* footer = <const Footer*>(self.base + size - sizeof(Footer))
        if footer.magic != MAGIC:
            raise DamagedSegment("it is cut short, or in another format")
        if checked:
            self.check(size - tail, tail - 8, footer.checksum)
            self.check(footer.keys_at, 16 * footer.labels, footer.keys_checksum)
        memset(self.trusted, not checked, PARTITIONS)
        self.keys = <const u64*>(self.base + footer.keys_at)
        self.blocks, self.headings_size = <const Block*>(self.base + size - tail), footer.keys_at
        self.labels, self.terms = footer.labels, footer.terms
        self.postings, self.norm_sum = footer.postings, footer.norm_sum
        self.step_store = Buffer()
        self.steps = <u32*>self.step_store.zeroed(4 * (footer.labels >> STEP_BITS) + 4)
        for i in range((footer.labels + (1 << STEP_BITS) - 1) >> STEP_BITS):
            self.steps[i] = self.keys[i << STEP_BITS] >> SERIAL_BITS
        self.least_norm = self.steps[0]

    def size(self, bytes owned not None):
        """The bytes of the keys, the offsets and the partitions that `owned` marks."""
        if len(owned) != PARTITIONS:
            raise ValueError("each partition is owned or not")
        return 16 * self.labels + sum([self.blocks[p].size for p in range(PARTITIONS) if owned[p]])

    def release(self, bytes owned not None):
        """Let go of a mapped file's pages, but for the partitions that `owned` marks."""
        cdef u64 start, end
        cdef int partition
        for partition in range(min(len(owned), PARTITIONS)):
            start = (self.blocks[partition].offset + PAGESIZE - 1) // PAGESIZE * PAGESIZE
            end = self.blocks[partition].offset + self.blocks[partition].size
            end -= end % PAGESIZE
            if start < end and not owned[partition]:
                self.view.obj.madvise(MADV_DONTNEED, start, end - start)

    def verify(self):
        """Check every block and heading now."""
        cdef u64 i
        for i in range(PARTITIONS):
            self.bucket(i << 56)
        for i in range(self.labels):
            self.heading(i)

    cdef int check(self, u64 offset, u64 size, u64 checksum) except -1:
        if xxh3_64_intdigest(self.view[offset : offset + size]) != checksum:
            raise DamagedSegment("a checksum does not match")
        return 0

    cdef inline const u32* bucket(self, u64 hash) except? NULL:
        """The directory's two words around the hash's entries; NULL in an empty block."""
        cdef const Block* block = &self.blocks[hash >> 56]
        if not block.terms:
            return NULL
        if not self.trusted[hash >> 56]:
            self.check(block.offset, block.size, block.checksum)
            self.trusted[hash >> 56] = True
        return <const u32*>(self.base + block.offset) + bucket_of(hash, block.bits)

    cdef inline const Entry* entries(self, u64 hash) noexcept:
        cdef const Block* block = &self.blocks[hash >> 56]
        return <const Entry*>(self.base + block.offset + entries_at(block.bits))

    cdef inline int find(self, u64 hash, List* found) except -1:
        cdef const u32* bucket = self.bucket(hash)
        cdef const Block* block = &self.blocks[hash >> 56]
        cdef const Entry* entry
        cdef const u32* words
        cdef u32 i, form
        found.count, found.form, found.cursor = 0, ARRAY, 0
        if bucket == NULL:
            return 0
        for i in range(bucket[0], bucket[1]):
            entry = self.entries(hash) + i
            if (entry.tagged ^ hash) & LOW_56 == 0:
                form = entry.tagged >> 56
                words = <const u32*>(self.base + block.offset + lists_at(block.bits, block.terms))
                if form == 1:
                    found.count, found.data = 1, <const char*>entry + 8
                elif form <= SHORT:
                    found.count, found.data = form, words + entry.word
                else:
                    found.count, found.data = words[entry.word], words + entry.word + 2
                    found.form = form
                break
        return 0

    cdef i64 place_of(self, u64 key) noexcept:
        """Where the key is, or -1."""
        cdef const u64* first = self.keys
        cdef u32 count = self.labels, half
        if count == 0:
            return -1
        while count > 1:
            half = count // 2
            prefetch(first + half // 2)
            prefetch(first + half + half // 2)
            first += half if first[half] <= key else 0
            count -= half
        return first - self.keys if first[0] == key else -1

    cdef tuple heading(self, u32 place):
        cdef const u64* offsets = self.keys + self.labels
        cdef u64 end = offsets[place + 1] if place + 1 < self.labels else self.headings_size
        return read_heading(self.base + offsets[place], end - offsets[place])
