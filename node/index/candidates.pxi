# Looking candidates up in posting lists, and dropping those that can no longer win.
#
# The lists are mostly not in the processor's cache. So all the impacts are read before any is used,
# by loops with no branch that depends on the data, and no lookup waits for another.

from keynet.integers cimport i32, u8, u32, u64
from keynet.layout cimport FULL_IMPACT
from node.index.intrinsics cimport prefetch, search_arrays_side_by_side, search_side_by_side
from node.index.postings cimport (
    ARRAY, BITMAP, FEW_CANDIDATES, IMPACT_BITS, LISTS_AHEAD, Candidate, DocId, Posting,
    PostingList, posting_doc, posting_impact,
)

cdef enum:
    LANES = 64  # so many lookups go on side by side
    LINE_POSTINGS = 16  # in one line of the processor's cache


cdef u32 prune_candidates(PostingList* source, Candidate* candidates, u32 count) noexcept nogil:
    """Look each candidate up in the list, and lower its margin by weight * (full - its impact).

    Those whose margin falls below 0, or that are not in a required list, are removed. Returns how
    many are left. The candidates must ascend by doc id.
    """
    cdef u32[LANES] impacts
    cdef u32 start = 0, kept = 0, lanes, lane, weight = source.weight, found = 0
    cdef bint optional = not source.required
    cdef Candidate candidate
    while start < count:
        lanes = min(<u32>LANES, count - start)
        read_impacts(source, candidates + start, lanes, impacts)
        for lane in range(lanes):
            candidate = candidates[start + lane]
            candidate.margin -= <i32>(weight * (FULL_IMPACT - impacts[lane]))
            candidates[kept], found = candidate, found + impacts[lane]
            kept += (candidate.margin >= 0) & ((impacts[lane] != 0) | optional)
        start += lanes
    source.lookups += count
    source.losses += count * FULL_IMPACT - found
    return kept


cdef void look_up_everywhere(
    PostingList* lists, u32 list_count, Candidate* candidates, u32 count
) noexcept nogil:
    """`prune_candidates` for each optional list, where no margin can fall below 0.

    Too few candidates to hide the cache misses of one array are enough to hide those of several.
    """
    cdef PostingList* arrays[LANES]
    cdef u32 i, j, waiting = 0
    for i in range(list_count):
        if i + LISTS_AHEAD < list_count and count <= FEW_CANDIDATES:
            prefetch_lookups(&lists[i + LISTS_AHEAD], candidates, count)
        if lists[i].encoding == ARRAY and postings_left(&lists[i]) and count <= LANES // 2:
            j, waiting = waiting, waiting + 1
            while j and postings_left(arrays[j - 1]) < postings_left(&lists[i]):
                arrays[j], j = arrays[j - 1], j - 1
            arrays[j] = &lists[i]
        else:
            prune_candidates(&lists[i], candidates, count)
        if (waiting + 1) * count > LANES or i + 1 == list_count:
            look_up_in_arrays(arrays, waiting, candidates, count)
            waiting = 0


cdef inline u32 postings_left(const PostingList* source) noexcept nogil:
    return source.count - source.cursor


cdef void look_up_in_arrays(
    PostingList** arrays, u32 array_count, Candidate* candidates, u32 count
) noexcept nogil:
    """At most LANES lookups. Each array has postings left, and no more than the one before."""
    cdef const u32* places[LANES]
    cdef u32[LANES] sizes, targets
    cdef u32 i, j, lane, impact
    for i in range(array_count):
        for j in range(count):
            lane = i * count + j
            places[lane] = <const Posting*>arrays[i].data + arrays[i].cursor
            sizes[lane], targets[lane] = postings_left(arrays[i]), candidates[j].doc << IMPACT_BITS
    search_arrays_side_by_side(places, sizes, targets, array_count * count)
    for i in range(array_count):
        for j in range(count):
            lane = i * count + j
            impact = impact_at(places[lane][0], candidates[j].doc)
            candidates[j].margin -= <i32>(arrays[i].weight * (FULL_IMPACT - impact))
            arrays[i].losses += FULL_IMPACT - impact
        arrays[i].lookups += count
        arrays[i].cursor = places[lane] - <const Posting*>arrays[i].data


cdef inline u32 impact_at(Posting posting, DocId doc) noexcept nogil:
    """Its impact if it is the label's posting, and else 0."""
    return posting_impact(posting) & -<u32>(posting_doc(posting) == doc)


cdef inline void read_impacts(
    PostingList* source, const Candidate* candidates, u32 count, u32* impacts
) noexcept nogil:
    """The impact of each of 1 to LANES candidates, or 0 if it is not in the list."""
    cdef const u8* data = <const u8*>source.data
    cdef const Posting* postings = <const Posting*>source.data
    cdef u32[LANES] places
    cdef u32 i
    if source.encoding == BITMAP:
        for i in range(count):
            impacts[i] = FULL_IMPACT * (
                (<const u64*>data)[candidates[i].doc >> 6] >> (candidates[i].doc & 63) & 1
            )
    elif source.encoding != ARRAY:
        for i in range(count):
            impacts[i] = data[candidates[i].doc]
    elif source.cursor == source.count:
        for i in range(count):
            impacts[i] = 0
    else:
        for i in range(count):
            places[i], impacts[i] = source.cursor, candidates[i].doc << IMPACT_BITS
        search_side_by_side(
            postings, reach(source, candidates[count - 1].doc, count), impacts, places, count
        )
        for i in range(count):
            impacts[i] = impact_at(postings[places[i]], candidates[i].doc)
        source.cursor = places[count - 1]


cdef inline u32 reach(const PostingList* source, u32 last_doc, u32 count) noexcept nogil:
    """How many postings to search, from the cursor on. Only many candidates repay a close bound."""
    cdef u32 end = source.count
    if count > LANES // 4:
        end = min(end, seek(<const Posting*>source.data, source.cursor, end, last_doc) + 1)
    return end - source.cursor


cdef inline void prefetch_lookups(
    const PostingList* source, const Candidate* candidates, u32 count
) noexcept nogil:
    """Start loading what `prune_candidates` will read first."""
    cdef u32 i, shift = 3 if source.encoding == BITMAP else 0
    cdef size_t left = source.count - source.cursor
    if source.encoding == ARRAY and left <= LINE_POSTINGS * (16 + 3 * <size_t>count):
        for i in range(left // LINE_POSTINGS + 1):  # the searches would read most of it
            prefetch(<const Posting*>source.data + source.cursor + LINE_POSTINGS * i)
    elif source.encoding == ARRAY:
        for i in range(1, 8):
            prefetch(<const Posting*>source.data + source.cursor + left * i // 8)
    else:
        for i in range(count):
            prefetch(<const u8*>source.data + (candidates[i].doc >> shift))
