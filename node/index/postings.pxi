# Reading posting lists in each of their three encodings.
#
# An ARRAY is read forwards from its `cursor`. So the doc ids that are asked of one list must not
# decrease from call to call, unless the cursor is set back to 0.

from libc.string cimport memcpy

from keynet.integers cimport u8, u32, u64
from keynet.layout cimport FULL_IMPACT, NON_ESSENTIAL, REQUIRED, WEIGHT_MASK
from node.index.intrinsics cimport add_bits, add_impacts, choose_loops, trailing_zeros
from node.index.postings cimport (
    ARRAY, BITMAP, DENSE, IMPACT_BITS, DocId, Posting, PostingList, make_posting,
    posting_doc, posting_impact,
)
from node.index.segment cimport MAX_SHORT_LIST

choose_loops(True)


def use_vector_instructions(bint wanted):
    """Choose between the two builds of vectors.h. Returns whether the vectorised one is in use."""
    return choose_loops(wanted)


cdef inline void read_length(PostingList* source) noexcept nogil:
    """Finish what `Segment.find` began: a long list's length stands before it."""
    if source.count > MAX_SHORT_LIST:
        source.count = (<const u32*>source.data - 2)[0]


cdef inline void set_flags(PostingList* source, u32 flags) noexcept nogil:
    """Take the weight and the flags of the list's probe."""
    source.weight, source.required = flags & WEIGHT_MASK, flags & REQUIRED != 0
    source.non_essential = flags & NON_ESSENTIAL != 0
    source.lookups = source.losses = 0


cdef inline u32 seek(const Posting* postings, u32 index, u32 count, DocId doc) noexcept nogil:
    """Galloping search: the first index from `index` on with a doc id of `doc` or more, or `count`.

    `index` must not exceed `count`.
    """
    cdef Posting target = doc << IMPACT_BITS
    cdef u32 skip = 4, half
    if index == count or postings[index] >= target:
        return index
    while index + skip < count and postings[index + skip] < target:
        index += skip
        skip *= 4
    skip = min(skip, count - index)  # the answer is after `index`, and at most `index + skip`
    while skip > 1:
        half = skip // 2
        index += half if postings[index + half] < target else 0
        skip -= half
    return index + 1


cdef inline bint has_doc(PostingList source, DocId doc) noexcept nogil:
    """Whether the list has `doc`, which must be in the segment."""
    cdef const Posting* postings = <const Posting*>source.data
    if source.encoding == BITMAP:
        return (<const u64*>source.data)[doc >> 6] >> (doc & 63) & 1
    if source.encoding == DENSE:
        return (<const u8*>source.data)[doc] != 0
    cdef u32 index = seek(postings, 0, source.count, doc)
    return index < source.count and posting_doc(postings[index]) == doc


cdef u32 decode_postings(
    PostingList* source, DocId doc, u32 doc_count, Posting* out, u32 limit
) noexcept nogil:
    """Copy up to `limit` postings, from `doc` on, to `out`, and return their number.

    `doc_count` is the number of labels in the segment.
    """
    cdef const u64* words = <const u64*>source.data
    cdef const u8* impacts = <const u8*>source.data
    cdef u32 count = 0
    cdef u64 word
    if source.encoding == ARRAY:
        source.cursor = seek(<const Posting*>source.data, source.cursor, source.count, doc)
        count = min(limit, source.count - source.cursor)
        memcpy(out, <const Posting*>source.data + source.cursor, 4 * count)
        source.cursor += count
        return count
    while doc < doc_count and count < limit:
        if source.encoding == BITMAP:
            word = words[doc >> 6] >> (doc & 63)
            while word and count < limit:
                out[count] = make_posting(doc + trailing_zeros(word), FULL_IMPACT)
                count += 1
                word &= word - 1
            doc = (doc | 63) + 1
        elif words[doc >> 3] == 0:
            doc = (doc | 7) + 1
        else:
            out[count] = make_posting(doc, impacts[doc])
            count += impacts[doc] != 0
            doc += 1
    return count


cdef u32 accumulate(PostingList* source, DocId start, DocId end, u32* sums) noexcept nogil:
    """Add weight * impact to `sums[doc - start]`, for each doc id from `start` up to `end`.

    `start` must be a multiple of 8, and `sums` must have room for `end - start` rounded up to one.
    Returns the work done, in the units of `TopKScan.run`.
    """
    cdef const Posting* postings = <const Posting*>source.data
    cdef const u8* data = <const u8*>source.data
    cdef u32 weight = source.weight, first, index
    if source.encoding == ARRAY:
        first = seek(postings, source.cursor, source.count, start)
        source.cursor = seek(postings, first, source.count, end)
        for index in range(first, source.cursor):
            sums[posting_doc(postings[index]) - start] += weight * posting_impact(postings[index])
        return source.cursor - first + 8
    if source.encoding == DENSE:
        add_impacts(sums, data + start, end - start, weight)
    else:
        add_bits(sums, data + start // 8, (end - start + 7) // 8, FULL_IMPACT * weight)
    return (end - start) // 8 + 8
