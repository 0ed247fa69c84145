# A fragment's hash, which is its index term. Stored snapshots depend on it: a change needs a new
# snapshot version.
#
# A concept's *code* has its kind in the top four bits, and then its wire number (or a hash, for a
# value). Code 0 is the wildcard `()`. Two rules choose the block that a fragment's hash leads with:
#
# - A fragment that names an instance is in that instance's partition, so that the few short posting
#   lists which decide a query lie on one node. All the terms that one probe expands to name the
#   same instance, so they lie there too.
# - Any other fragment is in a shared block. Every node holds those.
#
# A word is in the partition that its stem's hash leads with, and so is a pair that starts with it.

from keynet.integers cimport u32, u64
from keynet.layout cimport BLOCK_SHIFT, HASH_MASK, PARTITIONS, SHARED_BLOCKS

cdef enum:
    MAX_REPEATS = 4  # "at least n of this fragment" is a term of its own, for n from 2 up to this

cdef enum:  # the kinds of code
    KIND_SHIFT = 60
    TYPE = 1
    RELATION = 2
    INSTANCE = 3
    VALUE = 4
    VALUE_NUMBER = 5  # a value by its number in the repository; used only to look up its lineage

cdef enum FragmentShape:  # and what each of its slots holds
    VERTEX  # type, instance
    EDGE  # source, relation, target
    LOOP  # vertex, relation
    PATH  # centre, relation, end, relation, end: two edges on three vertices
    PAIR  # the same, but both ends are one vertex: two parallel edges
    GIVEN  # no slots: a word, or any other probe whose terms are given

cdef extern from *:
    const u64 WILDCARD "0ULL"  # the code of `()`, and its hash


cdef inline u64 mix(u64 x) noexcept nogil:
    """Scrambles the bits. It is one-to-one, and maps 0 to 0."""
    x = (x ^ (x >> 32)) * 0xD6E8FEB86659FD93ULL
    x = (x ^ (x >> 32)) * 0xD6E8FEB86659FD93ULL
    return x ^ (x >> 32)


cdef inline u64 make_code(u64 kind, u64 number) noexcept nogil:
    return kind << KIND_SHIFT | number


cdef inline u64 kind_of(u64 code) noexcept nogil:
    return code >> KIND_SHIFT


cdef inline u64 concept_hash(u64 code) noexcept nogil:
    """The hash's lowest bit is set for an instance alone. Its top byte is then its partition."""
    return (mix(code) & ~(<u64>1)) | (kind_of(code) == INSTANCE)


cdef inline u64 with_block(u64 hash, u64 a, u64 b, u64 c) noexcept nogil:
    """`hash`, mixed, in the partition of the first instance among the concept hashes `a`, `b` and
    `c`; or in a shared block, if none is an instance."""
    hash = mix(hash)
    cdef u64 block = c >> 56 if c & 1 else PARTITIONS + (hash >> BLOCK_SHIFT) % SHARED_BLOCKS
    block = b >> 56 if b & 1 else block
    block = a >> 56 if a & 1 else block
    return block << BLOCK_SHIFT | (hash & HASH_MASK)


cdef inline u64 simple_hash(FragmentShape shape, u64 a, u64 b, u64 c) noexcept nogil:
    """The hash of a VERTEX, EDGE or LOOP, from its slots' concept hashes (WILDCARD if unused)."""
    return with_block(
        (<u64>shape + 1) * 0x2545F4914F6CDD1DULL
        + a * 0x9E3779B97F4A7C15ULL + b * 0xC2B2AE3D27D4EB4FULL + c * 0x165667B19E3779F9ULL,
        a, b, c,
    )


cdef inline u64 half_edge_hash(u64 relation, u64 outward, u64 end) noexcept nogil:
    return mix(relation * 0xC2B2AE3D27D4EB4FULL + end * 0x165667B19E3779F9ULL + outward + 1)


cdef inline u64 edge_pair_hash(FragmentShape shape, u64* slots, u32 outward) noexcept nogil:
    """The hash of a PATH or PAIR, from its five slots' concept hashes, whichever edge is first.

    Bit 0 of `outward` is set if the first edge leaves the centre, and bit 1 if the second does.
    """
    return with_block(
        (<u64>shape + 1) * 0x2545F4914F6CDD1DULL + slots[0] * 0x9E3779B97F4A7C15ULL
        + half_edge_hash(slots[1], outward & 1, slots[2])
        + half_edge_hash(slots[3], outward >> 1, slots[4]),
        slots[0], slots[2], slots[4],
    )


cdef inline u64 repeat_hash(u64 hash, u64 times) noexcept nogil:
    """The hash of "at least `times` of this fragment", in the fragment's own block."""
    return (hash & ~HASH_MASK) | (mix(hash + times) & HASH_MASK)


cdef inline u64 word_hash(u64 stem) noexcept nogil:
    return stem >> 56 << BLOCK_SHIFT | (mix(stem) & HASH_MASK)


cdef inline u64 word_pair_hash(u64 first, u64 second) noexcept nogil:
    return first >> 56 << BLOCK_SHIFT | (mix(mix(first) + second) & HASH_MASK)


cdef inline u64 text_marker_hash() noexcept nogil:
    return simple_hash(GIVEN, WILDCARD, WILDCARD, WILDCARD)
