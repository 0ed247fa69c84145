"""What OWL and SKOS read alike: a resource's names, ids, definition, parents and replacements."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from keynet.limits import MAX_DEPTH
from keynet.ontology.names import fold, language_code, local_name
from keynet.ontology.readers.assembly.draft import ConceptKind, Declaration, Origin
from keynet.ontology.readers.formats import vocabulary
from keynet.ontology.readers.formats.rdf_graph import (
    RdfGraph,
    Resource,
    is_foreign,
    language_of,
    own,
)
from keynet.ontology.readers.formats.vocabulary import NAME_HOLDERS, NAMES

#: A local name that tells a reader nothing: `Q5`, `C0042`, `GO:0008150`, or a generated one.
_CODE = re.compile(r"[A-Za-z]?[0-9]|(?:.*?[0-9]){2}.*")
#: MeSH is the deepest: a descriptor has concepts, and they have terms.
_HOLDER_DEPTH = 2


class EntryReader:
    """Makes declarations of a finished graph's resources."""

    def __init__(self, graph: RdfGraph) -> None:
        self.graph = graph
        #: How many entries' names are in each language.
        self._languages: Counter[str] = Counter()
        #: The same for each file's best labels, whether or not they become names.
        self._label_languages: dict[Origin, Counter[str]] = {}
        #: What only holds another resource's names.
        self.name_holders: set[str] = set()
        headers: dict[Origin, list[Resource]] = {}
        for resource in graph.resources.values():
            self._take_label_forms(resource)
            self.name_holders.update(iri for role in NAME_HOLDERS for iri in resource.all(role))
            if "literal form" in resource.texts:
                self.name_holders.add(resource.iri)
            if resource.is_a(vocabulary.HEADERS):
                headers.setdefault(resource.origin, []).append(resource)
            elif rank := _best_rank(resource):
                self._label_languages.setdefault(resource.origin, Counter())[language_of(rank)] += 1
        for origin, (header, *others) in headers.items():
            if not others and (found := names(header)):
                origin.name = found[0]

    def _take_label_forms(self, resource: Resource) -> None:
        """Read its SKOS-XL labels as plain ones."""
        for role in (*NAMES, "synonym"):
            for label in self.graph.linked(resource, role):
                resource.texts.setdefault(role, []).extend(label.texts.get("literal form", ()))

    def entry(self, kind: ConceptKind, resource: Resource, *, is_class: bool) -> Declaration:
        """The entry, but for its type and its thesaurus links. A property counts as a class."""
        iri, short = resource.iri, self.graph.shorten(resource.iri)
        labels, local = names(resource), local_name(iri)
        name = self._name(resource, labels, local if fold(local) else iri, is_class)
        entry = Declaration(kind, short, resource.origin, name=name, identity=iri)
        entry.synonyms = [*labels, *names(resource, ("synonym",)), *self._held_names(resource)]
        entry.definition, entry.url = self._definition(resource), iri
        entry.alt_ids = _references(resource, "alt id")
        entry.parents = self._parents(resource)
        if kind != "instance":
            # `BiologicalProcess` reads as a type, and `part of` as a relation.
            entry.key = local if kind == "type" and fold(local) == fold(name) else name
            entry.name, entry.alt_ids = "", [short, *entry.alt_ids]
            entry.synonyms = [*entry.synonyms, *([] if ":" in local else [local])]
            entry.equivalents = resource.named("equivalent", "exact match")
        else:
            entry.consider = _references(resource, "consider")
        if not is_class:
            entry.possible_parents = resource.named("broad match")
        entry.replaced_by = _references(resource, "replaced by")
        flags = {flag.lower() for flag in resource.strings("deprecated")}
        entry.obsolete = bool(flags & {"true", "1"}) or resource.is_a(vocabulary.DEPRECATED)
        return entry

    def usual_language(self) -> str:
        """The code of the language of most of the entries' names, or "" if they have no tag."""
        tag = max(self._languages, key=self._languages.__getitem__, default="")
        return language_code(tag) if 2 <= len(tag) <= 3 else ""

    def _name(self, resource: Resource, labels: list[str], local: str, is_class: bool) -> str:
        """Its best label. A class prefers its local name to a translation."""
        rank = _best_rank(resource)
        name, language = labels[0] if labels else local, language_of(rank)
        if is_class and is_foreign(rank) and fold(name) != fold(local):
            counts = self._label_languages.get(resource.origin, Counter())
            is_files_own = counts[language] == max(counts.values(), default=0)
            if not (is_files_own and _CODE.fullmatch(local)):
                name, language = local, ""
        self._languages[language] += 1
        return name

    def _held_names(self, resource: Resource) -> list[str]:
        found, holders = [], [resource] if self.name_holders else []
        for _ in range(_HOLDER_DEPTH):
            holders = [held for each in holders for held in self.graph.linked(each, *NAME_HOLDERS)]
            found += [name for each in holders for name in names(each, (*NAMES, "synonym"))]
        return sorted(found)

    def _definition(self, resource: Resource) -> str:
        """Of the best kind that it has: a literal, or the `rdf:value` of a note."""
        for described in (resource, *self.graph.linked(resource, "main entry")):
            for role in vocabulary.DEFINITIONS:
                notes = self.graph.linked(described, role)
                values = [text for note in notes for text in note.texts.get("value", ())]
                if texts := [*described.texts.get(role, ()), *values]:
                    return min(texts)[1]
        return ""

    def _parents(self, resource: Resource) -> list[str]:
        """Those that are stated, and each stated ancestor that is above none of the others."""
        parents = own(resource.named("superclass", "superproperty", "broader"))
        if "ancestor" not in resource.links:
            return parents
        ancestors = [iri for iri in own(resource.named("ancestor")) if iri != resource.iri]
        level, implied = {*parents, *ancestors}, set[str]()
        for _ in range(MAX_DEPTH if len(level) > 1 else 0):
            found = filter(None, map(self.graph.resources.get, level - {resource.iri}))
            level = {iri for each in found for iri in _above(each)} - implied
            if not level:
                break
            implied |= level
        # Ancestors in a cycle imply each other.
        return sorted({*parents, *set(ancestors) - implied}) or ancestors[:1]


def names(resource: Resource, roles: Sequence[str] = NAMES) -> list[str]:
    """The names, best first."""
    return [name for name in resource.strings(*roles) if fold(name)]


def _best_rank(resource: Resource) -> str:
    return min((rank for role in NAMES for rank, _ in resource.texts.get(role, ())), default="")


def _above(resource: Resource) -> list[str]:
    links = (*resource.all("superclass"), *resource.all("broader"), *resource.all("ancestor"))
    return [iri for iri in links if iri != resource.iri]


def _references(resource: Resource, role: str) -> list[str]:
    return [*resource.named(role), *resource.strings(role)]
