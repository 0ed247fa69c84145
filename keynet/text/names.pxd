from keynet.integers cimport u16, u32, u64

cdef enum:  # the flags of a name
    STARTS_CONCEPT = 1  # the concept's earlier names are void
    IS_SYNONYM = 2
    IS_ACRONYM = 4
    IS_OBSOLETE = 8
    HAS_MARKS = 16  # commas or stops
    HAS_CONJUNCTION = 32
    HAS_FUNCTION_WORD = 64
    NEEDS_ORDER = 128
    # And those that only a match has:
    IS_REORDERED = 256
    IS_EXCHANGED = 512
    HAS_GAP = 1024

cdef enum:
    MAX_NAME_WORDS = 24
    MAX_WORD_SYNONYMS = 6


cdef struct Name:
    u32 number  # of its instance
    u32 next  # the index of an earlier name with the same key, plus 1; or 0
    u32 first_word  # an index into the words of all names
    u16 word_count
    u16 flags
    u64 sequence  # a hash of its words in their order


cdef struct WordSynonyms:
    u32 count
    u32[MAX_WORD_SYNONYMS] evidence  # in how many concepts; descending
    u64[MAX_WORD_SYNONYMS] stems


cdef inline u64 next_in_sequence(u64 sequence, u64 stem) noexcept nogil:
    return (sequence ^ sequence >> 29) * 0x9E3779B97F4A7C15ULL + stem
