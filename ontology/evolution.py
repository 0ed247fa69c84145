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
from keynet.files.iris import without_scheme
from keynet.limits import MAX_DEPTH
from keynet.ontology.concept import (
    INSTANCE,
    KIND_NAMES,
    MANY,
    RELATION,
    TYPE,
    Concept,
    ConceptDescription,
    ancestors,
    best_matches,
    current,
    listing,
)
from keynet.ontology.document import Document, NativeConcept, is_release
from keynet.ontology.intersections import intersection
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
    #: By (kind, number) of a concept in `breaking`: the id of each parent that it loses, and
    #: whether that is still among its ancestors.
    lost_parents: dict[tuple[int, int], dict[str, bool]] = field(default_factory=dict)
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
    merger = _DocumentMerger(ontology, is_release=is_release(document.name, ontology.name))
    merger.apply(TYPE, document.types)
    merger.apply(RELATION, document.relations)
    types = len(ontology.schema.concepts[TYPE])
    merger.apply(INSTANCE, document.instances)
    merger.evolution.added["type"] += len(ontology.schema.concepts[TYPE]) - types  # intersections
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
        self._intersections: dict[tuple[int, ...], int] = {}

    def apply(self, kind: int, entries: Iterable[NativeConcept]) -> None:
        ontology, numbers = self._ontology, self._numbers[kind]
        stored = ontology.count(kind)
        bases = []
        for entry in entries:
            identifier = entry.get("id", entry["name"])
            base = self._stored(kind, identifier, entry) if stored else identifier
            if isinstance(base, str):
                base = Concept(kind, ontology.next_number(kind), base)
            numbers[identifier] = base.number
            bases.append((entry, base))
        new: dict[int, Concept] = {}
        for entry, base in bases:
            new[base.number] = self._revised(new.get(base.number, base), entry)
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

    def _stored(self, kind: int, identifier: str, entry: NativeConcept) -> Concept | str:
        """The stored concept that the entry is about, or else the id for a new one.

        A prefix means what each file says, so an instance's IRI outranks its CURIE. Only a release
        may move a prefix to another namespace.
        """
        ontology = self._ontology
        old = find_by_id(ontology, kind, identifier)
        if kind != INSTANCE:
            return old or identifier
        if "type" not in entry:
            return current(ontology.get(kind, self._resolve(kind, [identifier])[0]), ontology.get)
        iri = entry.get("url", "")
        is_own_iri = iri == identifier or iri in entry.get("alt_ids", ())
        if not (is_own_iri and _abbreviates(identifier, iri)):
            return old or identifier
        wanted = without_scheme(iri)
        if old and wanted in _own_iris(old):
            return old
        if same := [each for each in ontology.candidates(kind, iri) if wanted in _own_iris(each)]:
            return old if old and not _own_iris(old) else same[0]
        return iri if old and _own_iris(old) and not self._is_release else old or identifier

    def _type(self, entry: NativeConcept) -> int:
        stated = self._resolve(TYPE, [entry["type"], *entry.get("other_types", ())])
        if len(stated) > 1 and stated not in self._intersections:
            self._intersections[stated] = intersection(self._ontology, stated)
        return self._intersections.get(stated, stated[0])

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
        alt_ids = [alt_id for alt_id in entry.get("alt_ids", ()) if alt_id != old.id]
        only_adds = kind == INSTANCE and "type" not in entry
        if kind == INSTANCE:
            types = old.types if only_adds else _union([self._type(entry)], old.types)
            if entry["name"] not in (old.id, entry["id"]):
                name, former = entry["name"], [old.name] if old.name else []
            if entry["id"] != old.id and not find_by_any_id(self._ontology, kind, entry["id"]):
                alt_ids.append(entry["id"])
        related = dict(old.related)
        for other, weight in entry.get("related", {}).items():
            related[self._resolve(kind, [other])[0]] = weight
        related.pop(old.number, None)
        successors = self._resolve(kind, entry.get("replaced_by", ())) or old.successors
        obsolete = bool(entry.get("obsolete") or successors or (only_adds and old.obsolete))
        parents = self._resolve(kind, entry.get("parents", ()))
        replaces_parents = parents or (self._is_release and not obsolete and not only_adds)
        synonyms = _union(old.synonyms, [*entry.get("synonyms", ()), *former])
        return old._replace(
            name=name,
            types=old.types if obsolete and old.types else types,
            parents=parents if replaces_parents else old.parents,
            synonyms=tuple(synonym for synonym in synonyms if synonym != name),
            alt_ids=_union(old.alt_ids, alt_ids),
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
        lost = [number for number in old.parents if number not in new.parents]
        how: BreakingKind
        if set(new.successors) != set(old.successors):
            how = "merged" if len(numbers) == 1 else "split"
        elif new.obsolete and not old.obsolete:
            how = "obsoleted"
        elif new.types[:1] != old.types[:1]:
            how, kind, numbers = "retyped", TYPE, new.types[:1]
        elif lost:
            how, numbers = "moved", new.parents
        else:
            return
        get = self._ontology.get
        targets = [get(kind, number).id for number in numbers]
        evolution.breaking.append(BreakingChange(how, old, targets))
        above = ancestors(new, get) if lost else {}
        evolution.lost_parents[old.kind, old.number] = {
            get(old.kind, number).id: number in above for number in lost
        }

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


def _abbreviates(identifier: str, iri: str) -> bool:
    """Whether the id is that IRI, or may be a CURIE for it."""
    return "://" in iri and (identifier == iri or iri.endswith(identifier.partition(":")[2] or " "))


def _own_iris(instance: Concept) -> set[str]:
    """What its id may stand for. An instance that labels brought has none."""
    spellings = (instance.id, *instance.alt_ids)
    return {without_scheme(iri) for iri in spellings if _abbreviates(instance.id, iri)}


def _cardinality(given: int | str) -> int:
    return 0 if given == MANY else int(given)


def _union(first: Iterable[_Member], second: Iterable[_Member]) -> tuple[_Member, ...]:
    return tuple(dict.fromkeys((*first, *second)))
