"""The small part of an ontology: its version, types and relations. Clients keep a copy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from keynet.errors import InputError
from keynet.ontology.concept import (
    KIND_NAMES,
    RELATION,
    TYPE,
    Concept,
    ancestors,
    best_matches,
    current,
    listing,
)
from keynet.ontology.names import fold, id_key, local_name
from keynet.suggestions import did_you_mean, nearest, quoted

#: A weight travels as an integer: the weight multiplied by this.
DENOMINATOR = 1_000_000
_REMEMBERED_NAMES = 100_000


class Version(NamedTuple):
    """Minor versions only add concepts. A major version may merge, split or retire them."""

    id: int
    major: int
    minor: int


class Schema:
    """Types and relations by name and by wire number."""

    def __init__(self, version: Version, concepts: Iterable[Concept] = ()) -> None:
        self.version = version
        self.concepts: dict[int, dict[int, Concept]] = {TYPE: {}, RELATION: {}}
        #: Spellings that were resolved before, as they were typed.
        self.numbers: dict[int, dict[str, int]] = {TYPE: {}, RELATION: {}}
        self._spellings: dict[int, dict[str, set[int]]] = {TYPE: {}, RELATION: {}}
        self._lineages: dict[tuple[int, int], dict[int, int]] = {}
        for concept in concepts:
            self.put(concept)

    def put(self, concept: Concept) -> None:
        if concept.number in self.concepts[concept.kind]:
            self.numbers[concept.kind].clear()
            self._lineages.clear()
        self.concepts[concept.kind][concept.number] = concept
        for key in concept.spellings():
            self._spellings[concept.kind].setdefault(key, set()).add(concept.number)

    def get(self, kind: int, number: int) -> Concept:
        try:
            return self.concepts[kind][number]
        except KeyError:
            raise InputError(
                f"no {KIND_NAMES[kind]} has the number {number}",
                "`keynet ontology TARGET --json` lists the numbers.",
            ) from None

    def candidates(self, kind: int, name: str) -> list[Concept]:
        """Every concept that the name could stand for, merged ones included."""
        spellings = self._spellings[kind]
        numbers = spellings.get(fold(name), set()) | spellings.get(fold(id_key(name)), set())
        return [self.concepts[kind][number] for number in sorted(numbers)]

    def find(self, kind: int, name: str) -> int | None:
        """The number that a name, synonym or id stands for. An ambiguous one is an error."""
        known = self.numbers[kind]
        if name in known:
            return known[name]
        candidates = self.candidates(kind, name)
        if not candidates:
            short = local_name(name) if "://" in name else name.partition(":")[2]
            candidates = self.candidates(kind, short) if short else []
        best = {current(concept, self.get) for concept in best_matches(name, candidates)}
        if len(best) > 1:
            raise InputError(
                f"the {KIND_NAMES[kind]} {quoted(name)} is ambiguous",
                f"Use one of: {listing(sorted(best))}.",
            )
        if not best:
            return None
        if len(known) >= _REMEMBERED_NAMES:
            known.clear()
        known[name] = number = best.pop().number
        return number

    def unknown(self, kind: int, name: str) -> InputError:
        """The error for a name that `find` did not find."""
        noun = KIND_NAMES[kind]
        return InputError(
            f"unknown {noun} {quoted(name)}",
            did_you_mean(self.suggestions(kind, name))
            or f"`keynet ontology TARGET` lists the {noun}s.",
        )

    def suggestions(self, kind: int, name: str) -> list[str]:
        spellings = self._spellings[kind]
        return [self.get(kind, min(spellings[key])).id for key in nearest(fold(name), spellings)]

    def lineage(self, kind: int, number: int) -> list[Concept]:
        """The concept and its ancestors."""
        return [self.get(kind, each) for each in ancestors(self.get(kind, number), self.get)]

    def is_a(self, kind: int, number: int, general: int) -> bool:
        if (kind, number) not in self._lineages:
            self._lineages[kind, number] = ancestors(self.get(kind, number), self.get)
        return general in self._lineages[kind, number]

    def to_rows(self) -> list[tuple[object, ...]]:
        """Rows for clients. Cardinalities are left out: older clients fail on them."""
        concepts = (each for group in self.concepts.values() for each in group.values())
        return [each._replace(max_targets=0, max_sources=0).to_row() for each in concepts]
