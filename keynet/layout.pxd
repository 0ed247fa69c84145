# What the fragments kernel and the index kernel must agree on: the bits of a term's hash, of a
# label's key, and of a batch of probes. Snapshots and packets depend on all of them.
#
# tests/keynet/fragments/test_kernel_sources.py checks each constant that Python has too.

from keynet.integers cimport u32, u64

cdef enum:
    # A term's hash leads with the number of its *block*. A term that names an instance is in the
    # block of that instance's partition. The others are in the *shared* blocks, which follow.
    PARTITIONS = 256
    SHARED_BLOCKS = 64
    BLOCKS = PARTITIONS + SHARED_BLOCKS
    BLOCK_SHIFT = 55
    FULL_IMPACT = 64  # of a term whose vertices all have weight 1; the least impact is 1
    SERIAL_BITS = 40  # a label's key is its norm, and then its serial number in this many bits
    # A label's boost is 2 ** ((level - PLAIN_BOOST) / BOOST_STEPS). The level has two digits in
    # base 64. Each, plus 1, is the impact of a term: BOOST_DIGIT_TERM, and the next for the higher.
    PLAIN_BOOST = 2048
    BOOST_STEPS = 128

cdef extern from *:  # an enum cannot hold 64 bits
    const u64 HASH_MASK "0x007FFFFFFFFFFFFFULL"  # a term's hash without its block
    const u64 BOOST_DIGIT_TERM "0x802545F4914F6CDCULL"  # in the first shared block


# A *batch* is an array of QueryTerm: the probes that one node is asked about. Each probe is one
# term with the probe's weight and flags, followed by any number of ALTERNATIVE terms.
cdef packed struct QueryTerm:
    u64 hash
    u32 flags

cdef enum:
    WEIGHT_MASK = 0x1FFFFFF
    # A label that has a DENIED probe loses a share of its sum: the weight, over WHOLE_SCORE.
    DENIED = 1 << 26
    WHOLE_SCORE = 1 << 24
    NON_ESSENTIAL = 1 << 27  # the probe adds to the sums of candidates, but supplies no candidates
    REQUIRED = 1 << 28  # a label without this probe is no whole match
    ALTERNATIVE = 1 << 29  # one more term of the previous probe; a label may have any of them


cdef inline u32 after_denials(u32 sum, u64 lost) noexcept nogil:
    """`lost` is the weight of the DENIED probes that the label has. It stays a match."""
    cdef u64 left = <u64>sum * (WHOLE_SCORE - min(lost, <u64>WHOLE_SCORE)) // WHOLE_SCORE
    return left if left else sum > 0


cdef inline u64 block_of(u64 hash) noexcept nogil:
    return hash >> BLOCK_SHIFT


cdef inline u64 norm_of_key(u64 key) noexcept nogil:
    return key >> SERIAL_BITS


cdef inline int compare_weight_per_posting(
    u64 weight, u64 postings, u64 other_weight, u64 other_postings
) noexcept nogil:
    """For qsort: the posting list with the higher weight / postings comes first."""
    cdef u64 own = weight * other_postings, other = other_weight * postings
    return (own < other) - (own > other)
