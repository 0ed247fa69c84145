# A label's words, as index terms: one for each stem, and one for each two stems that stand side by
# side. The words are those of its title, its text, its text values and its instances' names.
#
# A word's impact is the part of BM25 that depends on the label: tf / (tf + K). In BM25, K grows
# with the label's length against the collection's mean. Here it grows with a power of the length
# alone, so that no write changes another label's terms.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.math cimport pow
from libc.string cimport memset

from keynet.fragments.hashing cimport text_marker_hash, word_hash, word_pair_hash
from keynet.integers cimport u8, u32, u64
from keynet.layout cimport FULL_IMPACT

cdef double USUAL_LENGTH = 100, USUAL_K = 1.4, LENGTH_POWER = 0.6
cdef float TITLE_WEIGHT = 2


cdef struct WordRun:  # the words of one field
    const u64* stems
    u32 count
    float weight  # what each adds to its frequency


def word_term(u64 stem):
    return word_hash(stem)


def word_pair_term(u64 first, u64 second):
    return word_pair_hash(first, second)


def text_marker_term():
    """That of each label that has a text, or more words in its title than in its graph."""
    return text_marker_hash()


@cython.final
cdef class WordCutter:
    """Takes the words of one label after another, and later cuts them in the same order."""

    cdef list held  # the bytes that `runs` point into
    cdef Buffer runs  # WordRun. One with no stems ends a label; its `count` says if it is marked.
    cdef Buffer frequencies  # float, for each of a label's word terms
    cdef size_t runs_cut
    cdef size_t name_words  # of the label that is being taken

    def __cinit__(self):
        self.held, self.runs, self.frequencies = [], Buffer(), Buffer()

    cdef int add(self, bytes stems, float weight) except -1:
        cdef WordRun run = WordRun(<const u64*>PyBytes_AS_STRING(stems), len(stems) // 8, weight)
        if run.count:
            self.held.append(stems)
            self.runs.append(&run, sizeof(WordRun))
        return 0

    cdef int add_name(self, names, u64 serial, u8 impact) except -1:
        """`names` is a vertex's stems; or a list, with the last serial that has each."""
        if type(names) is list:
            for last_serial, stems in <list>names:
                if serial <= <u64>last_serial:
                    return self.add_name(stems, serial, impact)
            return 0
        self.name_words += len(<bytes?>names) // 8
        return self.add(<bytes>names, pow(<double>impact / FULL_IMPACT, 5))

    cdef int end_label(self, bytes title, bytes text) except -1:
        cdef WordRun end = WordRun(NULL, len(text) > 0 or <size_t>len(title) // 8 > self.name_words, 0)
        self.name_words = 0
        self.add(title, TITLE_WEIGHT)
        self.add(text, 1)
        return self.runs.append(&end, sizeof(WordRun))

    cdef int cut_next(self, Interner term_ids, Buffer impacts) except -1 nogil:
        """Add the next label's terms to those of its graph."""
        cdef const WordRun* run = <const WordRun*>self.runs.data + self.runs_cut
        cdef size_t first = term_ids.count, i
        cdef double length = 0, damping, frequency
        self.frequencies.size = 0
        while run.stems:
            for i in range(run.count):
                self.count(term_ids.intern(word_hash(run.stems[i])) - first, run.weight)
            for i in range(1, run.count):
                self.count(
                    term_ids.intern(word_pair_hash(run.stems[i - 1], run.stems[i])) - first,
                    run.weight,
                )
            length += run.count * min(run.weight, 1)
            run += 1
        self.runs_cut = run + 1 - <const WordRun*>self.runs.data
        damping = USUAL_K * pow(length / USUAL_LENGTH, LENGTH_POWER) if length else 0
        for i in range(term_ids.count - first):
            frequency = (<float*>self.frequencies.data)[i]
            (<u8*>impacts.extend(1))[0] = max(
                <u8>(FULL_IMPACT * frequency / (frequency + damping) + 0.5), 1
            )
        if run.count and <size_t>term_ids.intern(text_marker_hash()) == impacts.size:
            (<u8*>impacts.extend(1))[0] = FULL_IMPACT
        return 0

    cdef inline int count(self, size_t index, float weight) except -1 nogil:
        """`index` is out of range if the term's hash is also that of one of the graph's."""
        if index == self.frequencies.size // sizeof(float):
            memset(self.frequencies.extend(sizeof(float)), 0, sizeof(float))
        if index < self.frequencies.size // sizeof(float):
            (<float*>self.frequencies.data)[index] += weight
        return 0
