"""The names of types and relations, by their stems."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from keynet.ontology.concept import RELATION, TYPE, Concept, current
from keynet.ontology.schema import Schema
from keynet.text.analysis import IS_FUNCTION_WORD, IS_IDEOGRAPH, IS_LINK, IS_WORD, Analyzer, Token

_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_MAX_WORDS = 12
#: The types and relations that one word of their names may stand for.
_MAX_HAVING = 64


class SchemaMatch(NamedTuple):
    first: int
    last: int
    kind: int
    number: int
    #: The relation is named in the passive, as "caused by", and the text has it in the active.
    is_inverse: bool


class SchemaNames:
    def __init__(self, schema: Schema, analyzer: Analyzer, used: set[int]) -> None:
        """`used` has the codes of the types and relations that labels have had."""
        self._analyzer, grammar = analyzer, analyzer.grammar
        self._skipped = {*grammar.articles.split(), *grammar.copulas.split()}
        self._agents = set(grammar.agents.split())
        #: By its stems: each name's words, kind and number, and whether it is inverse.
        self._named: dict[tuple[int, ...], list[tuple[list[str], int, int, bool]]] = {}
        self._starts: set[tuple[int, ...]] = set()
        self._first_stems: set[int] = set()
        self._having: dict[int, list[int]] = defaultdict(list)
        #: For mending slips.
        self.words: set[str] = set()
        self.stems: set[int] = set()
        for kind in (TYPE, RELATION):
            concepts = schema.concepts[kind].values()
            for concept in sorted(concepts, key=lambda c: kind << 60 | c.number not in used):
                meant = current(concept, schema.get)
                is_unnamed = meant.obsolete or schema.is_intersection(concept)
                for name in () if is_unnamed else (concept.id, *concept.synonyms):
                    self._add(meant, name, kind << 60 | meant.number in used)

    def _add(self, concept: Concept, name: str, is_used: bool) -> None:
        tokens = self._analyzer.tokenize(_CAMEL_CASE.sub(" ", name)).tokens
        words = [each for each in tokens if each.flags & IS_WORD]
        words = [each for each in words if each.word not in self._skipped] or words
        if not 0 < len(words) <= _MAX_WORDS:
            return
        readings = [(words, False)]
        if concept.kind == RELATION and len(words) > 1 and words[-1].word in self._agents:
            readings.append((words[:-1], True))
        if concept.kind == RELATION and (verb := self._infinitive(words[0])) != words[0]:
            readings.append(([verb, *words[1:]], False))
            self.stems.add(verb.stem)
        if concept.kind == TYPE and len(words) > 1 and name.isalpha():
            readings.append(([self._analyzer.token(name.lower())], False))
        for reading, is_inverse in readings:
            stems = tuple(each.stem for each in reading)
            entry = [each.word for each in reading], concept.kind, concept.number, is_inverse
            self._named.setdefault(stems, []).append(entry)
            self._first_stems.add(stems[0])
            self._starts.update(stems[:length] for length in range(1, len(stems)))
        code = concept.kind << 60 | concept.number
        for word in words:
            self.words.add(word.word)
            self.stems.add(word.stem)
            codes = self._having[word.stem]
            is_part = len(words) > 1 and not word.flags & (IS_FUNCTION_WORD | IS_IDEOGRAPH)
            if is_used and is_part and code not in codes and len(codes) < _MAX_HAVING:
                codes.append(code)

    def having(self, stem: int) -> list[int]:
        """The codes of the used types and relations that have this word among others."""
        return self._having.get(stem, [])

    def matches(self, tokens: list[Token]) -> Iterator[SchemaMatch]:
        """The best type and the best relation for each run of tokens that names one."""
        if self._analyzer.grammar.verb_endings:
            tokens = list(map(self._as_verb, tokens))
        for first in [at for at, each in enumerate(tokens) if each.stem in self._first_stems]:
            stems: tuple[int, ...] = ()
            words = []
            for last in range(first, len(tokens)):
                token = tokens[last]
                if stems and token.flags & IS_LINK and token.word in self._skipped:
                    continue
                stems += (token.stem,)
                words.append(token.word)
                found = self._named.get(stems, ())
                for kind in (TYPE, RELATION):
                    if entries := [each for each in found if each[1] == kind]:
                        best = min(entries, key=lambda each: (each[3], each[0] != words))
                        yield SchemaMatch(first, last, *best[1:])
                if stems not in self._starts:
                    break

    def _as_verb(self, token: Token) -> Token:
        """The token; or, if a name has that, another form of the verb that it may be."""
        grammar = self._analyzer.grammar
        if token.stem in self.stems or token.flags != IS_WORD:
            return token
        words = token.word, token.word.removeprefix(grammar.participle_prefix)
        forms = (self._infinitive(self._analyzer.token(word)) for word in words if word)
        return next((each for each in forms if each.stem in self.stems), token)

    def _infinitive(self, token: Token) -> Token:
        for ending, other in self._analyzer.grammar.verb_endings:
            if token.word.endswith(ending) and token.flags == IS_WORD:
                return self._analyzer.token(token.word.removesuffix(ending) + other)
        return token
