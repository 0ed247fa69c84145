# Merging segments, without cutting their labels into terms again.
#
# Merging the keys gives each label its new doc id. Then each block's terms are merged by hash, and
# each term's lists are renumbered and joined. The result is, byte for byte, what the builder makes
# of the same labels. It comes in *parts*, which depend on nothing but the inputs, so they can be
# made by several threads, or by one process after another.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.string cimport memcpy, memset

from keynet.integers cimport u8, u32, u64
from keynet.layout cimport BLOCK_SHIFT, BLOCKS, HASH_MASK, norm_of_key
from node.index.postings cimport (
    ARRAY, IMPACT_BITS, IMPACT_MASK, DocId, Posting, PostingList, posting_doc,
)
from node.index.segment cimport (
    MAX_SHORT_LIST, TAG_SHIFT, BlockInfo, SegmentFooter, TermEntry, directory_size, lists_offset,
)

cdef enum:
    DROPPED = (1 << (32 - IMPACT_BITS)) - 1  # the new doc id of a label that is left out


cdef struct MergeInput:  # what the merger reads of a Segment
    const u8* base
    const u64* keys  # the offsets of the stored fields follow them
    const BlockInfo* blocks
    u64 stored_fields_size
    u32 labels
    u32 first  # the labels of all the inputs before it


cdef struct TermCursor:  # in one block of one input
    const TermEntry* entry
    const TermEntry* end
    const u32* lists


cdef struct InputHead:  # the next key or hash of an input
    u64 value
    size_t input


