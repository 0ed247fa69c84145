# Building a segment in bounded memory. Labels arrive by ascending key, so posting lists need no
# sorting. Postings are buffered by block. When there are too many, each block is grouped by
# term and spilled to a scratch file. At the end each block's runs are merged.

from xxhash import xxh3_64_intdigest

cimport cython
from cpython.buffer cimport PyBUF_WRITE
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.string cimport memset

from keynet.integers cimport u8, u32, u64
from keynet.layout cimport BLOCKS, HASH_MASK, block_of, norm_of_key
from node.index.intrinsics cimport prefetch
from node.index.postings cimport (
    ARRAY, BITMAP, DENSE, IMPACT_BITS, IMPACT_MASK, DocId, Posting, make_posting, posting_doc,
    posting_impact,
)
from node.index.segment cimport (
    MAGIC, MAX_SHORT_LIST, TAG_SHIFT, BlockInfo, SegmentFooter, TermEntry, aligned, bucket_bits_for,
    bucket_of, directory_size, lists_offset,
)

cdef enum:
    # Each encoding needs a list that has at least one in this many of the segment's labels.
    BITMAP_SPARSITY = 32  # from there on, a bitmap is no larger than an array
    DENSE_SPARSITY = 6
    FLUSH_BYTES = 1 << 20


cdef inline object as_memoryview(char* data, size_t size):
    """Makes no copy, so it must not outlive `data`."""
    return PyMemoryView_FromMemory(data, size, PyBUF_WRITE)


