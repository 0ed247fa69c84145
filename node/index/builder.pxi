# Building a segment in memory. Labels arrive by ascending key, so posting lists need no sorting.
# Postings are buffered by block, and at the end each block is grouped by term. A segment too large
# for memory is made of several such, by segment_merger.pxi.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.ref cimport PyObject

from keynet.integers cimport u8, u32, u64
from keynet.layout cimport BLOCKS, block_of, norm_of_key
from node.index.intrinsics cimport prefetch
from node.index.postings cimport IMPACT_BITS, DocId, Posting, make_posting
from node.index.segment cimport BlockInfo, SegmentFooter


@cython.final
cdef class SegmentBuilder:
    """Add labels, and then call `finish`, which passes their segment to `write`.

    It can then build another, in the same memory. Only with `checksummed` do blocks get checksums.
    """

    cdef object write
    cdef bint checksummed
    cdef list buffers  # it owns those of the next two arrays, which need no GIL
    cdef PyObject* block_hashes[BLOCKS]  # each a Buffer: the term of each of the block's postings
    cdef PyObject* block_postings[BLOCKS]
    cdef Buffer keys, offsets, output
    cdef PostingGrouper grouper
    cdef readonly u64 postings

    def __cinit__(self, write, bint checksummed):
        cdef int number
        self.write, self.checksummed, self.grouper = write, checksummed, PostingGrouper()
        self.keys, self.offsets, self.output = Buffer(), Buffer(), Buffer()
        self.buffers = [Buffer() for _ in range(2 * BLOCKS)]
        for number in range(BLOCKS):
            self.block_hashes[number] = <PyObject*>self.buffers[number]
            self.block_postings[number] = <PyObject*>self.buffers[BLOCKS + number]

    def add(self, u64 key, tuple fields not None, bytes hashes not None, bytes impacts not None):
        """Add a label, with its id, title and url, and its terms from `Fragmenter.terms`."""
        cdef u32 count = len(impacts)
        self.add_many([(key, None, *fields)], (<char*>&count)[:4], hashes, impacts)

    def add_many(
        self, list labels not None, bytes counts not None, bytes hashes not None,
        bytes impacts not None,
    ):
        """Add labels, each an `IndexedLabel`, with their terms from `LabelBatch.next_terms`.

        Each key must be greater than the last. If a label is refused, those before it stay.
        """
        cdef const u32* term_counts = <const u32*>PyBytes_AS_STRING(counts)
        cdef const u64* terms = <const u64*>PyBytes_AS_STRING(hashes)
        cdef const u8* term_impacts = <const u8*>PyBytes_AS_STRING(impacts)
        cdef size_t first = self.keys.size // 8, total = 0, i
        cdef u32 highest = 0
        for i in range(len(counts) // 4):
            total += term_counts[i]
        if len(counts) != 4 * len(labels) or len(hashes) != 8 * total or len(impacts) != total:
            raise ValueError("each label needs a count of terms, and each term an impact")
        for i in range(total):
            highest = max(highest, <u32>block_of(terms[i]))
        if highest >= BLOCKS:
            raise ValueError("a term is in no block")
        try:
            for label in labels:
                self.add_fields(label[0], label[2:5])
        finally:
            with nogil:
                for i in range(first, self.keys.size // 8):
                    self.add_postings(i, terms, term_impacts, term_counts[i - first])
                    terms += term_counts[i - first]
                    term_impacts += term_counts[i - first]

    cdef int add_fields(self, u64 key, tuple fields) except -1:
        cdef size_t doc = self.keys.size // 8
        cdef u64 offset = self.output.size
        if len(fields) != 3:
            raise ValueError("a label needs three stored fields")
        if doc and key <= (<u64*>self.keys.data)[doc - 1]:
            raise ValueError("keys must ascend")
        if (doc + 1) >> (32 - IMPACT_BITS):
            raise OverflowError("too many labels for one segment")
        write_stored_fields(self.output, fields)
        self.offsets.append(&offset, 8)
        return self.keys.append(&key, 8)

    cdef inline int add_postings(
        self, DocId doc, const u64* terms, const u8* impacts, u32 count
    ) except -1 nogil:
        cdef u64* hash
        cdef Posting* posting
        cdef u32 i
        for i in range(count):
            hash = <u64*>(<Buffer>self.block_hashes[block_of(terms[i])]).extend(8)
            posting = <Posting*>(<Buffer>self.block_postings[block_of(terms[i])]).extend(4)
            hash[0], posting[0] = terms[i], make_posting(doc, impacts[i])
            # The hardware prefetcher cannot follow 640 streams of writes.
            prefetch(hash + 16)
            prefetch(posting + 16)
        self.postings += count
        return 0

    def finish(self):
        cdef BlockInfo[BLOCKS] blocks
        cdef Buffer output = self.output
        cdef SegmentFooter footer = SegmentFooter(
            labels=self.keys.size // 8, terms=0, postings=self.postings, norm_sum=0,
            keys_offset=output.size, keys_checksum=0, magic=0, checksum=0,
        )
        cdef BlockWriter writer = BlockWriter(footer.labels)
        cdef size_t i
        with nogil:
            for i in range(footer.labels):
                footer.norm_sum += norm_of_key((<u64*>self.keys.data)[i])
            output.append(self.keys.data, self.keys.size)
            output.append(self.offsets.data, self.offsets.size)
            for i in range(BLOCKS):
                self.group(<Buffer>self.block_hashes[i], <Buffer>self.block_postings[i], writer)
                writer.finish_block(output, &blocks[i])
        footer.keys_checksum = checksum_of(
            output.reserve(0) + footer.keys_offset, 16 * footer.labels
        )
        for i in range(BLOCKS):
            if self.checksummed and blocks[i].terms:
                blocks[i].checksum = checksum_of(output.data + blocks[i].offset, blocks[i].size)
        append_trailer(output, blocks, footer)
        data = copy_without_gil(output)
        self.keys.size = self.offsets.size = output.size = self.postings = 0
        self.write(data)

    cdef int group(self, Buffer hashes, Buffer postings, BlockWriter writer) except -1 nogil:
        """Move one block's postings to the writer."""
        if hashes.size:
            self.grouper.group(<u64*>hashes.data, <Posting*>postings.data, hashes.size // 8, writer)
        hashes.size = postings.size = 0
        return 0
