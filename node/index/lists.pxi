# Reading posting lists in each of their three forms.

cdef struct Candidate:
    u32 place
    i32 spare  # how much of its best possible sum it can still lose, and be of use


cdef u32[256][8] BYTE_LANES  # each bit of a byte as a mask, for the compiler to vectorise
cdef int _byte, _bit
for _byte in range(256):
    for _bit in range(8):
        BYTE_LANES[_byte][_bit] = 0xFFFFFFFFU if _byte >> _bit & 1 else 0


cdef inline u32 seek(const u32* postings, u32 at, u32 count, u32 place) noexcept nogil:
    """The first posting from `at` on that is not before `place`, or `count`."""
    cdef u32 wanted = place << LEVEL_BITS, stride = 4, half
    if at == count or postings[at] >= wanted:
        return at
    while at + stride < count and postings[at + stride] < wanted:
        at += stride
        stride *= 4
    stride = min(stride, count - at)  # postings[at] is too early; postings[at + stride] is not
    while stride > 1:
        half = stride // 2
        at += half if postings[at + half] < wanted else 0
        stride -= half
    return at + 1


cdef inline u32 level_in(List* source, u32 place) noexcept nogil:
    """The label's level, or 0. Places must ascend until the cursor is reset."""
    cdef const u32* postings = <const u32*>source.data
    if source.form == BITMAP:
        return FULL * ((<const u64*>source.data)[place >> 6] >> (place & 63) & 1)
    if source.form == LEVELS:
        return (<const u8*>source.data)[place]
    source.cursor = seek(postings, source.cursor, source.count, place)
    if source.cursor < source.count and postings[source.cursor] >> LEVEL_BITS == place:
        return (postings[source.cursor] & (FULL - 1)) + 1
    return 0


cdef u32 read_list(List* source, u32 place, u32 labels, u32* out, u32 most) noexcept nogil:
    """Copy up to `most` postings, from `place` on."""
    cdef const u64* words = <const u64*>source.data
    cdef const u8* levels = <const u8*>source.data
    cdef u32 count = 0
    cdef u64 word
    if source.form == ARRAY:
        source.cursor = seek(<const u32*>source.data, source.cursor, source.count, place)
        count = min(most, source.count - source.cursor)
        memcpy(out, <const u32*>source.data + source.cursor, 4 * count)
        source.cursor += count
        return count
    while place < labels and count < most:
        if source.form == BITMAP:
            word = words[place >> 6] >> (place & 63)
            while word and count < most:
                out[count] = (place + lowest_bit(word)) << LEVEL_BITS | (FULL - 1)
                count += 1
                word &= word - 1
            place = (place | 63) + 1
        elif words[place >> 3] == 0:
            place = (place | 7) + 1
        else:
            out[count] = place << LEVEL_BITS | ((levels[place] - 1) & (FULL - 1))
            count += levels[place] != 0
            place += 1
    return count


cdef u32 sift(List* source, Candidate* candidates, u32 count) noexcept nogil:
    """Charge each candidate what it lacks of this list's weight, and keep those that can pay."""
    cdef List local = source[0]
    cdef Candidate candidate
    cdef u32 i, level, kept = 0
    for i in range(count):
        candidate = candidates[i]
        level = level_in(&local, candidate.place)
        candidate.spare -= <i32>(local.weight * (FULL - level))
        candidates[kept] = candidate
        kept += (candidate.spare >= 0) & ((level != 0) | (not local.required))
    source.cursor = local.cursor
    return kept


cdef u32 accumulate(List* source, u32 start, u32 end, u32* sums) noexcept nogil:
    """Add the list to the sums of the labels from `start`, a multiple of 8. Returns the work."""
    cdef const u32* postings = <const u32*>source.data
    cdef const u8* data = <const u8*>source.data
    cdef const u32* lanes
    cdef u32 weight = source.weight, first, at
    cdef size_t i, lane
    if source.form == ARRAY:
        first = at = seek(postings, source.cursor, source.count, start)
        source.cursor = seek(postings, at, source.count, end)
        for at in range(first, source.cursor):
            sums[(postings[at] >> LEVEL_BITS) - start] += weight * ((postings[at] & (FULL - 1)) + 1)
        return source.cursor - first + 8
    if source.form == LEVELS:
        data += start
        for i in range(end - start):
            sums[i] += weight * data[i]
    else:
        data += start // 8
        weight *= FULL
        for i in range((end - start + 7) // 8):
            lanes = BYTE_LANES[data[i]]
            for lane in range(8):
                sums[8 * i + lane] += lanes[lane] & weight
    return (end - start) // 4 + 8
