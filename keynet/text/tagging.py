"""Finding the ontology's instances in a text, with no user at hand to correct a guess."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from keynet.ontology.concept import INSTANCE, TYPE, Concept, ancestors, current
from keynet.ontology.lexicon import find_instance, unknown_instance
from keynet.ontology.store import Ontology
from keynet.text.analysis import IS_WORD, Analyzer, SpellingCache, Token, Tokens, unaccented
from keynet.text.languages import ENGLISH_LEMMAS
from keynet.text.mentions import candidates, choose, close_hyphens, name_ends
from keynet.text.names import IS_ACRONYM, IS_OBSOLETE, Names, name_of
from keynet.text.negation import denials
from keynet.text.spelling import is_substitution, name_words_near

#: Running text has many real words that no name has, so only a long one is taken for a slip.
_MIN_MENDED_CHARS = 8
#: A name of one word is found with another ending of up to so many letters, or as a plural. A stem
#: alone would find "Ordering" in "order".
_MAX_ENDING_CHARS = 2


class Mentioned(NamedTuple):
    instance: Concept
    #: Offsets into the text.
    start: int
    end: int
    absent: bool


def roots(ontology: Ontology, names: Iterable[str]) -> tuple[Concept, ...]:
    """The instance, or else the type, that each name or id stands for."""
    found = []
    for name in names:
        if instance := find_instance(ontology, name, 0):
            found.append(current(instance, ontology.get))
        elif number := ontology.schema.find(TYPE, name):
            found.append(ontology.get(TYPE, number))
        else:
            raise unknown_instance(ontology, name, 0, "Name an instance or a type of the ontology.")
    return tuple(found)


class Tagger:
    """For one state of the ontology. With `under`, it finds only instances below those concepts."""

    def __init__(
        self, ontology: Ontology, analyzer: Analyzer, names: Names, under: Iterable[Concept]
    ) -> None:
        self._ontology, self._analyzer, self._names = ontology, analyzer, names
        self._roots = [(each.kind, each.number) for each in under]
        self._is_under: dict[int, bool] = {}
        self._meant = SpellingCache(self._find_meant).__getitem__

    def tags(self, text: str) -> list[Mentioned]:
        """In the order of the text."""
        tokens, ontology = self._analyzer.tokenize(text), self._ontology
        written = self._mend(tokens)
        close_hyphens(tokens, self._analyzer, self._names)

        def admits(first: int, last: int, number: int, flags: int) -> bool:
            if flags & IS_OBSOLETE or not self._belongs(number):
                return False
            if flags & IS_ACRONYM:
                return tokens.written(first, last).removesuffix("s").isupper()
            return first < last or self._is_named(number, tokens.tokens[first], written.get(first))

        found = choose(tokens, candidates(tokens, self._names, ontology, admits))
        scopes = denials(tokens, self._analyzer.grammar, name_ends(tokens, found), minus=False)
        denied = {at for each in scopes for at in each.scope}
        cues = {at for each in scopes for at in each.cue}
        return [
            Mentioned(
                current(ontology.get(INSTANCE, each.numbers[0]), ontology.get),
                tokens.starts[each.first],
                tokens.ends[each.last],
                each.first in denied,
            )
            for each in found
            if each.first not in cues
        ]

    def _mend(self, text: Tokens) -> dict[int, str]:
        """Replace the slips among the tokens. Returns the word that was written at each."""
        written, meant = {}, self._meant
        for at, token in enumerate(text.tokens):
            if len(token.word) < _MIN_MENDED_CHARS or token.flags != IS_WORD:
                continue
            if mended := meant(token.word):
                text.tokens[at], written[at] = mended, token.word
        return written

    def _find_meant(self, word: str) -> Token | None:
        """None unless the word is a slip for just one word of the names."""
        if self._names.index.has_stem(self._analyzer.token(word).stem):
            return None
        near = list(map(self._analyzer.token, name_words_near(self._names, word)))
        return near[0] if len({each.stem for each in near}) == 1 else None

    def _belongs(self, number: int) -> bool:
        if self._roots and (known := self._is_under.get(number)) is None:
            ontology = self._ontology
            instance = current(ontology.get(INSTANCE, number), ontology.get)
            above = ancestors(instance, ontology.get)
            known = self._is_under[number] = any(
                above.get(root, 0) > 0
                if kind == INSTANCE
                else any(ontology.schema.is_a(kind, own, root) for own in instance.types)
                for kind, root in self._roots
            )
        return not self._roots or bool(known)

    def _is_named(self, number: int, token: Token, slip: str | None) -> bool:
        """Whether one word is enough to name the instance."""
        if slip and is_substitution(slip, token.word):
            return False
        concept, word = self._ontology.get(INSTANCE, number), unaccented(token.word)
        for name in (name_of(concept), *concept.synonyms):
            name = unaccented(name.casefold()).replace("-", "")
            shared = max(len(name), len(word)) - _MAX_ENDING_CHARS
            if name[:shared] == word[:shared]:
                return True
        return word.endswith("s") or word in ENGLISH_LEMMAS or not self._analyzer.is_english
