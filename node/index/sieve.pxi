# Ruling out labels 512 at a time, by the lists that they lack.
#
# A label may lose a *margin* of weight and still win. Each list's weight is rounded down to 32nds
# of that margin, and every label has a five-bit counter of what it has lost. The counters are bit
# sliced, so a list is added to 512 of them in a few instructions. One that overflows has lost.

from libc.string cimport memset

from keynet.integers cimport i64, u32, u64
from keynet.layout cimport FULL_IMPACT
from node.index.intrinsics cimport SIEVE_STEPS, Mesh, sift_words
from node.index.postings cimport ARRAY, BITMAP, MAX_SIEVE_WORDS, Posting, PostingList, posting_doc

cdef enum:
    MAX_MESHES = 48
    MAX_ARRAY_MESHES = 20


cdef size_t sift(
    PostingList* lists, u32 list_count, i64 margin, u32 first_word, u32 word_count, u64* alive
) noexcept nogil:
    """Clear bits of `alive` whose labels lose more than `margin` by the lists. Returns the work.

    `alive` stands for the doc ids from 64 * `first_word` on. DENSE lists are passed over.
    """
    cdef u64[MAX_ARRAY_MESHES][MAX_SIEVE_WORDS] expanded
    cdef Mesh[MAX_MESHES] meshes
    cdef PostingList* source
    cdef u32 i, count = 0, arrays = 0
    cdef i64 steps
    cdef size_t work = 2 * list_count
    for i in range(list_count):
        if lists[i].encoding == ARRAY:
            lists[i].cursor = seek(
                <const Posting*>lists[i].data, lists[i].cursor, lists[i].count, first_word << 6
            )
            if ends_before(&lists[i], first_word + word_count):  # every label loses it
                margin -= FULL_IMPACT * lists[i].weight
    if margin < 0:
        memset(alive, 0, 8 * word_count)
        return work
    for i in range(list_count):
        source = &lists[i]
        steps = <i64>SIEVE_STEPS * FULL_IMPACT * source.weight // (margin + 1)
        steps = SIEVE_STEPS if source.required else min(steps, <i64>SIEVE_STEPS)
        if steps == 0 or count == MAX_MESHES:
            continue
        if source.encoding == BITMAP:
            meshes[count] = Mesh(<const u64*>source.data + first_word, steps)
            count += 1
        elif source.encoding == ARRAY and arrays < MAX_ARRAY_MESHES:
            if not ends_before(source, first_word + word_count):
                work += expand_array(source, first_word, word_count, expanded[arrays])
                meshes[count] = Mesh(&expanded[arrays][0], steps)
                count, arrays = count + 1, arrays + 1
    return work + 4 * sift_words(alive, word_count, meshes, count)


cdef inline bint ends_before(const PostingList* source, u32 word) noexcept nogil:
    """Whether an ARRAY has no posting between its cursor and that word."""
    return source.cursor == source.count or (
        posting_doc((<const Posting*>source.data)[source.cursor]) >= word << 6
    )


cdef u32 expand_array(PostingList* source, u32 first_word, u32 count, u64* words) noexcept nogil:
    """Fill `words` with the postings from the cursor on, as a bitmap. Returns how many fit."""
    cdef const Posting* postings = <const Posting*>source.data
    cdef u32 i, bit, end = source.count
    memset(words, 0, 8 * count)
    for i in range(source.cursor, end):
        bit = posting_doc(postings[i]) - (first_word << 6)
        if bit >= count << 6:
            return i - source.cursor
        words[bit >> 6] |= <u64>1 << (bit & 63)
    return end - source.cursor
