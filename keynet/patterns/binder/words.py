"""What a word of a pattern stands for: instances, values, vertices, types or relations."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from keynet.errors import InputError
from keynet.graph.values import Condition, condition_of, dates_in, number_in, read_word, to_value
from keynet.ontology import lexicon
from keynet.ontology.concept import (
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    best_spelled,
    current,
    listing,
)
from keynet.ontology.store import Ontology
from keynet.patterns import terms
from keynet.patterns.logic import Among
from keynet.patterns.syntax import Word
from keynet.patterns.terms import Term
from keynet.suggestions import did_you_mean, quoted


class Catalog(Protocol):
    """What is stored, in the scope of one question."""

    #: Whether graphs are taken apart; and then the number of the only one, if there is one.
    apart: bool
    graph: int | None

    @property
    def ontology(self) -> Ontology: ...

    def used(self, kind: int) -> set[int]:
        """The types or relations that graphs have had. 0 is the type of an untyped vertex."""

    def values(self, condition: Condition, most: int) -> list[Term]:
        """The stored texts and dates that meet a condition."""

    def below(self, instance: Concept) -> list[Concept]:
        """The instance and its descendants."""

    def vertices(self, text: str) -> list[bytes]:
        """The vertices that are shown so, besides the instance itself."""


class Words:
    """An unknown word is an error, unless it is quoted or the reading is `lenient`."""

    def __init__(self, catalog: Catalog, lenient: bool = False) -> None:
        self._catalog, self._ontology, self.lenient = catalog, catalog.ontology, lenient
        #: Why there may be no match.
        self.doubts: list[str] = []
        self.notices: list[str] = []

    def in_vertex(
        self, word: Word, type_number: int = 0, concepts: bool = False, names: bool = True
    ) -> Among:
        """As in a search: is-a holds, letter case does not matter, ranges and wildcards work.

        Without `names`, only its id stands for an instance.
        """
        exact = condition_of({"value": word.text})
        instances = self._instances(word.text, type_number) if names else self._with_id(word.text)
        is_name = any(lexicon.fits(self._ontology, each, type_number) for each in instances)
        loose = [] if is_name and _has_wildcard(word.text) else read_word(word.text, word.quoted)
        found = self._entities(word, self._below(instances), concepts)
        if not (found or loose or self._catalog.values(exact, 1)):
            self._unknown(word, type_number)
        return Among(found, tuple(loose or [exact]))

    def given(self, value: object) -> Among:
        """A caller's argument, which is never a range or a wildcard. In a formula it is the first
        term: a number if it is written as one, an instance if it is an id, and otherwise text."""
        if not isinstance(value, str):
            to_value(value)
            return Among((terms.of_value(value),))
        exact, number = condition_of({"value": value}), None
        with suppress(InputError):
            number = number_in(value)
        named = self._entities(Word(value), self._below(self._instances(value, 0)), True)
        if not (named or number is not None or self._catalog.values(exact, 1)):
            self.doubts.append(f"nothing is called {quoted(value)}")
        is_code = re.match(r"0\d", value)
        first = number if number is not None and not is_code else value
        own: list[Term] = [terms.of_instance(c.id) for c in self._with_id(value) if ":" in value]
        own += [first, value, *named] + ([] if number is None else [number])
        return Among(tuple(dict.fromkeys(own)), (exact,))

    def in_formula(self, word: Word) -> Among:
        """As in SQL: one thing, and quoted text letter for letter. The likeliest comes first."""
        if "-" in word.text and (dates := dates_in(word.text)):
            return Among((word.text,), (dates,))
        if word.quoted:
            return Among((word.text, *self._entities(word, self._with_id(word.text), True)))
        values = self._catalog.values(condition_of({"value": word.text}), 100)
        found = self._entities(word, self._instances(word.text, 0), True)
        if not (found or values):
            self._unknown(word, 0)
        is_id = found and (word.in_head or self._with_id(word.text))
        return Among(((*found, *values) if is_id else (*values, *found)) or (word.text,))

    def _with_id(self, text: str) -> list[Concept]:
        found = best_spelled(text, self._ontology.spelled(INSTANCE, text), ids_only=True)
        return [current(each, self._ontology.get) for each in found]

    def _instances(self, text: str, type_number: int) -> list[Concept]:
        """A name that several instances have stands for them all."""
        ontology = self._ontology
        try:
            found = [each] if (each := lexicon.find_instance(ontology, text, type_number)) else []
        except InputError:
            spelled = ontology.spelled(INSTANCE, text)
            found = best_spelled(
                text, (c for c in spelled if lexicon.fits(ontology, c, type_number))
            )
            self.notices.append(f"{quoted(text)} may be {listing(found)}")
        for concept in (each for each in found if each.obsolete):
            self.notices += lexicon.obsolete_notices(ontology, concept)
        return [current(each, ontology.get) for each in found]

    def _below(self, instances: list[Concept]) -> list[Concept]:
        return [each for instance in instances for each in self._catalog.below(instance)]

    def _entities(
        self, word: Word, instances: Sequence[Concept], concepts: bool
    ) -> tuple[bytes, ...]:
        catalog, schema = self._catalog, self._ontology.schema
        found = [terms.of_instance(each.id) for each in instances]
        for text in (word.text, *(each.id for each in instances if catalog.apart)):
            found += catalog.vertices(text)
        for kind in (TYPE, RELATION) if concepts else ():
            named = (current(each, schema.get) for each in schema.spelled(kind, word.text))
            found += map(terms.of_concept, named)
        return tuple(dict.fromkeys(found))

    def _unknown(self, word: Word, type_number: int) -> None:
        if word.quoted or self.lenient:
            self.doubts.append(f"nothing is called {quoted(word.text)}")
            return
        near = lexicon.suggestions(self._ontology, word.text, type_number)
        if not type_number:
            near = self._ontology.schema.suggestions(TYPE, word.text) + near
        raise InputError(
            f"unknown {'' if type_number else 'type, '}instance or value {quoted(word.text)}",
            did_you_mean(near[:3]) or "Put text in quotes if no graph need have it.",
        )


def _has_wildcard(text: str) -> bool:
    return "*" in text or "?" in text
