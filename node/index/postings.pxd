# A posting list: the labels of one segment that have a term, each with the term's impact there.
# Within a segment a label goes by its *doc id*, which is its rank by key.

from keynet.integers cimport i32, u32

ctypedef u32 DocId
ctypedef u32 Posting  # a doc id, and then the impact less 1 in IMPACT_BITS bits

cdef enum:
    IMPACT_BITS = 6
    IMPACT_MASK = 63
    # With few candidates, one list's cache misses cannot hide each other. Later lists' then must.
    FEW_CANDIDATES = 24
    LISTS_AHEAD = 4
    MAX_SIEVE_WORDS = 256  # so many words of a bitmap are sifted at once

cdef enum:  # the encodings of a list
    ARRAY = 253  # of Posting, ascending
    BITMAP = 254  # a bit for each doc id, padded to 64 bits; every impact is FULL_IMPACT
    DENSE = 255  # a byte for each doc id, padded to 8 bytes: its impact, or 0


cdef struct PostingList:
    const void* data
    u32 count  # of its postings
    u32 encoding
    u32 weight  # this and the two flags are those of the query's probe
    u32 cursor  # in an ARRAY, the index at which the next seek starts
    float lookups, losses  # how many candidates were looked up lately, and the impact they lacked
    bint required
    bint non_essential


cdef struct Candidate:
    DocId doc
    i32 margin  # the highest sum that it can still reach, less the sum that it needs


cdef inline Posting make_posting(DocId doc, u32 impact) noexcept nogil:
    return doc << IMPACT_BITS | ((impact - 1) & IMPACT_MASK)


cdef inline DocId posting_doc(Posting posting) noexcept nogil:
    return posting >> IMPACT_BITS


cdef inline u32 posting_impact(Posting posting) noexcept nogil:
    return (posting & IMPACT_MASK) + 1
