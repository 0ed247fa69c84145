# Reading a segment. segment.pxd has the format.

import itertools
import mmap
from contextlib import suppress
from mmap import MADV_DONTNEED, PAGESIZE

from xxhash import xxh3_64_intdigest

cimport cython
from libc.math cimport exp2
from libc.string cimport memset

from keynet.integers cimport i64, u8, u32, u64
from keynet.layout cimport (
    BLOCK_SHIFT, BLOCKS, BOOST_DIGIT_TERM, BOOST_STEPS, FULL_IMPACT, HASH_MASK, PARTITIONS,
    PLAIN_BOOST, block_of, norm_of_key,
)
from node.index.intrinsics cimport prefetch
from node.index.postings cimport ARRAY, DocId, PostingList
from node.index.segment cimport (
    MAGIC, MAX_SHORT_LIST, NORM_SKIP_BITS, TAG_SHIFT, BlockInfo, SegmentFooter, TermEntry,
    aligned, bucket_of, directory_size, lists_offset,
)

cdef object SEGMENT_IDS = itertools.count()


class DamagedSegment(Exception):
    """The bytes are not what the builder wrote."""


@cython.final
cdef class Segment:
    """A segment, read in place from `data`: bytes or a memory-mapped file.

    `checksummed` says that it was built with checksums, as every file is. Without them, `data` is
    trusted to be just what the builder wrote.
    """

    cdef object view
    cdef const u8[::1] pinned  # keeps `base` valid
    cdef const u8* base
    cdef const u64* keys  # by doc id; the offsets of the stored fields follow them
    cdef const BlockInfo* blocks
    cdef Buffer norm_skip_buffer
    cdef u32* norm_skips  # [doc >> NORM_SKIP_BITS] is a lower bound on the norms from `doc` on
    cdef u64 stored_fields_size
    cdef u64 fingerprint  # of its keys: segments with the same have the same doc ids
    cdef u64 segment_id  # unique within the process
    cdef u8[BLOCKS] verified
    cdef Buffer boost_buffer  # a float for each doc id, or empty; None until `load_boosts`
    cdef double max_boost
    cdef readonly u32 labels, min_norm
    cdef readonly u64 terms, postings, norm_sum

    def __cinit__(self, data, bint checksummed):
        cdef size_t size = len(data), i
        cdef size_t trailer = BLOCKS * sizeof(BlockInfo) + sizeof(SegmentFooter)
        if size < trailer or size % 8:
            raise DamagedSegment("it is cut short")
        self.view, self.segment_id = memoryview(data), next(SEGMENT_IDS)
        self.pinned = self.view
        self.base = &self.pinned[0]
        cdef const SegmentFooter* footer = <const SegmentFooter*>(self.base + size) - 1
        if footer.magic != MAGIC:
            raise DamagedSegment("it is cut short, or in another format")
        if checksummed:
            self.verify_range(size - trailer, trailer - 8, footer.checksum)
            self.verify_range(footer.keys_offset, 16 * footer.labels, footer.keys_checksum)
        memset(self.verified, not checksummed, BLOCKS)
        self.keys = <const u64*>(self.base + footer.keys_offset)
        self.blocks = <const BlockInfo*>(self.base + size - trailer)
        self.stored_fields_size, self.fingerprint = footer.keys_offset, footer.keys_checksum
        self.labels, self.terms = footer.labels, footer.terms
        self.postings, self.norm_sum = footer.postings, footer.norm_sum
        self.norm_skip_buffer = Buffer()
        self.norm_skips = <u32*>self.norm_skip_buffer.zeroed(
            4 * (footer.labels >> NORM_SKIP_BITS) + 4
        )
        for i in range((footer.labels + (1 << NORM_SKIP_BITS) - 1) >> NORM_SKIP_BITS):
            self.norm_skips[i] = norm_of_key(self.keys[i << NORM_SKIP_BITS])
        self.min_norm = self.norm_skips[0]

    def size(self, bytes owned not None):
        """The bytes of the keys, offsets, shared blocks, and each partition p with `owned[p]`."""
        if len(owned) != PARTITIONS:
            raise ValueError("each partition is owned or not")
        sizes = [self.blocks[p].size for p in range(BLOCKS) if p >= PARTITIONS or owned[p]]
        return 16 * self.labels + sum(sizes)

    def release(self, bytes owned not None):
        """Drop from memory each partition p for which `owned[p]` is 0. Only for a mapped file."""
        cdef u64 start, end
        cdef int partition
        if 0 in owned:  # a huge page would bring the neighbouring partitions back
            with suppress(AttributeError, OSError):
                self.view.obj.madvise(mmap.MADV_NOHUGEPAGE)
        for partition in range(min(len(owned), PARTITIONS)):
            start = (self.blocks[partition].offset + PAGESIZE - 1) // PAGESIZE * PAGESIZE
            end = self.blocks[partition].offset + self.blocks[partition].size
            end -= end % PAGESIZE
            if start < end and not owned[partition]:
                self.view.obj.madvise(MADV_DONTNEED, start, end - start)

    def verify(self):
        """Verify every checksum now. Raises DamagedSegment."""
        cdef u64 i
        for i in range(<u64>BLOCKS):
            self.bucket(i << BLOCK_SHIFT)
        for i in range(self.labels):
            self.stored_fields(i)

    cdef int verify_range(self, u64 offset, u64 size, u64 checksum) except -1 with gil:
        if xxh3_64_intdigest(self.view[offset : offset + size]) != checksum:
            raise DamagedSegment("a checksum does not match")
        return 0

    cdef inline const u32* bucket(self, u64 hash) except? NULL nogil:
        """Points at two words: the range of `entries(hash)` that may hold the term.

        NULL if its block is empty. A block is verified here, when it is first used.
        """
        cdef const BlockInfo* block = &self.blocks[block_of(hash)]
        if not block.terms:
            return NULL
        if not self.verified[block_of(hash)]:
            self.verify_range(block.offset, block.size, block.checksum)
            self.verified[block_of(hash)] = True
        return <const u32*>(self.base + block.offset) + bucket_of(hash, block.bucket_bits)

    cdef inline const TermEntry* entries(self, u64 hash) noexcept nogil:
        """The entries of the term's block. `bucket(hash)` must have been other than NULL."""
        cdef const BlockInfo* block = &self.blocks[block_of(hash)]
        return <const TermEntry*>(self.base + block.offset + directory_size(block.bucket_bits))

    cdef inline int find(self, u64 hash, PostingList* found) except -1 nogil:
        """Point `found`, an empty ARRAY, at a term's posting list, unless the term is absent.

        Call `read_length` on it afterwards. That reads the list itself, which is prefetched here.
        """
        cdef const u32* bucket = self.bucket(hash)
        cdef const BlockInfo* block = &self.blocks[block_of(hash)]
        cdef const TermEntry* entry
        cdef const u32* lists
        cdef u32 i, tag
        if bucket == NULL:
            return 0
        for i in range(bucket[0], bucket[1]):
            entry = self.entries(hash) + i
            if (entry.tagged_hash ^ hash) & HASH_MASK == 0:
                tag = entry.tagged_hash >> TAG_SHIFT
                lists = <const u32*>(
                    self.base + block.offset + lists_offset(block.bucket_bits, block.terms)
                )
                if tag == 1:
                    found.count, found.data = 1, <const char*>entry + 8
                elif tag <= MAX_SHORT_LIST:
                    found.count, found.data = tag, lists + entry.payload
                else:
                    found.count, found.data = tag, lists + entry.payload + 2
                    found.encoding = tag
                    prefetch(lists + entry.payload)
                break
        return 0

    cdef bint load_boosts(self) except -1:
        """Whether any label has one."""
        cdef PostingList[2] digits
        cdef Buffer boosts, level_buffer
        cdef u32* levels
        cdef float* factors
        cdef u32 i
        if self.boost_buffer is None:
            boosts, level_buffer, self.max_boost = Buffer(), Buffer(), 1
            memset(digits, 0, sizeof(digits))
            for i in range(2):
                digits[i].encoding, digits[i].weight = ARRAY, FULL_IMPACT if i else 1
                self.find(BOOST_DIGIT_TERM + i, &digits[i])
                read_length(&digits[i])
            if digits[0].count:
                levels = <u32*>level_buffer.zeroed(4 * aligned(self.labels))
                factors = <float*>boosts.extend(sizeof(float) * self.labels)
                for i in range(2):
                    accumulate(&digits[i], 0, self.labels, levels)
                for i in range(self.labels):
                    factors[i] = 1 if levels[i] == 0 else exp2(
                        (<double>levels[i] - (FULL_IMPACT + 1) - PLAIN_BOOST) / BOOST_STEPS
                    )
                    self.max_boost = max(self.max_boost, factors[i])
            self.boost_buffer = boosts
        return self.boost_buffer.size > 0

    cdef inline double boost_of(self, DocId doc) noexcept nogil:
        return (<const float*>self.boost_buffer.data)[doc] if self.boost_buffer.size else 1

    cdef i64 doc_id(self, u64 key) noexcept nogil:
        """The doc id of the label with this key, or -1."""
        cdef DocId doc = self.docs_below(key)
        return <i64>doc if doc < self.labels and self.keys[doc] == key else -1

    cdef DocId docs_below(self, u64 key) noexcept nogil:
        """How many labels have a lower key."""
        cdef const u64* first = self.keys
        cdef u32 count = self.labels, half
        if count == 0:
            return 0
        while count > 1:
            half = count // 2
            prefetch(first + half // 2)
            prefetch(first + half + half // 2)
            first += half if first[half] < key else 0
            count -= half
        return first - self.keys + (first[0] < key)

    cdef inline void prefetch_stored_fields(self, DocId doc, bint record) noexcept nogil:
        """Start loading a label's offset; or, once that is likely to have come, its `record`."""
        if record:
            prefetch(self.base + self.keys[self.labels + doc])
        else:
            prefetch(&self.keys[self.labels + doc])

    cdef tuple stored_fields(self, DocId doc):
        """A label's id, title and url. `doc` must be less than `labels`."""
        cdef const u64* offsets = self.keys + self.labels
        cdef u64 end = offsets[doc + 1] if doc + 1 < self.labels else self.stored_fields_size
        return read_stored_fields(self.base + offsets[doc], end - offsets[doc])
