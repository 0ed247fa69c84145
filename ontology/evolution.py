"""From one version of an ontology to the next.

A document is laid over the stored ontology. What it does not mention stays, and names are never
forgotten, so every label keeps its meaning. Only a *release*, which has the stored ontology's name,
takes parents away by not mentioning them. Additions make a minor version. Merging, splitting or
retiring a concept, taking a parent from it or changing an instance's type makes a major one.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Literal, NamedTuple, TypeVar

from keynet.errors import InputError
from keynet.limits import MAX_DEPTH
from keynet.ontology.concept import (
    INSTANCE,
    KIND_NAMES,
    MANY,
    RELATION,
    TYPE,
    Concept,
    ConceptDescription,
    best_matches,
    listing,
)
from keynet.ontology.document import Document, NativeConcept
from keynet.ontology.names import fold, id_key
from keynet.ontology.store import Ontology

_Member = TypeVar("_Member")
BreakingKind = Literal["merged", "split", "obsoleted", "retyped", "moved"]


class BreakingChange(NamedTuple):
    """A change to one concept that makes the version major."""

    how: BreakingKind
    #: The concept as it was.
    concept: Concept
    #: The ids of its successors, its new type or its new parents.
    targets: list[str]


@dataclass
class Evolution:
    """What a document did to the ontology."""

    added: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KIND_NAMES.values(), 0))
    revised: int = 0
    breaking: list[BreakingChange] = field(default_factory=list)
    #: Whether the index terms of stored labels may have changed.
    reindex: bool = False


def find_by_id(ontology: Ontology, kind: int, reference: str) -> Concept | None:
    """The concept whose own id this is."""
    same = id_key if kind == INSTANCE else fold
    wanted = same(reference)
    return next((c for c in ontology.candidates(kind, reference) if same(c.id) == wanted), None)


def find_by_any_id(ontology: Ontology, kind: int, reference: str) -> Concept | None:
    """The concept with this id or alternative id."""
    others = best_matches(reference, ontology.candidates(kind, reference), ids_only=True)
    return find_by_id(ontology, kind, reference) or next(iter(others), None)


def evolve(ontology: Ontology, document: Document) -> Evolution:
    """Stage the document's changes."""
    merger = _DocumentMerger(
        ontology, is_release=document.name in (ontology.name, *ontology.name.split("+"))
    )
    merger.apply(TYPE, document.types)
    merger.apply(RELATION, document.relations)
    merger.apply(INSTANCE, document.instances)
    language = document.language or ontology.stated_language or document.tagged_language
    if language != ontology.stated_language:
        merger.evolution.reindex |= language != ontology.language
        ontology.stage_language(language)
    return merger.evolution


