"""Name resolution: the instances, values, vertices, types or relations that a word stands for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from keynet.errors import InputError
from keynet.graph.values import condition_of, dates_in, number_in, read_word, to_value
from keynet.ontology import lexicon
from keynet.ontology.concept import (
    INSTANCE,
    KIND_NAMES,
    RELATION,
    TYPE,
    Concept,
    best_matches,
    current,
    listing,
)
from keynet.ontology.schema import Schema
from keynet.patterns import terms
from keynet.patterns.catalog import Catalog
from keynet.patterns.logic import RulePredicate
from keynet.patterns.syntax import Word
from keynet.patterns.terms import Term, TermSet
from keynet.suggestions import did_you_mean, nearest, quoted

#: An unquoted word in an expression stands for at most this many stored spellings of it.
_MAX_SPELLINGS = 100


class RuleLookup(Protocol):
    """The names that rules define. A `kind` is "relation", "type" or "query"."""

    def find(self, kind: str, name: str) -> RulePredicate | None:
        """The predicate with this name, or None if no rule derives rows for it."""

    def parameters(self, query: RulePredicate) -> list[str]:
        """The names of a query's parameters."""

    def names(self, kind: str) -> list[str]:
        """Every name of this kind that a rule defines."""


def concept_number(schema: Schema, rules: RuleLookup, kind: int, name: str) -> int:
    """The number of a type or a relation. An unknown name raises `InputError`."""
    if number := schema.find(kind, name):
        return number
    error = schema.unknown(kind, name)
    error.mend = did_you_mean(nearest(name, rules.names(KIND_NAMES[kind]))) or error.mend
    raise error


class NameResolver:
    """Turns words into sets of terms, and collects notices for the user.

    An unknown word raises `InputError`, unless it is quoted or the resolver is `lenient`.
    """

    def __init__(self, catalog: Catalog, *, lenient: bool = False) -> None:
        self._catalog, self._ontology, self._lenient = catalog, catalog.ontology, lenient
        self.notices: list[str] = []
        #: Notices that are shown only if nothing matches, since they may explain why.
        self.no_match_notices: list[str] = []

    def in_vertex(
        self,
        word: Word,
        type_number: int = 0,
        *,
        with_concepts: bool = False,
        ids_only: bool = False,
    ) -> TermSet:
        """The terms that `(Type: word)` matches. `type_number` is 0 if the vertex has no type.

        As in a search, an instance includes those below it, letter case is ignored, and ranges and
        wildcards work. `with_concepts` lets the word be a type or a relation too. With `ids_only`
        an instance is found by its id, and not by its name.
        """
        text = word.text
        equal = condition_of({"value": text})
        instances = self._instances_by_id(text) if ids_only else self._instances(text, type_number)
        is_name = any(lexicon.fits(self._ontology, each, type_number) for each in instances)
        conditions = [] if is_name and _has_wildcard(text) else read_word(text, word.quoted)
        entities = self._entities(text, self._descendants(instances), with_concepts=with_concepts)
        if not (entities or conditions or self._catalog.stored_values(equal, 1)):
            self._report_unknown(word, type_number)
        return TermSet(entities, tuple(conditions or [equal]))

    def in_argument(self, value: object) -> TermSet:
        """The terms that a caller's `bind` value matches. It is never a range or a wildcard.

        The first term, which expressions use, is the instance if the value is an id such as
        `Album:1`; else the number, if it is written as one with no leading zero; else the text.
        """
        if not isinstance(value, str):
            to_value(value)  # raises for what is not a finite number
            return TermSet((terms.of_value(value),))
        equal, number = condition_of({"value": value}), None
        with suppress(InputError):
            number = number_in(value)
        entities = self._entities(value, self._descendants(self._instances(value)))
        if not (entities or number is not None or self._catalog.stored_values(equal, 1)):
            self.no_match_notices.append(f"nothing is called {quoted(value)}")
        by_id = self._instances_by_id(value) if ":" in value else []
        has_leading_zero = re.match(r"0\d", value)
        found: list[Term] = [terms.of_instance(instance.id) for instance in by_id]
        found.append(value if number is None or has_leading_zero else number)
        found += [value, *entities]
        if number is not None:
            found.append(number)
        return TermSet(tuple(dict.fromkeys(found)), (equal,))

    def in_expression(self, word: Word) -> TermSet:
        """The terms that a word in an expression equals, with the likeliest first.

        As in SQL, quoted text is compared letter for letter, and an instance is only itself.
        """
        text = word.text
        if "-" in text and (dates := dates_in(text)):
            return TermSet((text,), (dates,))
        if word.quoted:
            return TermSet((text, *self._entities(text, self._instances_by_id(text))))
        values = self._catalog.stored_values(condition_of({"value": text}), _MAX_SPELLINGS)
        if text.lower() in ("true", "false"):
            values = list(dict.fromkeys([text.lower(), *values]))
        entities = self._entities(text, self._instances(text))
        if not (entities or values):
            self._report_unknown(word)
        entities_first = entities and (word.in_head or self._instances_by_id(text))
        return TermSet(
            ((*entities, *values) if entities_first else (*values, *entities)) or (text,)
        )

    def _instances_by_id(self, text: str) -> list[Concept]:
        found = best_matches(text, self._ontology.candidates(INSTANCE, text), ids_only=True)
        return [current(instance, self._ontology.get) for instance in found]

    def _instances(self, text: str, type_number: int = 0) -> list[Concept]:
        """The instances with this id or name. An ambiguous name gives them all, with a notice."""
        ontology = self._ontology
        try:
            found = [only] if (only := lexicon.find_instance(ontology, text, type_number)) else []
        except InputError:
            namesakes = ontology.candidates(INSTANCE, text)
            fitting = (each for each in namesakes if lexicon.fits(ontology, each, type_number))
            found = best_matches(text, fitting)
            self.notices.append(f"{quoted(text)} may be {listing(found)}")
        for instance in found:
            if instance.obsolete:
                self.notices += lexicon.obsolete_notices(ontology, instance)
        return [current(instance, ontology.get) for instance in found]

    def _descendants(self, instances: list[Concept]) -> list[Concept]:
        return [each for instance in instances for each in self._catalog.descendants(instance)]

    def _entities(
        self, text: str, instances: Sequence[Concept], *, with_concepts: bool = True
    ) -> tuple[bytes, ...]:
        """The terms of the instances, and of the vertices, types and relations called `text`."""
        catalog, schema = self._catalog, self._ontology.schema
        found = [terms.of_instance(instance.id) for instance in instances]
        for key in (text, *(instance.id for instance in instances if catalog.per_graph)):
            found += catalog.vertex_terms(key)
        for kind in (TYPE, RELATION) if with_concepts else ():
            concepts = (current(each, schema.get) for each in schema.candidates(kind, text))
            found += map(terms.of_concept, concepts)
        return tuple(dict.fromkeys(found))

    def _report_unknown(self, word: Word, type_number: int = 0) -> None:
        if word.quoted or self._lenient:
            self.no_match_notices.append(f"nothing is called {quoted(word.text)}")
            return
        similar = lexicon.suggestions(self._ontology, word.text, type_number)
        if not type_number:
            similar = self._ontology.schema.suggestions(TYPE, word.text) + similar
        raise InputError(
            f"unknown {'' if type_number else 'type, '}instance or value {quoted(word.text)}",
            did_you_mean(similar[:3]) or "Put text in quotes if no graph need have it.",
        )


def _has_wildcard(text: str) -> bool:
    return "*" in text or "?" in text
