# Learning which words mean the same, from the synonyms of concepts.

from libc.string cimport memset

from keynet.integers cimport u32, u64
from keynet.text.names cimport MAX_WORD_SYNONYMS, Name, WordSynonyms

cdef enum:
    MAX_COMPARED_NAMES = 32  # of one concept
    # Two words are synonyms in so many concepts at least, and in one of so many that have the word.
    # Fewer concepts will do if they are most of those.
    MIN_CONCEPTS = 4
    MAX_USES_PER_CONCEPT = 40


cdef struct Evidence:
    u64 stem
    u64 other
    u32 concepts
    u32 last_number  # so that a concept counts once


cdef int learn_synonyms(NameIndex index) except -1:
    """Fill `index.synonyms`. The outcome depends on the live names alone, not on their order."""
    cdef Interner pair_ids = Interner(), ids = Interner()
    cdef Buffer pairs = Buffer(), use_buffer = Buffer(), synonyms = Buffer()
    cdef Evidence* uses = <Evidence*>use_buffer.zeroed(sizeof(Evidence) * index.stems.count)
    cdef Evidence* pair
    cdef Evidence found
    cdef const Name* name
    cdef u32 i, j, first = 0
    cdef size_t pair_id
    for i in range(index.count()):
        name = index.name(i)
        if name.number != index.name(first).number or not index.is_live(first):
            first = i
        if i == first or i - first >= MAX_COMPARED_NAMES:
            continue
        count_uses(index, name, uses)
        if i == first + 1:
            count_uses(index, index.name(first), uses)
        for j in range(first, i):
            if differ_in_one(index, name, index.name(j), &found):
                pair_id = pair_ids.intern(found.stem + found.other)
                if pair_id == pairs.size // sizeof(Evidence):
                    pairs.append(&found, sizeof(Evidence))
                count_once(<Evidence*>pairs.data + pair_id, name.number)
    for i in range(pair_ids.count):
        pair = <Evidence*>pairs.data + i
        if is_convincing(pair.concepts, uses[index.stems.find(pair.stem)].concepts):
            add_synonym(ids, synonyms, pair.stem, pair.other, pair.concepts)
        if is_convincing(pair.concepts, uses[index.stems.find(pair.other)].concepts):
            add_synonym(ids, synonyms, pair.other, pair.stem, pair.concepts)
    index.synonym_ids, index.synonyms = ids, synonyms
    return 0


cdef inline bint is_convincing(u32 concepts, u32 uses) noexcept:
    if concepts < MIN_CONCEPTS:
        return concepts > 1 and 2 * concepts >= uses
    return concepts * MAX_USES_PER_CONCEPT >= uses


cdef inline void count_once(Evidence* evidence, u32 number) noexcept:
    evidence.concepts += evidence.last_number != number
    evidence.last_number = number


cdef inline void count_uses(NameIndex index, const Name* name, Evidence* uses) noexcept:
    cdef u32 i
    for i in range(name.word_count):
        count_once(&uses[index.stems.find(index.stems_of(name)[i])], name.number)


cdef bint differ_in_one(NameIndex index, const Name* a, const Name* b, Evidence* found) noexcept:
    """Whether each name has just one word that the other lacks. `found` gets the two."""
    if a.word_count != b.word_count:
        return False
    found[0] = Evidence(only_lacking(index, a, b), only_lacking(index, b, a), 0, 0)
    return found.stem != 0 and found.other != 0


cdef u64 only_lacking(NameIndex index, const Name* name, const Name* other) noexcept:
    """The word of `name` that `other` lacks; 0 unless there is just one."""
    cdef u64 lacking = 0, stem
    cdef u32 i, j
    for i in range(name.word_count):
        stem = index.stems_of(name)[i]
        for j in range(other.word_count):
            if index.stems_of(other)[j] == stem:
                break
        else:
            if lacking:
                return 0
            lacking = stem
    return lacking


cdef int add_synonym(Interner ids, Buffer table, u64 stem, u64 other, u32 evidence) except -1:
    """A word keeps the synonyms with the most evidence."""
    cdef size_t stem_id = ids.intern(stem)
    if stem_id == table.size // sizeof(WordSynonyms):
        memset(table.extend(sizeof(WordSynonyms)), 0, sizeof(WordSynonyms))
    cdef WordSynonyms* known = <WordSynonyms*>table.data + stem_id
    cdef u32 i
    known.count = min(known.count + 1, <u32>MAX_WORD_SYNONYMS)
    for i in range(known.count):
        if evidence > known.evidence[i] or (evidence == known.evidence[i] and other > known.stems[i]):
            known.evidence[i], evidence = evidence, known.evidence[i]
            known.stems[i], other = other, known.stems[i]
    return 0
