"""Plain words as a query: the longest names in them become vertices, and relations join them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, islice
from typing import NamedTuple

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.values import ValueRange, condition_of, read_word
from keynet.node.browsing.spellings import other_numbers, unaccented, words_of
from keynet.ontology.concept import (
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    best_matches,
    current,
    listing,
)
from keynet.ontology.lexicon import fits
from keynet.suggestions import did_you_mean, quoted

_MOST_WORDS, _MOST_CHARS = 150, 2_000
#: In words, and the punctuation between them.
_LONGEST_NAME = 24
#: Only a name of so few words is also tried without accents, and as a plural or a singular.
_LONGEST_LOOSE = 6
#: Each search for what unknown words may mean reads many spellings.
_MOST_GUESSES = 3
_MARKS = ".?!:'‘’“”"
_TOKEN = re.compile(r'[^\s,;()\[\]"]+|\S')
_BREAKS = ",;"
#: Alone and in lower case these are passed over, though a gene may be called so.
_FILLERS = frozenset({"a", "an", "the", "and", "of", "with", "in", "on", "to", "for", "by", "that"})
#: These too are no names. A query cannot say what they say, so leaving them out gets a notice.
_LOGIC = frozenset({"or", "no", "not", "without", "but"})


class _Phrase(NamedTuple):
    """Some tokens, and all that they could name."""

    start: int
    stop: int
    text: str
    relation: int | None
    type: int | None
    instances: list[Concept]
    is_value: bool

    @property
    def is_vertex(self) -> bool:
        return bool(self.type or self.instances or self.is_value)


def read_words(text: str, vocabulary: Vocabulary) -> tuple[JsonObject, list[str]]:
    """A query's JSON form, and notices."""
    tokens = list(_TOKEN.finditer(text))
    if len(tokens) > _MOST_WORDS or len(text) > _MOST_CHARS:
        raise InputError(
            f"plain words are limited to {_MOST_WORDS}, and to {_MOST_CHARS:,} characters",
            "Use fewer, or write the query in the notation.",
        )
    phrases = _phrases(text, tokens, vocabulary)
    guesses = {}
    for start, stop in list(islice(_gaps(tokens, phrases), _MOST_GUESSES)):
        words = text[tokens[start].start() : tokens[stop - 1].end()].strip(_MARKS)
        same, guesses[words] = _guess(words, vocabulary)
        if same:
            phrases.append(_Phrase(start, stop, words, None, None, same, False))
    phrases.sort()
    unknown = [tokens[at][0] for at in _unread(tokens, phrases) if _is_word(tokens[at][0])]
    builder = _QueryBuilder(vocabulary)
    clauses: list[list[_Phrase]] = [[]]
    for before, phrase in zip([None, *phrases], phrases, strict=False):
        if before and any(each[0] in _BREAKS for each in tokens[before.stop : phrase.start]):
            clauses.append([])
        clauses[-1].append(phrase)
    for clause in clauses:
        builder.add(clause)
    if not builder.vertices:
        near = [name for names in guesses.values() for name in names]
        raise InputError(
            f"nothing in {quoted(text)} is a known name or value",
            did_you_mean(near[:3]) or "Use names that the ontology has.",
        )
    if unknown:
        notice = f"left out {', '.join(map(quoted, dict.fromkeys(unknown)))}"
        asked = [
            f"For {quoted(words)}, did you mean {' or '.join(near)}?"
            for words, near in guesses.items()
            if near
        ]
        builder.notices.append(f"{notice}. {' '.join(asked)}" if asked else notice)
    return {"vertices": builder.vertices, "edges": builder.edges}, builder.notices


def _phrases(text: str, tokens: list[re.Match[str]], vocabulary: Vocabulary) -> list[_Phrase]:
    """Longer phrases are taken first."""
    free, phrases = [True] * len(tokens), []
    for length in range(min(len(tokens), _LONGEST_NAME), 0, -1):
        for start in range(len(tokens) - length + 1):
            stop = start + length
            words = text[tokens[start].start() : tokens[stop - 1].end()]
            if not all(free[start:stop]) or words in _FILLERS or words in _LOGIC:
                continue
            for way in _ways(words, length, vocabulary) if any(map(str.isalnum, words)) else ():
                phrase = _look_up(start, stop, way, vocabulary)
                if phrase.is_vertex or phrase.relation:
                    phrases.append(phrase)
                    free[start:stop] = [False] * length
                    break
    return phrases


def _ways(words: str, length: int, vocabulary: Vocabulary) -> Iterator[str]:
    """The spellings to try, the most literal first. The looser ones are only for concepts."""
    trimmed = words.strip(_MARKS)
    ways = dict.fromkeys([trimmed, trimmed.replace("-", " "), "-".join(trimmed.split())])
    yield from dict.fromkeys([words, *ways])
    if length > _LONGEST_LOOSE:
        return
    loose = [*ways, *map(unaccented, ways)]
    loose += [other for way in loose for other in other_numbers(way)]
    spelled = vocabulary.ontology.candidates
    for way in dict.fromkeys(loose):
        if way not in ways and any(spelled(kind, way) for kind in (INSTANCE, TYPE, RELATION)):
            yield way


