# The search for names in one text.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING

from keynet.integers cimport u32, u64
from keynet.text.names cimport (
    HAS_CONJUNCTION, HAS_FUNCTION_WORD, HAS_GAP, HAS_MARKS, IS_EXCHANGED, IS_REORDERED,
    MAX_NAME_WORDS, NEEDS_ORDER, Name, WordSynonyms, next_in_sequence,
)
from keynet.text.tokens cimport (
    IS_COMMA, IS_CONJUNCTION, IS_FUNCTION_WORD, IS_IDEOGRAPH, IS_LETTER, IS_LINK, IS_STOP, IS_WORD,
    Token,
)

cdef enum:
    MAX_LOOSE_WORDS = 5  # a longer name has neither an exchange nor a gap
    MAX_PASSED = 4  # function words and marks in a row
    MAX_LETTERS = 2  # words such as "a" in one name; each may also be passed, which forks the search
    MAX_GAP_TOKENS = 6
    MAX_NAMESAKES = 32  # of one key; the latest are taken
    CROSSINGS = HAS_MARKS | HAS_CONJUNCTION | HAS_FUNCTION_WORD
    LOOSE = HAS_GAP | IS_EXCHANGED
    MAX_STEPS = 4096  # from one word of the text


cdef struct Partial:  # the words so far
    u64 key
    u64 sequence
    u32 first
    u32 words
    u32 flags  # what a name must have, of CROSSINGS; HAS_GAP and IS_EXCHANGED
    u32 gap_first
    u32 gap_last
    u32 letters


@cython.final
cdef class NameSearch:
    cdef NameIndex index
    cdef const Token* tokens
    cdef u32 count, steps
    cdef list found

    def __cinit__(self, NameIndex index not None):
        self.index, self.found = index, []

    cdef list run(self, bytes tokens):
        cdef u32 at
        self.tokens = <const Token*>PyBytes_AS_STRING(tokens)
        self.count = len(tokens) // sizeof(Token)
        for at in range(self.count):
            if self.may_name(at):
                self.steps = 0
                self.take(Partial(0, 0, at, 0, 0, 0, 0, 0), at)
        return self.found

    cdef inline bint may_name(self, u32 at) noexcept:
        cdef u64 flags = self.tokens[at].flags
        return flags & IS_WORD and (
            not flags & IS_FUNCTION_WORD or flags & (IS_LETTER | IS_IDEOGRAPH)
        )

    cdef int take(self, Partial before, u32 at) except -1:
        """Add the word at `at`, and then each of its synonyms in its place."""
        cdef u64 stem = self.tokens[at].stem
        cdef const WordSynonyms* synonyms = NULL
        cdef u32 i
        self.steps += 1
        if self.steps > MAX_STEPS or self.index.stems.find(stem) < 0:
            return 0
        if before.words >= MAX_LOOSE_WORDS and before.flags & LOOSE:
            return 0
        before.letters += self.tokens[at].flags & IS_LETTER != 0
        if before.letters > MAX_LETTERS:
            return 0
        self.extend(before, stem, at)
        if not before.flags & IS_EXCHANGED and not self.tokens[at].flags & IS_IDEOGRAPH:
            synonyms = self.index.synonyms_of(stem)
        before.flags |= IS_EXCHANGED
        for i in range(synonyms.count if synonyms and before.words < MAX_LOOSE_WORDS else 0):
            self.extend(before, synonyms.stems[i], at)
        return 0

    cdef int extend(self, Partial name, u64 stem, u32 at) except -1:
        cdef u64 flags
        cdef u32 next_word
        name.key, name.sequence = name.key + stem, next_in_sequence(name.sequence, stem)
        name.words += 1
        self.report(&name, at)
        if name.words == MAX_NAME_WORDS:
            return 0
        if not name.flags & ~IS_EXCHANGED and name.words < MAX_LOOSE_WORDS - 1:
            self.leave_gap(name, at + 1)
        for next_word in range(at + 1, min(at + 2 + MAX_PASSED, self.count)):
            flags = self.tokens[next_word].flags
            if self.may_name(next_word):
                self.take(name, next_word)
                if flags & IS_IDEOGRAPH or not flags & IS_FUNCTION_WORD:
                    break
            if not flags & IS_LINK:
                if name.flags & LOOSE:
                    break
                name.flags |= (
                    HAS_CONJUNCTION if flags & IS_CONJUNCTION
                    else HAS_FUNCTION_WORD if flags & IS_WORD
                    else HAS_MARKS
                )
        return 0

    cdef int leave_gap(self, Partial name, u32 first) except -1:
        """Go on after a gap that starts with a conjunction or a comma, or that ends with one.

        It must have a conjunction, or else be followed by more of a list.
        """
        cdef u32 last, after, words = 0
        cdef u64 flags, seen = 0
        cdef bint starts_list = first < self.count and self.separates(first)
        name.flags |= HAS_GAP
        name.gap_first = first
        for last in range(first, min(first + MAX_GAP_TOKENS, self.count - 1)):
            flags = self.tokens[last].flags
            if flags & (IS_STOP | IS_IDEOGRAPH) or (
                flags & IS_FUNCTION_WORD and not flags & (IS_LINK | IS_CONJUNCTION)
            ):
                break
            seen |= flags
            words += flags == IS_WORD
            if not words or (self.separates(last) if starts_list else not self.separates(last)):
                continue
            after = last + 1
            while after < min(last + 3, self.count - 1) and self.tokens[after].flags & IS_LINK:
                after += 1
            if self.tokens[after].flags == IS_WORD and flags & IS_LINK == 0 and (
                seen & IS_CONJUNCTION or (not starts_list and self.list_goes_on(after))
            ):
                name.gap_last = last
                self.take(name, after)
        return 0

    cdef inline bint separates(self, u32 at) noexcept:
        return self.tokens[at].flags & (IS_COMMA | IS_CONJUNCTION) != 0

    cdef bint list_goes_on(self, u32 at) noexcept:
        cdef u32 i
        for i in range(at + 1, min(at + 3, self.count)):
            if self.separates(i):
                return True
        return False

    cdef int report(self, const Partial* words, u32 last) except -1:
        cdef u32 link = self.index.latest_with(words.key), flags, namesakes = 0
        cdef const Name* name
        if words.flags & IS_EXCHANGED and words.words == 1:  # one word is too little evidence
            return 0
        while link and namesakes < MAX_NAMESAKES:
            name = self.index.name(link - 1)
            flags = name.flags | (words.flags & LOOSE)
            flags |= IS_REORDERED * (name.sequence != words.sequence)
            if (
                name.word_count == words.words
                and not words.flags & CROSSINGS & ~name.flags
                and not (flags & IS_REORDERED and (
                    name.flags & NEEDS_ORDER or words.flags & (HAS_MARKS | HAS_FUNCTION_WORD)
                ))
                and self.index.is_live(link - 1)
            ):
                namesakes += 1
                self.found.append((
                    words.first, last, name.number, flags, words.words, words.gap_first,
                    words.gap_last,
                ))
            link = name.next
        return 0
