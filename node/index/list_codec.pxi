# Whole posting lists, as they travel between nodes.
#
# A probe's lists, one for each large segment, are encoded together: first their lengths, and then
# each that is not empty. A list has the number of its different impacts, and each in six bits, the
# commonest first; then for each posting the gap from the last doc id, and the rank of its impact if
# there are several. The gaps have Rice's code, and the other numbers the gamma code.

from libc.string cimport memset

from keynet.integers cimport u32, u64
from keynet.layout cimport FULL_IMPACT
from node.index.intrinsics cimport leading_zeros
from node.index.postings cimport (
    ARRAY, IMPACT_BITS, IMPACT_MASK, Posting, PostingList, posting_doc,
)


cdef inline u32 gap_bits(u32 count, u32 doc_count) noexcept:
    """The low bits of Rice's code that suit a list of 1 to `doc_count` postings."""
    return 63 - leading_zeros(<u64>doc_count * 3 // 4 // count | 1)


cdef size_t least_encoded_size(Shard shard, ProbeBatch batch, u32 probe) noexcept:
    """About the bytes of `encode_lists`, without reading the lists."""
    cdef u64 bits = 0, count
    cdef size_t i
    for i in range(shard.segment_count):
        count = batch.lists_in(i)[probe].count
        if count and shard.is_large(i):
            bits += count * (gap_bits(count, shard.labels_in(i)) + 2)
    return bits // 8


cdef bytes encode_lists(Shard shard, ProbeBatch batch, u32 probe):
    """The batch must have been looked up in every segment."""
    cdef Buffer output = Buffer(), decoded = Buffer()
    cdef BitWriter writer = BitWriter(output)
    cdef PostingList source
    cdef Posting* postings
    cdef size_t i
    for i in range(shard.segment_count):
        if shard.is_large(i):
            writer.write_gamma(batch.lists_in(i)[probe].count)
    for i in range(shard.added_count):  # of the removed labels, only the counts matter
        source = batch.lists_in(i)[probe]
        if source.count and shard.is_large(i):
            postings = <Posting*>decoded.reserve(sizeof(Posting) * (source.count + 1))
            if decode_postings(
                &source, 0, shard.labels_in(i), postings, source.count
            ) != source.count:
                raise ValueError("a posting list is malformed")
            write_postings(writer, postings, source.count, shard.labels_in(i))
    writer.finish()
    return output.to_bytes()


cdef int decode_lists(
    bytes encoded, Shard shard, ProbeBatch batch, u32 probe, bint only_lengths
) except -1:
    """Set the probe's lists in the large segments. They last as long as the batch's unions."""
    cdef BitReader reader = BitReader(encoded)
    cdef PostingList* target
    cdef u64 length
    cdef size_t i
    for i in range(shard.segment_count):
        if shard.is_large(i):
            length = reader.read_gamma()
            if length > shard.labels_in(i):
                raise ValueError("a posting list is malformed")
            target = &batch.lists_in(i)[probe]
            target.data, target.count, target.encoding, target.cursor = NULL, length, ARRAY, 0
    for i in range(0 if only_lengths else shard.added_count):
        target = &batch.lists_in(i)[probe]
        if target.count and shard.is_large(i):
            target.data = batch.unions.allocate(sizeof(Posting) * target.count)
            read_postings(reader, <Posting*>target.data, target.count, shard.labels_in(i))
    return 0


cdef int write_postings(
    BitWriter writer, const Posting* postings, u32 count, u32 doc_count
) except -1:
    cdef u64[FULL_IMPACT] tally  # for each impact: how common it is, and then the impact itself
    cdef u32[FULL_IMPACT] ranks
    cdef u32 i, impact, kinds = 0, next_doc = 0, low_bits = gap_bits(count, doc_count)
    memset(tally, 0, sizeof(tally))
    for i in range(count):
        tally[postings[i] & IMPACT_MASK] += FULL_IMPACT
    for i in range(<u32>FULL_IMPACT):
        if tally[i]:
            tally[kinds] = tally[i] | i
            kinds += 1
    sort_integers(tally, kinds)
    writer.write_gamma(kinds - 1)
    for i in range(kinds):
        impact = tally[kinds - 1 - i] & IMPACT_MASK
        ranks[impact] = i
        writer.write(impact, IMPACT_BITS)
    for i in range(count):
        if posting_doc(postings[i]) < next_doc:
            raise ValueError("a posting list is malformed")
        writer.write_rice(posting_doc(postings[i]) - next_doc, low_bits)
        next_doc = posting_doc(postings[i]) + 1
        if kinds > 1:
            writer.write_gamma(ranks[postings[i] & IMPACT_MASK])
    return 0


cdef int read_postings(BitReader reader, Posting* out, u32 count, u32 doc_count) except -1:
    cdef u32[FULL_IMPACT] impacts
    cdef u64 kinds = reader.read_gamma() + 1, next_doc = 0, doc, rank
    cdef u32 i, low_bits = gap_bits(count, doc_count)
    if kinds > FULL_IMPACT:
        raise ValueError("a posting list is malformed")
    for i in range(kinds):
        impacts[i] = reader.read(IMPACT_BITS)
    for i in range(count):
        doc = next_doc + reader.read_rice(low_bits)
        rank = reader.read_gamma() if kinds > 1 else 0
        if doc >= doc_count or rank >= kinds:
            raise ValueError("a posting list is malformed")
        out[i], next_doc = doc << IMPACT_BITS | impacts[rank], doc + 1
    return 0