@cython.final
cdef class SegmentBuilder:
    """Passes a new segment to `write` in parts. Call `add` for each label, then `finish`.

    With `checksummed`, it gets checksums. Whenever `run_postings` postings are buffered they are
    spilled to a temporary file, which `open_scratch()` opens once and the caller closes.
    """

    cdef object write, open_scratch, scratch
    cdef bint checksummed
    cdef size_t run_postings, buffered_postings, bytes_written
    cdef list runs  # by block: a PostingRun, or None
    cdef list spills  # each by block: (offset, size of lengths, size of postings), or None
    cdef Buffer keys, offsets, output
    cdef PostingGrouper grouper
    cdef SegmentFooter footer

    def __cinit__(self, write, bint checksummed, open_scratch, size_t run_postings):
        self.write, self.checksummed = write, checksummed
        self.open_scratch, self.run_postings = open_scratch, run_postings
        self.runs, self.spills, self.grouper = [None] * BLOCKS, [], PostingGrouper()
        self.keys, self.offsets, self.output = Buffer(), Buffer(), Buffer()

    def add(self, u64 key, tuple fields not None, bytes hashes not None, bytes impacts not None):
        """Add a label, with its id, title and url, and its terms from `Fragmenter.terms`.

        Its key must be greater than the last one added.
        """
        cdef const u64* terms = <const u64*>PyBytes_AS_STRING(hashes)
        cdef const u8* term_impacts = <const u8*>PyBytes_AS_STRING(impacts)
        cdef DocId doc = self.footer.labels
        cdef u64 offset = self.bytes_written + self.output.size
        cdef Py_ssize_t i
        cdef PostingRun run
        if len(hashes) != 8 * len(impacts) or len(fields) != 3:
            raise ValueError("a label needs three stored fields, and an impact for each term")
        for i in range(len(impacts)):
            if block_of(terms[i]) >= BLOCKS:
                raise ValueError("a term is in no block")
        if doc and key <= (<u64*>self.keys.data)[doc - 1]:
            raise ValueError("keys must ascend")
        if (doc + 1) >> (32 - IMPACT_BITS):
            raise OverflowError("too many labels for one segment")
        write_stored_fields(self.output, fields)
        self.offsets.append(&offset, 8)
        self.flush(FLUSH_BYTES)
        self.keys.append(&key, 8)
        self.footer.labels += 1
        self.footer.norm_sum += norm_of_key(key)
        for i in range(len(impacts)):
            run = <PostingRun>self.runs[block_of(terms[i])]
            if run is None:
                run = self.runs[block_of(terms[i])] = PostingRun()
            (<u64*>run.hashes.extend(8))[0] = terms[i]
            (<Posting*>run.postings.extend(4))[0] = make_posting(doc, term_impacts[i])
            # The hardware prefetcher cannot follow 640 streams of writes.
            prefetch(run.hashes.data + run.hashes.size + 128)
            prefetch(run.postings.data + run.postings.size + 64)
        self.buffered_postings += len(impacts)
        if self.buffered_postings >= self.run_postings:
            self.spill()

    cdef int spill(self) except -1:
        """Move the buffered postings to the scratch file."""
        cdef PostingRun run, grouped
        if self.scratch is None:
            self.scratch = self.open_scratch()
        extents = []
        for run in self.runs:
            if run is None or not run.hashes.size:
                extents.append(None)
                continue
            grouped = self.grouper.group(run)
            extents.append((self.scratch.tell(), grouped.lengths.size, grouped.postings.size))
            self.scratch.write(as_memoryview(grouped.hashes.data, grouped.hashes.size))
            self.scratch.write(as_memoryview(grouped.lengths.data, grouped.lengths.size))
            self.scratch.write(as_memoryview(grouped.postings.data, grouped.postings.size))
            run.clear()
        self.spills.append(extents)
        self.buffered_postings = 0
        return 0

    cdef PostingRun read_spills(self, int number, PostingRun run):
        """Fill `run` with all that a block has spilled, and return it."""
        run.clear()
        for extents in self.spills:
            if extents[number] is not None:
                offset, lengths_size, postings_size = extents[number]
                self.scratch.seek(offset)
                self.read_scratch(run.hashes, 2 * lengths_size)
                self.read_scratch(run.lengths, lengths_size)
                self.read_scratch(run.postings, postings_size)
        return run

    cdef int read_scratch(self, Buffer buffer, size_t size) except -1:
        if self.scratch.readinto(as_memoryview(buffer.extend(size), size)) != size:
            raise OSError("the scratch file is cut short")
        return 0

    def finish(self):
        """Write all that follows the stored fields. Call it once."""
        cdef BlockInfo[BLOCKS] blocks
        cdef BlockInfo* block
        cdef Buffer output = self.output
        cdef PostingRun run, merged = PostingRun()
        cdef size_t start = output.size
        cdef int number
        memset(blocks, 0, sizeof(blocks))
        if self.spills:
            self.spill()
            self.runs = [None] * BLOCKS
        output.append(self.keys.data, self.keys.size)
        output.append(self.offsets.data, self.offsets.size)
        self.footer.keys_offset = self.bytes_written + start
        self.footer.keys_checksum = self.checksum_from(start)
        for number in range(BLOCKS):
            run = self.read_spills(number, merged) if self.spills else self.runs[number]
            if run is None or not run.hashes.size:
                continue
            self.flush(FLUSH_BYTES)
            block, start = &blocks[number], output.size
            self.write_block(self.grouper.group(run), block)
            block.offset, block.size = self.bytes_written + start, output.size - start
            block.checksum = self.checksum_from(start)
        start = output.size
        self.footer.magic = MAGIC
        output.append(blocks, sizeof(blocks))
        output.append(&self.footer, sizeof(SegmentFooter) - 8)
        self.footer.checksum = self.checksum_from(start)
        output.append(&self.footer.checksum, 8)
        self.flush(0)

    cdef int flush(self, size_t min_size) except -1:
        """Pass `output` to `write` and empty it, if it has at least `min_size` bytes."""
        if self.output.size >= min_size:
            self.write(self.output.to_bytes())
            self.bytes_written, self.output.size = self.bytes_written + self.output.size, 0
        return 0

    cdef u64 checksum_from(self, size_t start) except? 0:
        """The checksum of `output` from `start` to its end, or 0 in a segment without them."""
        if not self.checksummed:
            return 0
        return xxh3_64_intdigest(
            as_memoryview(self.output.reserve(0) + start, self.output.size - start)
        )

    cdef int write_block(self, PostingRun run, BlockInfo* block) except -1:
        """Append the block of a grouped run, and set `block.terms` and `block.bucket_bits`."""
        cdef const u64* hashes = <u64*>run.hashes.data
        cdef const u32* lengths = <u32*>run.lengths.data
        cdef const Posting* postings = <Posting*>run.postings.data
        cdef u32 terms = run.lengths.size // 4, bits = bucket_bits_for(terms), i
        cdef size_t start = self.output.size, table_size = lists_offset(bits, terms)
        cdef TermEntry entry
        block.terms, block.bucket_bits = terms, bits
        self.footer.terms += terms
        self.footer.postings += run.postings.size // 4
        self.write_zeros(table_size)
        for i in range(terms):
            entry = self.write_list(postings, lengths[i], start + table_size)
            entry.tagged_hash |= hashes[i] & HASH_MASK
            (<TermEntry*>(self.output.data + start + directory_size(bits)))[i] = entry
            (<u32*>(self.output.data + start))[bucket_of(hashes[i], bits) + 1] += 1
            postings += lengths[i]
        for i in range(<u32>1 << bits):
            (<u32*>(self.output.data + start))[i + 1] += (<u32*>(self.output.data + start))[i]
        self.write_zeros(aligned(self.output.size) - self.output.size)
        return 0

    cdef inline char* write_zeros(self, size_t size) except NULL:
        return <char*>memset(self.output.extend(size), 0, size)

    cdef inline TermEntry write_list(
        self, const Posting* postings, u32 count, size_t lists_start
    ) except *:
        """Append a posting list in the best encoding, and return its entry, still without a hash.

        `count` is at least 1. `lists_start` is where in `output` the block's lists begin.
        """
        cdef u64 doc_count = self.footer.labels, encoding = ARRAY
        cdef u32 i, common_bits = IMPACT_MASK
        cdef DocId doc
        cdef u64* bitmap
        cdef u8* impacts
        cdef TermEntry entry
        if count == 1:
            return TermEntry(<u64>1 << TAG_SHIFT, postings[0])
        if count > 4 and <u64>count * BITMAP_SPARSITY >= doc_count:
            for i in range(count):
                common_bits &= postings[i]
            if common_bits == IMPACT_MASK:  # every impact is full
                encoding = BITMAP
            elif <u64>count * DENSE_SPARSITY >= doc_count:
                encoding = DENSE
        if encoding == ARRAY and count <= MAX_SHORT_LIST:
            entry = TermEntry(<u64>count << TAG_SHIFT, (self.output.size - lists_start) // 4)
        else:
            self.write_zeros(aligned(self.output.size) - self.output.size)
            entry = TermEntry(encoding << TAG_SHIFT, (self.output.size - lists_start) // 4)
            (<u32*>self.write_zeros(8))[0] = count
        if encoding == ARRAY:
            self.output.append(postings, 4 * <size_t>count)
        elif encoding == BITMAP:
            bitmap = <u64*>self.write_zeros(8 * ((doc_count + 63) // 64))
            for i in range(count):
                doc = posting_doc(postings[i])
                bitmap[doc >> 6] |= <u64>1 << (doc & 63)
        else:
            impacts = <u8*>self.write_zeros(aligned(doc_count))
            for i in range(count):
                impacts[posting_doc(postings[i])] = posting_impact(postings[i])
        return entry
