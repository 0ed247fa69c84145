"""The small part of an ontology: its version, types and relations. Clients keep a copy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from keynet.errors import InputError
from keynet.limits import MAX_VERTEX_TYPES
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
#: Joins the types of an intersection in its name.
AND = " & "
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
        #: The types that have a CURIE or an IRI, by its `id_key`.
        self.type_ids: dict[str, int] = {}
        self._spellings: dict[int, dict[str, set[int]]] = {TYPE: {}, RELATION: {}}
        self._lineages: dict[tuple[int, int], dict[int, int]] = {}
        for concept in concepts:
            self.put(concept)

    def put(self, concept: Concept) -> None:
        if old := self.concepts[concept.kind].get(concept.number):
            for key in old.spellings():
                self._spellings[concept.kind][key].discard(old.number)
                if not self._spellings[concept.kind][key]:
                    del self._spellings[concept.kind][key]
            for each in (old.id, *old.alt_ids) if old.kind == TYPE else ():
                self.type_ids.pop(id_key(each), None)
            self.numbers[concept.kind].clear()
            self._lineages.clear()
        self.concepts[concept.kind][concept.number] = concept
        for key in concept.spellings():
            self._spellings[concept.kind].setdefault(key, set()).add(concept.number)
        for each in (concept.id, *concept.alt_ids) if concept.kind == TYPE else ():
            if ":" in each:
                self.type_ids[id_key(each)] = concept.number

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
        if not candidates and kind == TYPE and AND in name:
            return self._find_intersection(name.split(AND))
        if not candidates:
            short = local_name(name) if "://" in name else name.partition(":")[2]
            candidates = self.candidates(kind, short) if short else []
            candidates = [each for each in candidates if not _is_of_other_namespace(each, name)]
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

    def _find_intersection(self, names: list[str]) -> int | None:
        """The names may come in any order, and one may imply another."""
        found = [self.find(TYPE, name) or 0 for name in names[:MAX_VERTEX_TYPES]]
        if not all(found) or len(found) < len(names):
            return None
        parts = {n for n in found if not any(m != n and self.is_a(TYPE, m, n) for m in found)}
        if len(parts) == 1:
            return parts.pop()
        same = (each for each in self.concepts[TYPE].values() if set(each.parents) == parts)
        return next((each.number for each in same if self.is_intersection(each)), None)

    def is_intersection(self, concept: Concept) -> bool:
        if concept.kind != TYPE or len(concept.parents) < 2:
            return False
        return concept.id.rstrip("'") == AND.join(self.get(TYPE, n).id for n in concept.parents)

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


def _is_of_other_namespace(concept: Concept, name: str) -> bool:
    """Whether the two are IRIs, or CURIEs, that only end alike. An IRI's scheme may differ."""
    if "://" not in name:
        return ":" in concept.id and "://" not in concept.id
    iris = [each.partition("://")[2] for each in concept.alt_ids if "://" in each]
    return bool(iris) and name.partition("://")[2] not in iris