@cython.final
cdef class InputHeap:
    """A binary heap of the inputs that are not used up. `heads[0]` has the least value."""

    cdef Buffer buffer
    cdef InputHead* heads
    cdef size_t count

    def __cinit__(self, size_t inputs):
        self.buffer = Buffer()
        self.heads = <InputHead*>self.buffer.zeroed(sizeof(InputHead) * (inputs + 1))

    cdef void push(self, u64 value, size_t input) noexcept nogil:
        cdef size_t at = self.count
        self.count += 1
        while at and self.heads[(at - 1) // 2].value > value:
            self.heads[at] = self.heads[(at - 1) // 2]
            at = (at - 1) // 2
        self.heads[at] = InputHead(value, input)

    cdef inline void pop(self) noexcept nogil:
        self.count -= 1
        self.replace_top(self.heads[self.count].value, self.heads[self.count].input)

    cdef inline void replace_top(self, u64 value, size_t input) noexcept nogil:
        cdef InputHead* heads = self.heads
        cdef size_t at = 0, child = 1, count = self.count
        while child < count:
            child += (child + 1 < count) & (heads[child + 1].value < heads[child].value)
            if heads[child].value >= value:
                break
            heads[at] = heads[child]
            at, child = child, 2 * child + 1
        heads[at] = InputHead(value, input)


cdef inline void merge_postings(
    const Posting* left, const Posting* right, const Posting* end, Posting* out
) noexcept nogil:
    """Merge two ascending lists that lie end to end."""
    cdef const Posting* middle = right
    cdef bint take_right
    while left < middle and right < end:
        take_right = right[0] < left[0]
        out[0] = right[0] if take_right else left[0]
        out, left, right = out + 1, left + (1 - take_right), right + take_right
    if left < middle:
        right, end = left, middle
    memcpy(out, right, 4 * (end - right))


cdef Posting* sort_lists(Posting* postings, Posting* spare, u32* ends, size_t lists) noexcept nogil:
    """Merge ascending lists that lie end to end, in pairs. Returns which array has the result."""
    cdef size_t i, start, middle, end
    while lists > 1:
        start = 0
        for i in range((lists + 1) // 2):
            middle, end = ends[2 * i], ends[min(2 * i + 1, lists - 1)]
            merge_postings(postings + start, postings + middle, postings + end, spare + start)
            ends[i] = start = end
        postings, spare, lists = spare, postings, (lists + 1) // 2
    return postings


@cython.final
cdef class BlockMerger:
    """The working memory of one thread that merges blocks."""

    cdef const MergeInput* inputs
    cdef size_t input_count
    cdef const DocId* new_docs
    cdef BlockWriter writer
    cdef InputHeap heap
    cdef Buffer cursors, list_ends, postings, spare

    def __cinit__(self, SegmentMerger merger not None):
        """It must not outlive `merger`."""
        self.inputs, self.input_count = <MergeInput*>merger.inputs.data, len(merger.segments)
        self.new_docs = <DocId*>merger.new_docs.data
        self.writer, self.heap = BlockWriter(merger.labels), InputHeap(self.input_count)
        self.cursors, self.list_ends = Buffer(), Buffer()
        self.postings, self.spare = Buffer(), Buffer()
        self.cursors.reserve(sizeof(TermCursor) * self.input_count)
        self.list_ends.reserve(4 * self.input_count)

    cdef int merge(self, size_t number) except -1 nogil:
        """Give the writer the lists of that block, which must be verified in each input."""
        cdef TermCursor* cursors = <TermCursor*>self.cursors.data
        cdef const BlockInfo* block
        cdef const u8* data
        cdef size_t i
        for i in range(self.input_count):
            block = &self.inputs[i].blocks[number]
            if block.terms:
                data = self.inputs[i].base + block.offset
                cursors[i].entry = <const TermEntry*>(data + directory_size(block.bucket_bits))
                cursors[i].end = cursors[i].entry + block.terms
                cursors[i].lists = <const u32*>(data + lists_offset(block.bucket_bits, block.terms))
                self.heap.push(cursors[i].entry.tagged_hash & HASH_MASK, i)
        while self.heap.count:
            self.merge_term(self.heap.heads[0].value)
        return 0

    cdef inline int merge_term(self, u64 hash) except -1 nogil:
        cdef u32* ends = <u32*>self.list_ends.data
        cdef TermCursor* cursor
        cdef size_t input, lists = 0
        self.postings.size = 0
        while self.heap.count and self.heap.heads[0].value == hash and lists < self.input_count:
            input = self.heap.heads[0].input
            cursor = <TermCursor*>self.cursors.data + input
            self.append_renumbered(cursor, &self.inputs[input])
            ends[lists] = self.postings.size // 4
            lists += 1
            cursor.entry += 1
            if cursor.entry == cursor.end:
                self.heap.pop()
            else:
                self.heap.replace_top(cursor.entry.tagged_hash & HASH_MASK, input)
        cdef Posting* postings = <Posting*>self.postings.data
        cdef u32 count = self.postings.size // 4
        if not count:
            return 0
        cdef u32 encoding = self.writer.encoding_of(postings, count)
        if encoding == ARRAY and lists > 1:
            postings = sort_lists(postings, <Posting*>self.spare.reserve(4 * count), ends, lists)
        return self.writer.write_list(hash, postings, count, encoding)

    cdef inline int append_renumbered(
        self, const TermCursor* cursor, const MergeInput* input
    ) except -1 nogil:
        """Append to `postings` those of the cursor's term that stay, with their new doc ids."""
        cdef const DocId* new_docs = self.new_docs + input.first
        cdef u32 tag = cursor.entry.tagged_hash >> TAG_SHIFT, payload = cursor.entry.payload
        cdef u32 count = tag, kept = 0, i
        cdef const Posting* old = &payload
        cdef PostingList encoded
        cdef DocId doc
        if tag > 1:
            old = cursor.lists + payload
        if tag > MAX_SHORT_LIST:
            count, old = old[0], old + 2
        cdef Posting* out = <Posting*>self.postings.extend(4 * <size_t>count)
        if tag > MAX_SHORT_LIST and tag != ARRAY:
            encoded.data, encoded.count, encoded.encoding, encoded.cursor = old, count, tag, 0
            decode_postings(&encoded, 0, input.labels, out, count)
            old = out
        for i in range(count):
            doc = new_docs[posting_doc(old[i])]
            out[kept] = doc << IMPACT_BITS | old[i] & IMPACT_MASK
            kept += doc != DROPPED
        self.postings.size -= 4 * <size_t>(count - kept)
        return 0


@cython.final
cdef class SegmentMerger:
    """The segment of the labels that are in one of `segments` and in none of `cancelled`.

    It is each of its `parts` in order, and then the `trailer`. A part is made from about
    `part_bytes` of the inputs, but from whole blocks. Damage raises DamagedSegment.
    """

    cdef list segments
    cdef Buffer inputs  # MergeInput: the segments, and then the cancelled ones
    # A label's *old number* is its doc id plus the `first` of its input.
    cdef Buffer new_docs  # DocId, by old number
    cdef Buffer old_numbers  # u32, by new doc id
    cdef u64 norm_sum
    cdef list doc_bounds, block_bounds  # where the parts of stored fields, and of blocks, begin
    cdef readonly size_t labels, parts

    def __cinit__(self, list segments not None, list cancelled not None, size_t part_bytes):
        cdef Segment segment
        cdef MergeInput input
        cdef size_t total = 0
        self.segments = list(segments)
        self.inputs, self.new_docs, self.old_numbers = Buffer(), Buffer(), Buffer()
        self.inputs.reserve(0)
        for each in segments + cancelled:
            if not isinstance(each, Segment):
                raise TypeError("only segments can be merged")
            segment = each
            input = MergeInput(
                segment.base, segment.keys, segment.blocks, segment.stored_fields_size,
                segment.labels, total,
            )
            self.inputs.append(&input, sizeof(MergeInput))
            total += segment.labels
        if total >> 32:
            raise OverflowError("too many labels for one merge")
        self.merge_keys(sum([each.labels for each in segments]), part_bytes)
        if self.labels > DROPPED:
            raise OverflowError("too many labels for one segment")
        self.divide_blocks(part_bytes)
        self.parts = len(self.doc_bounds) + len(self.block_bounds) - 1

    cdef int merge_keys(self, size_t most, size_t part_bytes) except -1:
        """Number the labels that stay, of the `most` that could, and set `doc_bounds`."""
        cdef const MergeInput* inputs = <MergeInput*>self.inputs.data
        cdef size_t input_count = self.inputs.size // sizeof(MergeInput), kept = len(self.segments)
        cdef InputHeap heap = InputHeap(input_count)
        cdef Buffer position_buffer = Buffer(), bounds = Buffer()
        cdef u32* positions = <u32*>position_buffer.zeroed(4 * input_count)
        cdef DocId* new_docs = <DocId*>self.new_docs.reserve(4 * most)
        cdef u32* old_numbers = <u32*>self.old_numbers.reserve(4 * most)
        cdef size_t i = 0, copies, part_size = 0
        cdef u64 key
        with nogil:
            for i in range(most):
                new_docs[i] = DROPPED
            for i in range(input_count):
                if inputs[i].labels:
                    heap.push(inputs[i].keys[0], i)
            while heap.count:
                key, copies = heap.heads[0].value, 0
                while heap.count and heap.heads[0].value == key:
                    i = heap.heads[0].input
                    copies += 1
                    positions[i] += 1
                    if positions[i] == inputs[i].labels:
                        heap.pop()
                    else:
                        heap.replace_top(inputs[i].keys[positions[i]], i)
                if copies == 1 and i < kept:
                    if part_size >= part_bytes:
                        bounds.append(&self.labels, sizeof(size_t))
                        part_size = 0
                    part_size += record_size(&inputs[i], positions[i] - 1)
                    old_numbers[self.labels] = inputs[i].first + positions[i] - 1
                    new_docs[old_numbers[self.labels]] = self.labels
                    self.norm_sum += norm_of_key(key)
                    self.labels += 1
        self.doc_bounds = [0, *memoryview(bounds.to_bytes()).cast("N"), self.labels]
        return 0

    cdef int divide_blocks(self, size_t part_bytes) except -1:
        cdef size_t number, i, part_size = 0, input_count = len(self.segments)
        self.block_bounds = [0]
        for number in range(BLOCKS):
            for i in range(input_count):
                part_size += (<MergeInput*>self.inputs.data)[i].blocks[number].size
            if part_size >= part_bytes or number == BLOCKS - 1:
                self.block_bounds.append(number + 1)
                part_size = 0
        return 0

    def part(self, size_t number):
        """A part's bytes, and what `trailer` must know of it. Any thread may call this.

        That summary is its size, its postings, the keys' checksum, and its blocks' BlockInfo.
        """
        cdef size_t keys_part = len(self.doc_bounds) - 1
        if number >= self.parts:
            raise IndexError("there is no such part")
        if number < keys_part:
            data = self.stored_fields(self.doc_bounds[number], self.doc_bounds[number + 1])
            return data, (len(data), 0, 0, b"")
        if number == keys_part:
            data = self.keys_and_offsets()
            return data, (len(data), 0, checksum_of(data, len(data)), b"")
        number -= keys_part + 1
        return self.blocks(self.block_bounds[number], self.block_bounds[number + 1])

    cdef inline const MergeInput* origin(self, DocId doc, DocId* old_doc) noexcept nogil:
        """The input that a label comes from. `old_doc` is set to its doc id there."""
        cdef const MergeInput* input = <MergeInput*>self.inputs.data
        cdef size_t count = self.inputs.size // sizeof(MergeInput), half
        cdef u32 old_number = (<u32*>self.old_numbers.data)[doc]
        while count > 1:
            half = count // 2
            input += half if input[half].first <= old_number else 0
            count -= half
        old_doc[0] = old_number - input.first
        return input

    cdef bytes stored_fields(self, DocId start, DocId end):
        """Records are copied unread. Each has a checksum, which goes with it."""
        cdef Buffer output = Buffer()
        cdef const MergeInput* input
        cdef DocId doc, old = 0
        with nogil:
            for doc in range(start, end):
                input = self.origin(doc, &old)
                output.append(input.base + input.keys[input.labels + old], record_size(input, old))
        return output.to_bytes()

    cdef bytes keys_and_offsets(self):
        cdef bytes data = PyBytes_FromStringAndSize(NULL, 16 * self.labels)
        cdef u64* keys = <u64*>PyBytes_AS_STRING(data)
        cdef const MergeInput* input
        cdef DocId doc, old = 0
        cdef u64 offset = 0
        with nogil:
            for doc in range(self.labels):
                input = self.origin(doc, &old)
                keys[doc], keys[self.labels + doc] = input.keys[old], offset
                offset += record_size(input, old)
        return data

    cdef tuple blocks(self, size_t start, size_t end):
        cdef BlockMerger merger = BlockMerger(self)
        cdef Buffer output = Buffer()
        cdef BlockInfo[BLOCKS] blocks
        cdef Segment segment
        cdef size_t i
        for segment in self.segments:
            for i in range(start, end):
                segment.bucket(<u64>i << BLOCK_SHIFT)  # which verifies the block
        with nogil:
            for i in range(start, end):
                merger.merge(i)
                merger.writer.finish_block(output, &blocks[i])
        for i in range(start, end):
            if blocks[i].terms:
                blocks[i].checksum = checksum_of(output.data + blocks[i].offset, blocks[i].size)
        table = (<char*>&blocks[start])[: sizeof(BlockInfo) * (end - start)]
        return copy_without_gil(output), (output.size, merger.writer.postings, 0, table)

    def trailer(self, summaries):
        """The end of the segment, from the summary of each part."""
        cdef Buffer table = Buffer(), output = Buffer()
        cdef SegmentFooter footer
        cdef BlockInfo* blocks
        cdef bytes infos
        cdef u64 offset = 0
        cdef size_t i
        memset(&footer, 0, sizeof(footer))
        footer.labels, footer.norm_sum = self.labels, self.norm_sum
        for number, (size, postings, keys_checksum, infos) in enumerate(summaries):
            if number == len(self.doc_bounds) - 1:
                footer.keys_offset, footer.keys_checksum = offset, keys_checksum
            table.append(<char*>infos, len(infos))
            blocks = <BlockInfo*>(table.reserve(0) + table.size - len(infos))
            for i in range(len(infos) // sizeof(BlockInfo)):
                blocks[i].offset += offset if blocks[i].terms else 0
            footer.postings += postings
            offset += size
        if table.size != BLOCKS * sizeof(BlockInfo):
            raise ValueError("the trailer needs the summary of each part")
        append_trailer(output, <BlockInfo*>table.data, footer)
        return output.to_bytes()


cdef inline u64 record_size(const MergeInput* input, DocId doc) noexcept nogil:
    """The bytes of a label's stored fields."""
    cdef const u64* offsets = input.keys + input.labels
    return (offsets[doc + 1] if doc + 1 < input.labels else input.stored_fields_size) - offsets[doc]