class _DocumentMerger:
    def __init__(self, ontology: Ontology, *, is_release: bool) -> None:
        self._ontology, self._is_release = ontology, is_release
        self.evolution = Evolution()
        self._numbers: dict[int, dict[str, int]] = {kind: {} for kind in KIND_NAMES}

    def apply(self, kind: int, entries: Iterable[NativeConcept]) -> None:
        ontology, numbers = self._ontology, self._numbers[kind]
        stored = ontology.count(kind)
        bases = []
        for entry in entries:
            identifier = entry.get("id", entry["name"])
            old = find_by_id(ontology, kind, identifier) if stored else None
            base = old or Concept(kind, ontology.next_number(kind), identifier)
            numbers[identifier] = base.number
            bases.append((entry, base))
        new = {base.number: self._revised(base, entry) for entry, base in bases}
        if stored:
            self._merge_alternatives(new)
        if stored and kind == INSTANCE:
            self._merge_bare_words(new, stored)
        for concept in list(new.values()):
            if len(concept.successors) > 1:
                for number in concept.successors:
                    successor = new.get(number) or ontology.get(kind, number)
                    new[number] = successor._replace(
                        predecessors=_union(successor.predecessors, [concept.number])
                    )
        changed = [ontology.get(kind, number) for number in new if number <= stored]
        changed = [old for old in changed if old != new[old.number]]
        added = [concept for concept in new.values() if concept.number > stored]
        for concept in added + [new[old.number] for old in changed]:
            ontology.stage(concept)
        self.evolution.added[KIND_NAMES[kind]] = len(added)
        for old in changed:
            self._record_change(old, new[old.number])
        described = {base.number for entry, base in bases if self._describe(base, entry, stored)}
        only_described = described - {old.number for old in changed}
        self.evolution.revised += sum(number <= stored for number in only_described)
        self._check_hierarchy(kind, new)

    def _describe(self, concept: Concept, entry: NativeConcept, stored: int) -> bool:
        """Stage the entry's definition and link, and say whether either is new."""
        if "definition" not in entry and "url" not in entry:
            return False
        is_stored = concept.number <= stored
        old = self._ontology.description(concept) if is_stored else ConceptDescription()
        new = ConceptDescription(entry.get("definition", old.definition), entry.get("url", old.url))
        if new != old:
            self._ontology.stage_description(concept, new)
        return new != old

    def _resolve(self, kind: int, references: Iterable[str]) -> tuple[int, ...]:
        numbers = self._numbers[kind]
        for reference in references:
            if reference not in numbers:
                concept = find_by_any_id(self._ontology, kind, reference)
                if concept is None:
                    raise InputError(f"the {KIND_NAMES[kind]} {reference!r} is not declared")
                numbers[reference] = concept.number
        return tuple(dict.fromkeys(numbers[reference] for reference in references))

    def _revised(self, old: Concept, entry: NativeConcept) -> Concept:
        kind = old.kind
        name, types, former = old.name, old.types, []
        if kind == INSTANCE:
            types = _union(self._resolve(TYPE, [entry["type"]]), old.types)
            if entry["name"] != old.id:
                name, former = entry["name"], [old.name] if old.name else []
        related = dict(old.related)
        for other, weight in entry.get("related", {}).items():
            related[self._resolve(kind, [other])[0]] = weight
        successors = self._resolve(kind, entry.get("replaced_by", ())) or old.successors
        obsolete = bool(entry.get("obsolete") or successors)
        parents = self._resolve(kind, entry.get("parents", ()))
        synonyms = _union(old.synonyms, [*entry.get("synonyms", ()), *former])
        return old._replace(
            name=name,
            types=old.types if obsolete and old.types else types,
            parents=parents if parents or (self._is_release and not obsolete) else old.parents,
            synonyms=tuple(synonym for synonym in synonyms if synonym != name),
            alt_ids=_union(old.alt_ids, entry.get("alt_ids", ())),
            related=tuple(related.items()),
            domain=self._resolve(TYPE, entry.get("domain", ())) or old.domain,
            range=self._resolve(TYPE, entry.get("range", ())) or old.range,
            obsolete=obsolete,
            successors=successors,
            consider=self._resolve(kind, entry.get("consider", ())) or old.consider,
            max_targets=_cardinality(entry.get("max_targets", old.max_targets)),
            max_sources=_cardinality(entry.get("max_sources", old.max_sources)),
        )

    def _merge_alternatives(self, new: dict[int, Concept]) -> None:
        """A stored concept whose id has become another's alternative id is merged into it."""
        for concept in list(new.values()):
            for identifier in concept.alt_ids:
                old = find_by_id(self._ontology, concept.kind, identifier)
                if old and old.number not in new:
                    new[old.number] = old._replace(obsolete=True, successors=(concept.number,))

    def _merge_bare_words(self, new: dict[int, Concept], stored: int) -> None:
        """Merge an instance that labels added as a bare word into the one new instance so named."""
        namesakes: dict[Concept, list[int]] = {}
        for concept in new.values():
            if concept.number <= stored or concept.obsolete:
                continue
            for name in {fold(each): each for each in (concept.name, *concept.synonyms)}.values():
                for word in self._ontology.candidates(INSTANCE, name) if name else ():
                    is_bare = not (word.above or word.synonyms or word.alt_ids or word.obsolete)
                    if is_bare and fold(word.id) == fold(name) and word.number not in new:
                        namesakes.setdefault(word, []).append(concept.number)
        for word, numbers in namesakes.items():
            if len(numbers) == 1:
                new[word.number] = word._replace(obsolete=True, successors=(numbers[0],))

    def _record_change(self, old: Concept, new: Concept) -> None:
        evolution = self.evolution
        evolution.revised += 1
        evolution.reindex |= set(new.above) != set(old.above) or new.name != old.name
        kind, numbers = new.kind, new.successors
        how: BreakingKind
        if set(new.successors) != set(old.successors):
            how = "merged" if len(numbers) == 1 else "split"
        elif new.obsolete and not old.obsolete:
            how = "obsoleted"
        elif new.types[:1] != old.types[:1]:
            how, kind, numbers = "retyped", TYPE, new.types[:1]
        elif not set(old.parents) <= set(new.parents):
            how, numbers = "moved", new.parents
        else:
            return
        targets = [self._ontology.get(kind, number).id for number in numbers]
        evolution.breaking.append(BreakingChange(how, old, targets))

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


def _cardinality(given: int | str) -> int:
    return 0 if given == MANY else int(given)


def _union(first: Iterable[_Member], second: Iterable[_Member]) -> tuple[_Member, ...]:
    return tuple(dict.fromkeys((*first, *second)))
