# The names of the lexicon, by their keys.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.string cimport memset

from keynet.integers cimport i64, u32, u64
from keynet.text.names cimport (
    MAX_NAME_WORDS, STARTS_CONCEPT, Name, WordSynonyms, next_in_sequence,
)


@cython.final
cdef class NameIndex:
    cdef Buffer names  # Name, in the order in which they were added
    cdef Buffer words  # u64: the stems of all the names
    cdef Interner keys, numbers, stems
    cdef Buffer latest  # u32, by key id: the index of its latest name, plus 1
    cdef Buffer first_live  # u32, by the id of an instance's number: the index of its first name
    cdef Interner synonym_ids  # the stems that have synonyms; None until they are learnt
    cdef Buffer synonyms  # WordSynonyms, by that id

    def __cinit__(self):
        self.names, self.words = Buffer(), Buffer()
        self.latest, self.first_live = Buffer(), Buffer()
        self.keys, self.numbers, self.stems = Interner(), Interner(), Interner()

    def add(self, bytes encoded not None):
        """Take names in the format of names.py. Raises ValueError if it is malformed."""
        cdef const u64* at = <const u64*>PyBytes_AS_STRING(encoded)
        cdef const u64* end = at + len(encoded) // 8
        cdef u32 count
        while at < end:
            count = at[0] & 0xFFFF
            if count > MAX_NAME_WORDS or count >= end - at:
                raise ValueError("a name is malformed")
            self.add_name(at[0] >> 32, at[0] >> 16 & 0xFFFF, at + 1, count)
            at += 1 + count

    cdef int add_name(self, u32 number, u32 flags, const u64* stems, u32 count) except -1:
        cdef Name name = Name(number, 0, self.words.size // 8, count, flags, 0)
        cdef u32 index = self.count(), i
        cdef u64 key = 0
        cdef size_t known = self.numbers.count, number_id = self.numbers.intern(number)
        if number_id == known:
            self.first_live.extend(4)
        if number_id == known or flags & STARTS_CONCEPT:
            (<u32*>self.first_live.data)[number_id] = index
        if number_id < known:  # it has several names, or had others
            self.synonym_ids = None
        for i in range(count):
            key += stems[i]
            name.sequence = next_in_sequence(name.sequence, stems[i])
            self.stems.intern(stems[i])
        cdef size_t key_id = self.keys.intern(key)
        if key_id == self.latest.size // 4:
            memset(self.latest.extend(4), 0, 4)
        name.next = (<u32*>self.latest.data)[key_id]
        (<u32*>self.latest.data)[key_id] = index + 1
        self.words.append(stems, 8 * count)
        return self.names.append(&name, sizeof(Name))

    cdef inline u32 count(self) noexcept:
        return self.names.size // sizeof(Name)

    cdef inline const Name* name(self, u32 index) noexcept:
        return <const Name*>self.names.data + index

    cdef inline const u64* stems_of(self, const Name* name) noexcept:
        return <const u64*>self.words.data + name.first_word

    cdef inline bint is_live(self, u32 index) noexcept:
        return index >= (<u32*>self.first_live.data)[self.numbers.find(self.name(index).number)]

    cdef inline u32 latest_with(self, u64 key) noexcept:
        """As `Name.next`."""
        cdef i64 key_id = self.keys.find(key)
        return (<u32*>self.latest.data)[key_id] if key_id >= 0 else 0

    cdef inline const WordSynonyms* synonyms_of(self, u64 stem) noexcept:
        cdef i64 found = self.synonym_ids.find(stem)
        return <const WordSynonyms*>self.synonyms.data + found if found >= 0 else NULL

    def has_stem(self, u64 stem):
        return self.stems.find(stem) >= 0

    def matches(self, bytes tokens not None):
        """Every name in some packed tokens. kernel.pyi sets out what is returned for each."""
        if self.synonym_ids is None:
            learn_synonyms(self)
        return NameSearch(self).run(tokens)
