# A fragment's hash. Stored snapshots depend on it: a change needs a new snapshot version.
#
# A concept's *code* is its kind, shifted by 60, with its wire number (or a hash, for a value).
# Code 0 is `()`, which stands for anything. The top byte of a fragment's hash is its partition.
# A fragment that names an instance takes that instance's partition, so that the few short lists
# which decide a query lie on one node. One probe may stand for many terms, which must lie on one
# node too. So a value has no say in the partition; nor, in a whole edge or in two edges, has a type
# or a relation.

cdef enum:
    MAX_REPEATS = 4

cdef enum:
    TYPE = 1
    RELATION = 2
    INSTANCE = 3
    VALUE = 4
    VALUE_NUMBER = 5  # a value by its number in the repository; only a key into the lineages

cdef enum Shape:
    VERTEX  # type, instance
    EDGE  # source, relation, target
    LOOP  # vertex, relation
    PATH  # centre, relation, end, relation, end: two edges on three vertices
    PAIR  # the same, with both ends one vertex

SHAPES = ("vertex", "edge", "loop", "path", "pair")

cdef u64 ANY = 0
cdef u64 LOW_56 = 0x00FFFFFFFFFFFFFFULL


cdef inline u64 mix(u64 x) noexcept:
    x = (x ^ (x >> 32)) * 0xD6E8FEB86659FD93ULL
    x = (x ^ (x >> 32)) * 0xD6E8FEB86659FD93ULL
    return x ^ (x >> 32)


cdef inline u64 code_of(u64 kind, u64 number) noexcept:
    return kind << 60 | number


cdef inline u64 concept_hash(u64 code) noexcept:
    """The lowest bit says whether it is an instance."""
    cdef u64 hash = mix(code) & ~(<u64>1)
    if code >> 60 == INSTANCE:
        return hash | 1
    return hash & LOW_56 if code >> 60 == VALUE else hash


cdef inline u64 placed(u64 hash, u64 a, u64 b, u64 c, u64 otherwise) noexcept:
    """The hash, in the partition of the first instance among the three."""
    cdef u64 place = c >> 56 if c & 1 else otherwise
    place = b >> 56 if b & 1 else place
    place = a >> 56 if a & 1 else place
    return place << 56 | (mix(hash) & LOW_56)


cdef inline u64 small_hash(Shape shape, u64 a, u64 b, u64 c) noexcept:
    """A vertex, an edge or a loop. Unused places hold ANY."""
    return placed(
        (<u64>shape + 1) * 0x2545F4914F6CDD1DULL
        + a * 0x9E3779B97F4A7C15ULL + b * 0xC2B2AE3D27D4EB4FULL + c * 0x165667B19E3779F9ULL,
        a, b, c, 0 if a != ANY and c != ANY else (a >> 56) + (b >> 56) + (c >> 56),
    )


cdef inline u64 arm_hash(u64 relation, u64 outward, u64 end) noexcept:
    return mix(relation * 0xC2B2AE3D27D4EB4FULL + end * 0x165667B19E3779F9ULL + outward + 1)


cdef inline u64 path_hash(Shape shape, u64* at, u32 outward) noexcept:
    """`at` holds the five places. Bits 0 and 1 of `outward` are the two edges' directions."""
    return placed(
        (<u64>shape + 1) * 0x2545F4914F6CDD1DULL + at[0] * 0x9E3779B97F4A7C15ULL
        + arm_hash(at[1], outward & 1, at[2]) + arm_hash(at[3], outward >> 1, at[4]),
        at[0], at[2], at[4], 1 + (outward & 1) + (outward >> 1),
    )


cdef inline u64 repeat_hash(u64 hash, u64 times) noexcept:
    """A fragment that a keynet has at least so many times. It stays in the fragment's partition."""
    return (hash & ~LOW_56) | (mix(hash + times) & LOW_56)
