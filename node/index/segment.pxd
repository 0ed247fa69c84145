# The format of a segment: the index of a fixed set of labels, as one flat buffer that is searched
# in place. Its parts, in order:
#
#   stored fields  each label's id, title and url, so that a result needs no other read
#   keys           the labels' keys, ascending; a label's doc id is its index here. A key leads with
#                  its label's norm, so short labels come first in every posting list, and a scan
#                  can stop at the first that is too long to win.
#   offsets        where each label's stored fields begin
#   blocks         a hash table for each partition, and then the shared ones. Each has a directory
#                  of buckets, a TermEntry for each term by ascending hash, and the posting lists.
#   block table    a BlockInfo for each block
#   footer
#
# Blocks and stored fields have their own checksums, which are verified when they are used. So
# opening a segment costs little at any size.

from keynet.integers cimport u32, u64
from keynet.layout cimport BLOCK_SHIFT, HASH_MASK

cdef enum:
    TAG_SHIFT = 56
    MAX_SHORT_LIST = 252  # the encodings of postings.pxd are the byte values above this
    NORM_SKIP_BITS = 8  # an open segment keeps a skip table, with the norm of every 256th doc id

cdef extern from *:
    const u64 MAGIC "0x323047455354454BULL"  # "KETSEG02": the last two are the format's version


# The top byte of `tagged_hash` is a tag, in place of the block. It says what `payload` is:
#
#   1                      the list's only posting
#   2 to MAX_SHORT_LIST    the offset of an ARRAY of that many postings
#   ARRAY, BITMAP, DENSE   the offset of the list's length, an unused word, and the list so encoded
#
# An offset counts 32-bit words from the start of the block's posting lists.
cdef packed struct TermEntry:
    u64 tagged_hash
    u32 payload


cdef struct BlockInfo:
    u64 offset
    u64 size
    u64 checksum
    u32 terms
    u32 bucket_bits  # the directory has 2 ** bucket_bits buckets


cdef struct SegmentFooter:
    u64 labels
    u64 terms
    u64 postings
    u64 norm_sum
    u64 keys_offset
    u64 keys_checksum  # of the keys and the offsets
    u64 magic
    u64 checksum  # of the block table and the rest of the footer


cdef inline size_t aligned(size_t size) noexcept nogil:
    """Rounds up to a multiple of 8."""
    return (size + 7) & ~(<size_t>7)


cdef inline u32 bucket_bits_for(size_t terms) noexcept nogil:
    """Enough buckets for two to four terms in each."""
    cdef u32 bits = 0
    while (<size_t>4 << bits) < terms:
        bits += 1
    return bits


cdef inline u32 bucket_of(u64 hash, u32 bucket_bits) noexcept nogil:
    return (hash & HASH_MASK) >> (BLOCK_SHIFT - bucket_bits)


cdef inline size_t directory_size(u32 bucket_bits) noexcept nogil:
    """In bytes. A directory has the index of each bucket's first entry, then the entry count."""
    return 4 * ((<size_t>1 << bucket_bits) + 1)


cdef inline size_t lists_offset(u32 bucket_bits, u32 terms) noexcept nogil:
    """Where a block's posting lists begin, in bytes from its start."""
    return aligned(directory_size(bucket_bits) + sizeof(TermEntry) * terms)
