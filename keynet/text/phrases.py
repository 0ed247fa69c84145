"""The phrases of a question that name something: an instance, a type, a relation or a value."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from keynet.errors import InputError
from keynet.graph.values import TEXT, ValueRange, read_word, to_value
from keynet.ontology.concept import INSTANCE, RELATION, best_matches
from keynet.text.analysis import IS_FUNCTION_WORD, IS_IDEOGRAPH, IS_WORD, Tokens
from keynet.text.lexicon import Lexicon, Usage
from keynet.text.mentions import candidates, choose
from keynet.text.names import IS_ACRONYM, IS_REORDERED, name_of
from keynet.text.negation import is_negation

#: Text between spaces that may be an id, a number or a date, without the marks around it.
_CODE = re.compile(r"(?<![^\s(\"“,;-])(?=[^\s,;\"“”()]{0,200}[\d:_])\w[^\s,;\"“”()]*(?<![.:!?])")
_CLAUSE = re.compile(r"[^\s,;](?:[^,;]*[^\s,;.?!])?")
#: So many of each are looked up in the repository.
_MAX_CODES, _MAX_VALUE_STARTS = 200, 60
_MAX_VALUE_TOKENS = 12


@dataclass
class Phrase:
    """Some tokens, and all that they may name."""

    first: int
    last: int
    #: The tokens that are its own: all from `first` to `last`, but for a gap.
    words: frozenset[int]
    instances: list[int] = field(default_factory=list)
    type: int = 0
    relation: int = 0
    is_inverse: bool = False
    is_value: bool = False
    #: It is an id, so its words say nothing.
    is_code: bool = False

    @property
    def is_vertex(self) -> bool:
        return bool(self.type or self.instances or self.is_value)


class PhraseFinder:
    """`is_short` says that the text was typed as a query, with little care for capitals."""

    def __init__(
        self, text: Tokens, lexicon: Lexicon, usage: Usage, literal: set[int], is_short: bool
    ) -> None:
        self._text, self._lexicon, self._literal, self._is_short = text, lexicon, literal, is_short
        self._usage = usage
        self._found: dict[tuple[int, int], Phrase] = {}

    def phrases(self) -> list[Phrase]:
        """In the order of the text. None lies within another."""
        links: set[int] = set()
        for first, last, kind, number, is_inverse in self._lexicon.schema_names.matches(
            self._text.tokens
        ):
            phrase = self._at(first, last)
            if kind == RELATION:
                phrase.relation, phrase.is_inverse = number, is_inverse
                links.update([first] * (first == last))
            else:
                phrase.type = number
        self._add_instances(links)
        self._add_codes()
        self._add_text_values()
        self._drop_rare_verbs()
        kept: list[Phrase] = []
        at_token: dict[int, list[Phrase]] = {}
        for phrase in sorted(self._found.values(), key=lambda each: (-len(each.words), each.first)):
            others = [other for at in phrase.words for other in at_token.get(at, ())]
            if phrase.words.isdisjoint(self._literal) and all(
                phrase.instances and other.instances and not phrase.words <= other.words
                for other in others
            ):
                kept.append(phrase)
                for at in phrase.words:
                    at_token.setdefault(at, []).append(phrase)
        return sorted(kept, key=lambda each: (each.first, each.last))

    def _drop_rare_verbs(self) -> None:
        """A word is no verb if it is spelled as a noun that more labels have: "paint on a wall"."""
        get, usage = self._lexicon.ontology.get, self._usage
        for span, verb in list(self._found.items()):
            noun = self._found.get((verb.first, verb.first))
            if verb.relation and noun and noun.instances:
                name = name_of(get(INSTANCE, noun.instances[0])).casefold()
                if name == self._text.tokens[verb.first].word and (
                    usage.concept(INSTANCE, noun.instances[0])
                    > usage.concept(RELATION, verb.relation)
                ):
                    verb.relation = 0
                    if not verb.is_vertex:
                        del self._found[span]

    def _at(self, first: int, last: int) -> Phrase:
        if (first, last) not in self._found:
            self._found[first, last] = Phrase(first, last, frozenset(range(first, last + 1)))
        return self._found[first, last]

    def _add_instances(self, relations: set[int]) -> None:
        """`relations` has the tokens that name a relation by themselves."""
        text, lexicon = self._text, self._lexicon
        tokens, ontology = text.tokens, lexicon.ontology

        def admits(first: int, last: int, number: int, flags: int) -> bool:
            written = text.written(first, last)
            if first == last and not written.isupper():
                if is_negation(tokens[first], lexicon.analyzer.grammar):
                    return False
                if tokens[first].flags & IS_FUNCTION_WORD:
                    return bool(tokens[first].flags & IS_IDEOGRAPH)
            if flags & IS_ACRONYM and not (self._is_short or written.removesuffix("s").isupper()):
                return False
            if flags & IS_REORDERED and {first, last} & relations and last == first + 1:
                return False
            # "Pillows on the bed" are no "bed pillows", where `on` is a relation.
            for at in relations.intersection(range(first + 1, last)):
                if tokens[at].flags & IS_FUNCTION_WORD:
                    concept = ontology.get(INSTANCE, number)
                    names = " ".join((name_of(concept), *concept.synonyms)).casefold()
                    return tokens[at].word in names.split()
            return True

        names = lexicon.names()
        if not names.additions:
            return
        for mention in choose(text, candidates(text, names, ontology, admits)):
            phrase = self._at(mention.first, mention.last)
            phrase.instances, phrase.words = mention.numbers, mention.words
        for clause in _CLAUSE.finditer(text.text) if self._is_short else ():
            span = self._span(clause)
            is_known = span in self._found and self._found[span].is_vertex
            if span and not is_known and not is_negation(tokens[span[0]], lexicon.analyzer.grammar):
                found = best_matches(clause[0], ontology.candidates(INSTANCE, clause[0]))
                if found:  # it differs from a name in its spaces, or is all function words
                    self._at(*span).instances = [each.number for each in found]

    def _span(self, found: re.Match[str]) -> tuple[int, int] | None:
        starts = self._text.starts
        first, end = bisect_left(starts, found.start()), bisect_left(starts, found.end())
        return (first, end - 1) if first < end else None

    def _add_codes(self) -> None:
        lexicon = self._lexicon
        for code in islice(_CODE.finditer(self._text.text), _MAX_CODES):
            if not (span := self._span(code)):
                continue
            known = self._found.get(span)
            if known and known.instances:
                continue
            if (self._is_short or not code[0].isdigit()) and (
                found := lexicon.ontology.with_id(code[0])
            ):
                phrase = self._at(*span)
                phrase.instances, phrase.is_code = [found.number], True
                continue
            with suppress(InputError):
                ranges = (each for each in read_word(code[0], False) if type(each) is ValueRange)
                if any(any(each.codes(lexicon.dictionary, 1)) for each in ranges):
                    self._at(*span).is_value = True

    def _add_text_values(self) -> None:
        """Only in a short text, since a value's words are searched for anyway."""
        if self._is_short and self._lexicon.dictionary.first(TEXT, None, True) is not None:
            for first, last in islice(self._values(), _MAX_VALUE_STARTS):
                self._at(first, last).is_value = True

    def _values(self) -> Iterator[tuple[int, int]]:
        text, dictionary = self._text, self._lexicon.dictionary
        for first, token in enumerate(text.tokens):
            has_meaning = False
            ends = range(first, min(first + _MAX_VALUE_TOKENS, len(text.tokens)))
            for last in ends if token.flags & IS_WORD else ():
                written = text.written(first, last)
                kind, start = (0, 0) if "\0" in written else to_value(written)
                if kind != TEXT or not str(dictionary.first(TEXT, start, True)).startswith(
                    str(start)
                ):
                    break
                word = text.tokens[last]
                has_meaning |= word.flags == IS_WORD and not is_negation(
                    word, self._lexicon.analyzer.grammar
                )
                if has_meaning and dictionary.first(TEXT, start, True) == start:
                    yield first, last