def _is_word(token: str) -> bool:
    return token.lower() not in _FILLERS and any(map(str.isalnum, token))


def _unread(tokens: list[re.Match[str]], phrases: list[_Phrase]) -> list[int]:
    read = {at for phrase in phrases for at in range(phrase.start, phrase.stop)}
    return [at for at in range(len(tokens)) if at not in read]


def _gaps(tokens: list[re.Match[str]], phrases: list[_Phrase]) -> Iterator[tuple[int, int]]:
    """Where each run of unknown words starts and stops. It may be one misspelled name."""
    parting = {*_BREAKS, *_LOGIC, "and"}
    unread = {at for at in _unread(tokens, phrases) if tokens[at][0] not in parting}
    for is_unread, run in groupby(range(len(tokens)), unread.__contains__):
        words = [at for at in run if _is_word(tokens[at][0])]
        if is_unread and not all(tokens[at][0].isdigit() for at in words):
            yield words[0], words[-1] + 1


def _guess(text: str, vocabulary: Vocabulary) -> tuple[list[Concept], list[str]]:
    """The instances whose names differ from the text by little but accents; or else near names."""
    ontology = vocabulary.ontology
    similar = list(dict.fromkeys(ontology.similar(text)))
    meant = set(map(words_of, (text, *other_numbers(text))))
    accented = (
        each
        for each in similar
        if any(unaccented(n) != n and words_of(n) in meant for n in (each.name, *each.synonyms))
    )
    if same := list(accented):
        return same, []
    near = [name for kind in (TYPE, RELATION) for name in ontology.schema.suggestions(kind, text)]
    return [], (near + [each.caption() for each in similar if not each.obsolete])[:3]


def _look_up(start: int, stop: int, text: str, vocabulary: Vocabulary) -> _Phrase:
    ontology = vocabulary.ontology

    def named(kind: int, name: str) -> int | None:
        best = best_matches(name, ontology.candidates(kind, name))
        return current(best[0], ontology.get).number if best else None

    instances = best_matches(text, ontology.candidates(INSTANCE, text))
    type_number = named(TYPE, text)
    if not (type_number or instances) and text.endswith("s"):
        type_number = named(TYPE, text[:-1])
    is_value = False
    with suppress(InputError):
        conditions = read_word(text, False) if stop == start + 1 else []
        is_value = any(
            any(each.codes(vocabulary.dictionary, 1))
            for each in conditions or [condition_of({"value": text})]
            if isinstance(each, ValueRange)
        )
    return _Phrase(start, stop, text, named(RELATION, text), type_number, instances, is_value)


class _QueryBuilder:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._ontology = vocabulary.ontology
        self.vertices: list[JsonObject] = []
        self.edges: list[JsonObject] = []
        self.notices: list[str] = []

    def add(self, clause: list[_Phrase]) -> None:
        """A relation joins the vertices on either side of it. A missing one is `()`."""
        last: str | None = None
        relation, at = None, 0
        while at < len(clause):
            phrase, after = clause[at], clause[at + 1 : at + 2]
            at += 1
            is_between = bool(last and not relation and after and after[0].is_vertex)
            if phrase.relation and (is_between or not phrase.is_vertex):
                if relation:
                    last = self._join(last, relation, self._vertex({}))
                relation = phrase.relation
                continue
            fields = self._together(phrase, after[0]) if after else None
            at += fields is not None
            vertex = self._vertex(fields or self._alone(phrase))
            last, relation = self._join(last, relation, vertex) if relation else vertex, None
        if relation:
            self._join(last, relation, self._vertex({}))

    def _join(self, source: str | None, relation: int, target: str) -> str:
        name = self._ontology.get(RELATION, relation).id
        self.edges.append({"source": source or self._vertex({}), "type": name, "target": target})
        return target

    def _vertex(self, fields: JsonObject) -> str:
        """An instance that is named twice is one vertex."""
        for each in self.vertices if "instance" in fields else ():
            if each.get("instance") == fields["instance"]:
                return str(each["id"])
        self.vertices.append({"id": (key := str(len(self.vertices)))} | fields)
        return key

    def _together(self, first: _Phrase, second: _Phrase) -> JsonObject | None:
        """A type right beside an instance of it, as in "the drug aspirin", is one vertex."""
        for typed, named in ((first, second), (second, first)):
            if first.stop == second.start and typed.type and not named.type:
                fitting = [e for e in named.instances if fits(self._ontology, e, typed.type)]
                if fitting:
                    return self._alone(typed) | self._alone(named._replace(instances=fitting))
        return None

    def _alone(self, phrase: _Phrase) -> JsonObject:
        if phrase.type:
            return {"type": self._ontology.get(TYPE, phrase.type).id}
        if not phrase.instances:
            return {"word": phrase.text}
        first, *others = phrase.instances
        meant = current(first, self._ontology.get)
        if others := [each for each in others if current(each, self._ontology.get) != meant]:
            self.notices.append(
                f"{quoted(phrase.text)} is taken as {first.caption()}, and not {listing(others)}"
            )
        return {"instance": first.id}
