"""The names of instances, in the form in which they are stored and searched for.

A name is 64-bit words: its instance's number, its flags and its count of stems in 32, 16 and 16
bits; and then the stems' hashes. A concept's names stand together.
"""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from keynet.ontology.concept import Concept
from keynet.text.analysis import (
    IS_CONJUNCTION,
    IS_FUNCTION_WORD,
    IS_IDEOGRAPH,
    IS_LETTER,
    IS_LINK,
    IS_WORD,
    Analyzer,
    Token,
    unaccented,
)
from keynet.text.kernel import NameIndex

#: The flags of names.pxd.
STARTS_CONCEPT, IS_SYNONYM, IS_ACRONYM, IS_OBSOLETE = 1, 2, 4, 8
HAS_MARKS, HAS_CONJUNCTION, HAS_FUNCTION_WORD, NEEDS_ORDER = 16, 32, 64, 128
IS_REORDERED, IS_EXCHANGED, HAS_GAP = 256, 512, 1024
MAX_NAME_WORDS = 24
#: A shorter word has too many neighbours for a slip in it to be mended.
MIN_MENDED_CHARS = 4
#: A CURIE, an IRI or a number.
_IS_CODE = re.compile(r"\S*:\S*|[\d\W_]*").fullmatch


class EncodedNames(NamedTuple):
    names: bytes
    #: Their distinct words, for mending slips, separated by spaces.
    words: str


def name_of(concept: Concept) -> str:
    """An instance without a name goes by its id, unless that is only a code."""
    return concept.name or ("" if _IS_CODE(concept.id) else concept.id)


def encode_names(analyzer: Analyzer, concepts: Iterable[Concept]) -> EncodedNames:
    numbers: list[int] = []
    words: set[str] = set()
    for concept in concepts:
        name = name_of(concept)
        if not (name or concept.synonyms):
            continue
        others = concept.synonyms
        if name != concept.id and not _IS_CODE(concept.id):
            others += (concept.id,)
        own = STARTS_CONCEPT
        shared = IS_OBSOLETE * (concept.obsolete and len(concept.successors) != 1)
        seen: set[tuple[int, ...]] = set()
        for text in (name, *others):
            tokens = analyzer.tokenize(text).tokens
            words.update(each.word for each in tokens)
            for flags, *stems in _readings(analyzer, text, tokens):
                if 0 < len(stems) <= MAX_NAME_WORDS and (key := (flags, *stems)) not in seen:
                    seen.add(key)
                    flags |= own | shared | IS_SYNONYM * (text is not name)
                    numbers += concept.number << 32 | flags << 16 | len(stems), *stems
                    own = 0
    plain = {unaccented(word) for word in words if len(word) >= MIN_MENDED_CHARS and word.isalpha()}
    return EncodedNames(struct.pack(f"<{len(numbers)}Q", *numbers), " ".join(sorted(plain)))


def no_names(numbers: list[int]) -> EncodedNames:
    """An empty name for each of these instances, which voids those that it had."""
    headers = (number << 32 | STARTS_CONCEPT << 16 for number in numbers)
    return EncodedNames(struct.pack(f"<{len(numbers)}Q", *headers), "")


def _readings(analyzer: Analyzer, text: str, tokens: list[Token]) -> Iterator[list[int]]:
    """A name's flags and then its stems. "COX-1" is also read as "COX1"."""
    flags, stems = IS_ACRONYM * (text.isupper() and len(text) <= 6 and " " not in text), []
    for at, token in enumerate(tokens):
        kind = token.flags
        if kind == IS_WORD or kind & IS_IDEOGRAPH or _is_a_letter(tokens, at, text):
            stems.append(token.stem)
            flags |= NEEDS_ORDER if kind & IS_IDEOGRAPH or token.word.isdigit() else 0
        elif kind & IS_CONJUNCTION:
            flags |= HAS_CONJUNCTION
        elif not kind & IS_LINK:
            flags |= HAS_FUNCTION_WORD if kind & IS_FUNCTION_WORD else HAS_MARKS
    yield [flags, *stems]
    if "-" in text:
        closed = text.replace("-", "")
        yield from _readings(analyzer, closed, analyzer.tokenize(closed).tokens)


def _is_a_letter(tokens: list[Token], at: int, text: str) -> bool:
    """Whether a word such as "a" is part of the name, as in "Vitamin A deficiency"."""
    if not tokens[at].flags & IS_LETTER:
        return False
    is_capital = re.search(rf"\W{tokens[at].word.upper()}\b(?!['’])", text)
    return at == len(tokens) - 1 or bool(at and is_capital)


class Names:
    """The lexicon's names in memory. It only grows: later names of a concept void the earlier."""

    def __init__(self) -> None:
        self.index = NameIndex()
        self.additions = 0
        self._unsorted: list[str] = []
        #: By how they start and end, and by their length.
        self._words: dict[tuple[str, str, int], set[str]] = defaultdict(set)

    def add(self, encoded: EncodedNames) -> None:
        self.index.add(encoded.names)
        self.additions += 1
        self._unsorted.append(encoded.words)

    def words_like(self, word: str) -> set[str]:
        """Some of the names' words, among them all that are one slip away.

        A slip spares the first letter, and either the second or the last.
        """
        words = self._words
        while self._unsorted:
            for each in self._unsorted.pop().split():
                words[each[:2], "", len(each)].add(each)
                words[each[0], each[-1], len(each)].add(each)
        found: set[str] = set()
        for length in range(len(word) - 1, len(word) + 2):
            found.update(words.get((word[:2], "", length), ()))
            found.update(words.get((word[0], word[-1], length), ()))
        return found
