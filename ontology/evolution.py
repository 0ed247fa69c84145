"""From one version of an ontology to the next.

A document is laid over the stored ontology. What it does not mention stays, and names are never
forgotten, so every label keeps its meaning. Additions make a minor version. Merging, splitting or
retiring a concept, or taking a parent from it, makes a major one.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

from keynet.errors import InputError
from keynet.ontology.concept import (
    INSTANCE,
    KIND_NAMES,
    RELATION,
    TYPE,
    Concept,
    best_spelled,
    listing,
)
from keynet.ontology.document import Document
from keynet.ontology.limits import MAX_DEPTH
from keynet.ontology.names import fold, id_key
from keynet.ontology.store import Ontology


@dataclass
class Evolution:
    """What a document did to the ontology."""

    added: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KIND_NAMES.values(), 0))
    revised: int = 0
    #: What makes the version major: "merged", "split", "obsoleted" or "moved", the concept as it
    #: now is, and its successors or its new parents.
    breaking: list[tuple[str, Concept, tuple[int, ...]]] = field(default_factory=list)
    #: Whether the index terms of stored labels may have changed.
    reindex: bool = False


def declared(ontology: Ontology, kind: int, reference: str) -> Concept | None:
    """The concept whose own id this is."""
    same = id_key if kind == INSTANCE else fold
    wanted = same(reference)
    return next((c for c in ontology.spelled(kind, reference) if same(c.id) == wanted), None)


def referred(ontology: Ontology, kind: int, reference: str) -> Concept | None:
    """The concept with this id or alternative id."""
    others = best_spelled(reference, ontology.spelled(kind, reference), ids_only=True)
    return declared(ontology, kind, reference) or next(iter(others), None)


def evolve(ontology: Ontology, document: Document) -> Evolution:
    """Stage the document's changes."""
    overlay = _Overlay(ontology)
    overlay.lay(TYPE, document.types)
    overlay.lay(RELATION, document.relations)
    overlay.lay(INSTANCE, document.instances)
    return overlay.evolution


class _Overlay:
    def __init__(self, ontology: Ontology) -> None:
        self._ontology = ontology
        self.evolution = Evolution()
        self._numbers: dict[int, dict[str, int]] = {kind: {} for kind in KIND_NAMES}

    def lay(self, kind: int, entries: Iterable[Mapping[str, Any]]) -> None:
        ontology, numbers = self._ontology, self._numbers[kind]
        stored = ontology.count(kind)
        laid = []
        for entry in entries:
            identifier = entry.get("id", entry["name"])
            old = declared(ontology, kind, identifier) if stored else None
            base = old or Concept(kind, ontology.next_number(kind), identifier)
            numbers[identifier] = base.number
            laid.append((entry, base))
        new = {base.number: self._revised(base, entry) for entry, base in laid}
        if stored:
            self._merge_alternatives(new)
        for concept in list(new.values()):
            if len(concept.successors) > 1:
                for number in concept.successors:
                    heir = new.get(number) or ontology.get(kind, number)
                    new[number] = heir._replace(
                        predecessors=_union(heir.predecessors, [concept.number])
                    )
        for concept in new.values():
            if concept.number > stored:
                self.evolution.added[KIND_NAMES[kind]] += 1
            elif not self._compare(ontology.get(kind, concept.number), concept):
                continue
            ontology.stage(concept)
        self._check_hierarchy(kind, new)

    def _refer(self, kind: int, references: Iterable[str]) -> tuple[int, ...]:
        numbers = self._numbers[kind]
        for reference in references:
            if reference not in numbers:
                concept = referred(self._ontology, kind, reference)
                if concept is None:
                    raise InputError(f"the {KIND_NAMES[kind]} {reference!r} is not declared")
                numbers[reference] = concept.number
        return tuple(dict.fromkeys(numbers[reference] for reference in references))

    def _revised(self, old: Concept, entry: Mapping[str, Any]) -> Concept:
        kind = old.kind
        name, types, former = old.name, old.types, []
        if kind == INSTANCE:
            types = _union(self._refer(TYPE, [entry["type"]]), old.types)
            if entry["name"] != old.id:
                name, former = entry["name"], [old.name] if old.name else []
        related = dict(old.related)
        for other, weight in entry.get("related", {}).items():
            related[self._refer(kind, [other])[0]] = weight
        successors = self._refer(kind, entry.get("replaced_by", ())) or old.successors
        synonyms = _union(old.synonyms, [*entry.get("synonyms", ()), *former])
        return old._replace(
            name=name,
            types=types,
            parents=self._refer(kind, entry.get("parents", ())) or old.parents,
            synonyms=tuple(synonym for synonym in synonyms if synonym != name),
            alt_ids=_union(old.alt_ids, entry.get("alt_ids", ())),
            related=tuple(related.items()),
            domain=self._refer(TYPE, entry.get("domain", ())) or old.domain,
            range=self._refer(TYPE, entry.get("range", ())) or old.range,
            obsolete=bool(entry.get("obsolete") or successors),
            successors=successors,
            consider=self._refer(kind, entry.get("consider", ())) or old.consider,
        )

    def _merge_alternatives(self, new: dict[int, Concept]) -> None:
        """A stored concept whose id has become another's alternative id is merged into it."""
        for concept in list(new.values()):
            for identifier in concept.alt_ids:
                old = declared(self._ontology, concept.kind, identifier)
                if old and old.number not in new:
                    new[old.number] = old._replace(obsolete=True, successors=(concept.number,))

    def _compare(self, old: Concept, new: Concept) -> bool:
        if new == old:
            return False
        evolution = self.evolution
        evolution.revised += 1
        evolution.reindex |= set(new.above) != set(old.above)
        if set(new.successors) != set(old.successors):
            how = "merged" if len(new.successors) == 1 else "split"
            evolution.breaking.append((how, new, new.successors))
        elif new.obsolete and not old.obsolete:
            evolution.breaking.append(("obsoleted", new, ()))
        elif not set(old.parents) <= set(new.parents):
            evolution.breaking.append(("moved", new, new.parents))
        return True

    def _check_hierarchy(self, kind: int, new: dict[int, Concept]) -> None:
        get = self._ontology.get
        parents = {number: concept.parents for number, concept in new.items() if concept.parents}
        queue = [parent for above in parents.values() for parent in above]
        for number in queue:
            if number not in parents:
                parents[number] = get(kind, number).parents
                queue.extend(parents[number])
        try:
            order = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            cycle = listing([get(kind, number) for number in error.args[1]])
            raise InputError(
                f"with the stored ontology, is-a would run in a circle: {cycle}",
                "Declare the new parents of each of these.",
            ) from None
        depths: dict[int, int] = {}
        for number in order:
            depths[number] = 1 + max((depths[parent] for parent in parents[number]), default=0)
            if depths[number] > MAX_DEPTH:
                raise InputError(
                    f"{get(kind, number).caption()} lies more than {MAX_DEPTH} is-a steps deep",
                    "Flatten that part of the hierarchy.",
                )


def _union(first: Iterable[Any], second: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys((*first, *second)))
