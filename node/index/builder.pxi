# Building a segment in bounded memory. Labels arrive by ascending key, so lists need no sorting.
# Postings are dealt to their partitions; when too many are held, each partition is grouped by term
# and spilled to a scratch file. At the end each partition's runs are joined into its block.

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory

cdef enum:
    BITMAP_DENSITY = 32  # a list with one label in this many is no larger as a bitmap
    LEVELS_DENSITY = 6
    WRITE_BYTES = 1 << 20


cdef inline object window(char* data, size_t size):
    return PyMemoryView_FromMemory(data, size, PyBUF_WRITE)


@cython.final
cdef class Builder:
    """Passes a segment to `write` in parts.

    With `checked` it gets checksums. `scratch()` opens a temporary file, if one is needed.
    """

    cdef object write, open_scratch, scratch
    cdef bint checked
    cdef size_t run_postings, held, written
    cdef list runs, spilled
    cdef Buffer keys, offsets, output
    cdef Grouper grouper
    cdef Footer footer

    def __cinit__(self, write, bint checked, scratch, size_t run_postings):
        self.write, self.checked = write, checked
        self.open_scratch, self.run_postings = scratch, run_postings
        self.runs, self.spilled, self.grouper = [None] * PARTITIONS, [], Grouper()
        self.keys, self.offsets, self.output = Buffer(), Buffer(), Buffer()

    def add(self, u64 key, tuple heading not None, bytes hashes not None, bytes levels not None):
        """Add a label, given its id, title and url, and its distinct terms."""
        cdef const u64* terms = <const u64*>PyBytes_AS_STRING(hashes)
        cdef const u8* level = <const u8*>PyBytes_AS_STRING(levels)
        cdef u32 place = self.footer.labels
        cdef u64 offset = self.written + self.output.size
        cdef Py_ssize_t i
        cdef Run run
        if len(hashes) != 8 * len(levels) or len(heading) != 3:
            raise ValueError("a label needs a whole heading, and a level for each term")
        if place and key <= (<u64*>self.keys.data)[place - 1]:
            raise ValueError("keys must ascend")
        if (place + 1) >> (32 - LEVEL_BITS):
            raise OverflowError("too many labels for one segment")
        write_heading(self.output, heading)
        self.offsets.append(&offset, 8)
        self.flush(WRITE_BYTES)
        self.keys.append(&key, 8)
        self.footer.labels += 1
        self.footer.norm_sum += key >> SERIAL_BITS
        for i in range(len(levels)):
            run = <Run>self.runs[terms[i] >> 56]
            if run is None:
                run = self.runs[terms[i] >> 56] = Run()
            (<u64*>run.hashes.extend(8))[0] = terms[i]
            (<u32*>run.postings.extend(4))[0] = place << LEVEL_BITS | ((level[i] - 1) & (FULL - 1))
            # The processor does not see 512 streams coming by itself.
            prefetch(run.hashes.data + run.hashes.size + 128)
            prefetch(run.postings.data + run.postings.size + 64)
        self.held += len(levels)
        if self.held >= self.run_postings:
            self.spill()

    cdef int spill(self) except -1:
        cdef Run run, grouped
        if self.scratch is None:
            self.scratch = self.open_scratch()
        places = []
        for run in self.runs:
            if run is None or not run.hashes.size:
                places.append(None)
                continue
            grouped = self.grouper.group(run)
            places.append((self.scratch.tell(), grouped.lengths.size, grouped.postings.size))
            self.scratch.write(window(grouped.hashes.data, grouped.hashes.size))
            self.scratch.write(window(grouped.lengths.data, grouped.lengths.size))
            self.scratch.write(window(grouped.postings.data, grouped.postings.size))
            run.clear()
        self.spilled.append(places)
        self.held = 0
        return 0

    cdef Run read_back(self, int partition, Run run):
        run.clear()
        for places in self.spilled:
            if places[partition] is not None:
                offset, lengths, postings = places[partition]
                self.scratch.seek(offset)
                self.read(run.hashes, 2 * lengths)
                self.read(run.lengths, lengths)
                self.read(run.postings, postings)
        return run

    cdef int read(self, Buffer buffer, size_t size) except -1:
        if self.scratch.readinto(window(buffer.extend(size), size)) != size:
            raise OSError("the scratch file is cut short")
        return 0

    def finish(self):
        cdef Block[PARTITIONS] blocks
        cdef Block* block
        cdef Buffer output = self.output
        cdef Run run, joined = Run()
        cdef size_t start = output.size
        cdef int partition
        memset(blocks, 0, sizeof(blocks))
        if self.spilled:
            self.spill()
            self.runs = [None] * PARTITIONS
        output.append(self.keys.data, self.keys.size)
        output.append(self.offsets.data, self.offsets.size)
        self.footer.keys_at, self.footer.keys_checksum = self.written + start, self.checksum(start)
        for partition in range(PARTITIONS):
            run = self.read_back(partition, joined) if self.spilled else self.runs[partition]
            if run is None or not run.hashes.size:
                continue
            self.flush(WRITE_BYTES)
            block, start = &blocks[partition], output.size
            self.write_block(self.grouper.group(run), block)
            block.offset, block.size = self.written + start, output.size - start
            block.checksum = self.checksum(start)
        start = output.size
        self.footer.magic = MAGIC
        output.append(blocks, sizeof(blocks))
        output.append(&self.footer, sizeof(Footer) - 8)
        self.footer.checksum = self.checksum(start)
        output.append(&self.footer.checksum, 8)
        self.flush(0)

    cdef int flush(self, size_t least) except -1:
        if self.output.size >= least:
            self.write(self.output.copy())
            self.written, self.output.size = self.written + self.output.size, 0
        return 0

    cdef u64 checksum(self, size_t start) except? 0:
        if not self.checked:
            return 0
        return xxh3_64_intdigest(window(self.output.reserve(0) + start, self.output.size - start))

    cdef int write_block(self, Run run, Block* block) except -1:
        cdef const u64* hashes = <u64*>run.hashes.data
        cdef const u32* lengths = <u32*>run.lengths.data
        cdef const u32* postings = <u32*>run.postings.data
        cdef u32 terms = run.lengths.size // 4, bits = directory_bits(terms), i
        cdef size_t start = self.output.size, head = lists_at(bits, terms)
        cdef Entry entry
        block.terms, block.bits = terms, bits
        self.footer.terms += terms
        self.footer.postings += run.postings.size // 4
        self.blank(head)
        for i in range(terms):
            entry = self.write_list(postings, lengths[i], start + head)
            entry.tagged |= hashes[i] & LOW_56
            (<Entry*>(self.output.data + start + entries_at(bits)))[i] = entry
            (<u32*>(self.output.data + start))[bucket_of(hashes[i], bits) + 1] += 1
            postings += lengths[i]
        for i in range(<u32>1 << bits):
            (<u32*>(self.output.data + start))[i + 1] += (<u32*>(self.output.data + start))[i]
        self.blank(aligned(self.output.size) - self.output.size)
        return 0

    cdef inline char* blank(self, size_t size) except NULL:
        return <char*>memset(self.output.extend(size), 0, size)

    cdef inline Entry write_list(self, const u32* postings, u32 count, size_t origin) except *:
        cdef u64 labels = self.footer.labels, form = ARRAY
        cdef u32 i, common = FULL - 1
        cdef u64* bits
        cdef u8* levels
        cdef Entry entry
        if count == 1:
            return Entry(<u64>1 << 56, postings[0])
        if count > 4 and <u64>count * BITMAP_DENSITY >= labels:
            for i in range(count):
                common &= postings[i]
            if common == FULL - 1:
                form = BITMAP
            elif <u64>count * LEVELS_DENSITY >= labels:
                form = LEVELS
        if form == ARRAY and count <= SHORT:
            entry = Entry(<u64>count << 56, (self.output.size - origin) // 4)
        else:
            self.blank(aligned(self.output.size) - self.output.size)
            entry = Entry(form << 56, (self.output.size - origin) // 4)
            (<u32*>self.blank(8))[0] = count
        if form == ARRAY:
            self.output.append(postings, 4 * <size_t>count)
        elif form == BITMAP:
            bits = <u64*>self.blank(8 * ((labels + 63) // 64))
            for i in range(count):
                bits[postings[i] >> LEVEL_BITS >> 6] |= <u64>1 << (postings[i] >> LEVEL_BITS & 63)
        else:
            levels = <u8*>self.blank(aligned(labels))
            for i in range(count):
                levels[postings[i] >> LEVEL_BITS] = (postings[i] & (FULL - 1)) + 1
        return entry
