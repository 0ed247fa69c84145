"""A concept is a type, a relation or an instance. Concepts refer to each other by wire number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Final, Literal, NamedTuple

from keynet.ontology.names import fold, id_key

TYPE, RELATION, INSTANCE = 1, 2, 3
KIND_NAMES = {TYPE: "type", RELATION: "relation", INSTANCE: "instance"}
KINDS = {name: kind for kind, name in KIND_NAMES.items()}
#: The type of an instance whose file states none.
FALLBACK_TYPE = "Thing"
#: The keys of a relation's cardinalities in the native form.
CARDINALITIES: Final = ("max_targets", "max_sources")
#: The cardinality that has no bound.
MANY: Final = "many"
Cardinality = int | Literal["many"]


class Concept(NamedTuple):
    """One entry of the ontology. Its number is never given to another of its kind."""

    kind: int
    number: int
    #: A type's or relation's id is its name.
    id: str
    name: str = ""
    #: The types that an instance has appeared under. The first is its own.
    types: tuple[int, ...] = ()
    parents: tuple[int, ...] = ()
    synonyms: tuple[str, ...] = ()
    alt_ids: tuple[str, ...] = ()
    related: tuple[tuple[int, float], ...] = ()
    domain: tuple[int, ...] = ()
    range: tuple[int, ...] = ()
    obsolete: bool = False
    #: One successor makes a merge, and several make a split.
    successors: tuple[int, ...] = ()
    consider: tuple[int, ...] = ()
    #: The split concepts that this one succeeds. They count as its parents, so a label that still
    #: has the old concept is a near miss for each successor.
    predecessors: tuple[int, ...] = ()
    #: The most targets that a relation gives one source, and the reverse. 0 is no bound.
    max_targets: int = 0
    max_sources: int = 0
    #: The instances that labels give to this one as its types. They too count as its parents.
    instance_of: tuple[int, ...] = ()

    @property
    def above(self) -> tuple[int, ...]:
        """The numbers of its parents for is-a. A merged concept has its successor alone."""
        if len(self.successors) == 1:
            return self.successors
        return self.parents + self.predecessors + self.instance_of

    def spellings(self) -> set[str]:
        """The keys under which the concept is looked up."""
        keys = {fold(id_key(identifier)) for identifier in (self.id, *self.alt_ids)}
        if self.name or self.synonyms:
            keys.update(fold(name) for name in (self.name, *self.synonyms) if name)
        return keys

    def caption(self) -> str:
        return f"{self.id} ({self.name})" if self.name and self.name != self.id else self.id

    def to_row(self) -> tuple[object, ...]:
        """The fields in order, without the empty ones at the end."""
        end = len(self)
        while not self[end - 1]:
            end -= 1
        return self[:end]


class ConceptDescription(NamedTuple):
    """What is only shown of a concept. It is stored apart, so that no search reads it."""

    definition: str = ""
    #: The address of its page at its source.
    url: str = ""


def current(concept: Concept, get: Callable[[int, int], Concept]) -> Concept:
    """The concept that this one was merged into, or else itself."""
    seen = {concept.number}
    while len(concept.successors) == 1 and concept.successors[0] not in seen:
        concept = get(concept.kind, concept.successors[0])
        seen.add(concept.number)
    return concept


def ancestors(concept: Concept, get: Callable[[int, int], Concept]) -> dict[int, int]:
    """The concept's number and its ancestors', nearest first, each with its is-a distance."""
    distances, queue = {concept.number: 0}, [concept]
    for below in queue:
        for number in below.above:
            if number not in distances:
                distances[number] = distances[below.number] + 1
                queue.append(get(concept.kind, number))
    return distances


def best_matches(text: str, candidates: Iterable[Concept], ids_only: bool = False) -> list[Concept]:
    """The candidates that `text` names most directly: ids beat names, and names beat synonyms."""
    key, folded = id_key(text), fold(text)

    def directness(concept: Concept) -> int | None:
        if id_key(concept.id) == key:
            return 0
        if any(id_key(other) == key for other in concept.alt_ids):
            return 1
        if ids_only:
            return None
        rank = 2 if folded in (fold(concept.name), fold(concept.id)) else 3
        return rank + 2 * concept.obsolete

    ranked = [
        (rank, concept) for concept in candidates if (rank := directness(concept)) is not None
    ]
    best = min((rank for rank, _ in ranked), default=0)
    return [concept for rank, concept in ranked if rank == best]


def listing(concepts: Sequence[Concept], most: int = 8) -> str:
    text = ", ".join(concept.caption() for concept in concepts[:most])
    return text if len(concepts) <= most else f"{text} and {len(concepts) - most} more"
