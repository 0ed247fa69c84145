# Reading posting lists in each of their three encodings.
#
# An ARRAY is read forwards from its `cursor`. So the doc ids that are asked of one list must not
# decrease from call to call, unless the cursor is set back to 0.

from libc.string cimport memcpy

from keynet.integers cimport i32, u8, u32, u64
from keynet.layout cimport FULL_IMPACT
from node.index.intrinsics cimport trailing_zeros
from node.index.postings cimport (
    ARRAY, BITMAP, DENSE, IMPACT_BITS, Candidate, DocId, Posting, PostingList, make_posting,
    posting_doc, posting_impact,
)

cdef u32[256][8] BIT_MASKS  # each bit of a byte as a 32-bit mask, which the compiler can vectorise
cdef int _byte, _bit
for _byte in range(256):
    for _bit in range(8):
        BIT_MASKS[_byte][_bit] = 0xFFFFFFFFU if _byte >> _bit & 1 else 0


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


cdef inline u32 impact_in(PostingList* source, DocId doc) noexcept nogil:
    """The impact of `doc` in the list, or 0 if it is not there. It must be in the segment."""
    cdef const Posting* postings = <const Posting*>source.data
    if source.encoding == BITMAP:
        return FULL_IMPACT * ((<const u64*>source.data)[doc >> 6] >> (doc & 63) & 1)
    if source.encoding == DENSE:
        return (<const u8*>source.data)[doc]
    source.cursor = seek(postings, source.cursor, source.count, doc)
    if source.cursor < source.count and posting_doc(postings[source.cursor]) == doc:
        return posting_impact(postings[source.cursor])
    return 0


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


cdef u32 prune_candidates(PostingList* source, Candidate* candidates, u32 count) noexcept nogil:
    """Look each candidate up in the list, and lower its margin by weight * (full - its impact).

    Those whose margin falls below 0, or that are not in a required list, are removed. Returns how
    many are left. The candidates must ascend by doc id.
    """
    cdef PostingList local = source[0]  # a copy, which the compiler can keep in registers
    cdef Candidate candidate
    cdef u32 i, impact, kept = 0
    for i in range(count):
        candidate = candidates[i]
        impact = impact_in(&local, candidate.doc)
        candidate.margin -= <i32>(local.weight * (FULL_IMPACT - impact))
        candidates[kept] = candidate
        kept += (candidate.margin >= 0) & ((impact != 0) | (not local.required))
    source.cursor = local.cursor
    return kept


cdef u32 accumulate(PostingList* source, DocId start, DocId end, u32* sums) noexcept nogil:
    """Add weight * impact to `sums[doc - start]`, for each doc id from `start` up to `end`.

    `start` must be a multiple of 8, and `sums` must have room for `end - start` rounded up to one.
    Returns the work done, in the units of `TopKScan.run`.
    """
    cdef const Posting* postings = <const Posting*>source.data
    cdef const u8* data = <const u8*>source.data
    cdef const u32* masks
    cdef u32 weight = source.weight, first, index
    cdef size_t i, bit
    if source.encoding == ARRAY:
        first = seek(postings, source.cursor, source.count, start)
        source.cursor = seek(postings, first, source.count, end)
        for index in range(first, source.cursor):
            sums[posting_doc(postings[index]) - start] += weight * posting_impact(postings[index])
        return source.cursor - first + 8
    if source.encoding == DENSE:
        data += start
        for i in range(end - start):
            sums[i] += weight * data[i]
    else:
        data += start // 8
        weight *= FULL_IMPACT
        for i in range((end - start + 7) // 8):
            masks = BIT_MASKS[data[i]]
            for bit in range(8):
                sums[8 * i + bit] += masks[bit] & weight
    return (end - start) // 4 + 8
