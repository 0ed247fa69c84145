# Writing the blocks and the trailer of a segment, for the builder and for the merger.

from xxhash import xxh3_64_intdigest

cimport cython
from cpython.buffer cimport PyBUF_READ
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.string cimport memcpy, memset

from keynet.integers cimport u8, u32, u64
from keynet.layout cimport BLOCKS, HASH_MASK
from node.index.postings cimport (
    ARRAY, BITMAP, DENSE, IMPACT_MASK, DocId, Posting, posting_doc, posting_impact,
)
from node.index.segment cimport (
    MAGIC, MAX_SHORT_LIST, TAG_SHIFT, BlockInfo, SegmentFooter, TermEntry, aligned, bucket_bits_for,
    bucket_of, directory_size, lists_offset,
)

cdef enum:
    # Each encoding needs a list that has at least one in this many of the segment's labels.
    BITMAP_SPARSITY = 32  # from there on, a bitmap is no larger than an array
    DENSE_SPARSITY = 6


cdef inline char* append_zeros(Buffer buffer, size_t size) except NULL nogil:
    return <char*>memset(buffer.extend(size), 0, size)


cdef bytes copy_without_gil(Buffer buffer):
    cdef bytes copy = PyBytes_FromStringAndSize(NULL, buffer.size)
    cdef char* target = PyBytes_AS_STRING(copy)
    with nogil:
        memcpy(target, buffer.reserve(0), buffer.size)
    return copy


cdef u64 checksum_of(const char* data, size_t size) except? 0:
    return xxh3_64_intdigest(PyMemoryView_FromMemory(<char*>data, size, PyBUF_READ))


cdef int append_trailer(Buffer output, const BlockInfo* blocks, SegmentFooter footer) except -1:
    """Append the block table and the footer. This fills in its terms, magic and checksum."""
    cdef size_t start = output.size, i
    footer.terms, footer.magic = 0, MAGIC
    for i in range(BLOCKS):
        footer.terms += blocks[i].terms
    output.append(blocks, BLOCKS * sizeof(BlockInfo))
    output.append(&footer, sizeof(SegmentFooter) - 8)
    footer.checksum = checksum_of(output.data + start, output.size - start)
    return output.append(&footer.checksum, 8)


@cython.final
cdef class BlockWriter:
    """Takes one block's posting lists by ascending hash, and then appends the block to a buffer."""

    cdef u64 doc_count  # of the segment
    cdef u64 postings  # in all the blocks so far
    cdef Buffer entries, lists

    def __cinit__(self, u64 doc_count):
        self.doc_count, self.entries, self.lists = doc_count, Buffer(), Buffer()

    cdef inline u32 encoding_of(self, const Posting* postings, u32 count) noexcept nogil:
        """The best encoding for a list. Its postings may be in any order."""
        cdef u32 i, common_bits = IMPACT_MASK
        if count <= 4 or <u64>count * BITMAP_SPARSITY < self.doc_count:
            return ARRAY
        for i in range(count):
            common_bits &= postings[i]
        if common_bits == IMPACT_MASK:  # every impact is full
            return BITMAP
        return DENSE if <u64>count * DENSE_SPARSITY >= self.doc_count else ARRAY

    cdef inline int write_list(
        self, u64 hash, const Posting* postings, u32 count, u32 encoding
    ) except -1 nogil:
        """`count` is at least 1. Only for an ARRAY must the postings ascend."""
        cdef TermEntry* entry = <TermEntry*>self.entries.extend(sizeof(TermEntry))
        cdef u32 i
        cdef DocId doc
        cdef u64* bitmap
        cdef u8* impacts
        hash &= HASH_MASK
        self.postings += count
        if count == 1:
            entry[0] = TermEntry(<u64>1 << TAG_SHIFT | hash, postings[0])
            return 0
        if encoding == ARRAY and count <= MAX_SHORT_LIST:
            entry[0] = TermEntry(<u64>count << TAG_SHIFT | hash, self.lists.size // 4)
        else:
            append_zeros(self.lists, aligned(self.lists.size) - self.lists.size)
            entry[0] = TermEntry(<u64>encoding << TAG_SHIFT | hash, self.lists.size // 4)
            (<u32*>append_zeros(self.lists, 8))[0] = count
        if encoding == ARRAY:
            self.lists.append(postings, 4 * <size_t>count)
        elif encoding == BITMAP:
            bitmap = <u64*>append_zeros(self.lists, 8 * ((self.doc_count + 63) // 64))
            for i in range(count):
                doc = posting_doc(postings[i])
                bitmap[doc >> 6] |= <u64>1 << (doc & 63)
        else:
            impacts = <u8*>append_zeros(self.lists, aligned(self.doc_count))
            for i in range(count):
                impacts[posting_doc(postings[i])] = posting_impact(postings[i])
        return 0

    cdef int finish_block(self, Buffer output, BlockInfo* block) except -1 nogil:
        """Append the block, unless it is empty, and describe it, but for its checksum."""
        cdef const TermEntry* entries = <const TermEntry*>self.entries.data
        cdef u32 terms = self.entries.size // sizeof(TermEntry), bits = bucket_bits_for(terms), i
        cdef size_t start = output.size
        block[0] = BlockInfo(0, 0, 0, 0, 0)
        if not terms:
            return 0
        cdef u32* directory = <u32*>append_zeros(output, directory_size(bits))
        for i in range(terms):
            directory[bucket_of(entries[i].tagged_hash, bits) + 1] += 1
        for i in range(<u32>1 << bits):
            directory[i + 1] += directory[i]
        output.append(entries, self.entries.size)
        append_zeros(output, start + lists_offset(bits, terms) - output.size)
        output.append(self.lists.data, self.lists.size)
        append_zeros(output, aligned(output.size) - output.size)
        block[0] = BlockInfo(start, output.size - start, 0, terms, bits)
        self.entries.size = self.lists.size = 0
        return 0
