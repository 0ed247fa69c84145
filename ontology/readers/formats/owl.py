"""OWL and RDFS. Only what is asserted is read: nothing is inferred, and imports are not followed.

A schema's classes are types. A term ontology's classes are instances, as they are in OBO.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from keynet.files.iris import obo_curie
from keynet.ontology.names import fold, local_name
from keynet.ontology.readers.assembly.draft import (
    RELATED_WEIGHT,
    Declaration,
    OntologyDraft,
    Origin,
)
from keynet.ontology.readers.formats import vocabulary
from keynet.ontology.readers.formats.rdf_entries import EntryReader
from keynet.ontology.readers.formats.rdf_graph import RdfGraph, Resource, is_blank, own
from keynet.ontology.readers.formats.vocabulary import BUILT_IN, NOT_ENTRIES, OWL

_SERIAL_NUMBER = re.compile(r"[A-Za-z]*[_:-]?[0-9]{4,}")
_MIXIN = re.compile(r"(.*[a-z])(?:Mixin|[ _]mixin)")


def declare_owl(draft: OntologyDraft, reader: EntryReader, concepts: set[str]) -> None:
    graph, classes, properties, individuals = reader.graph, [], [], []
    named = graph.named()
    superclasses = {iri for resource in named for iri in resource.all("superclass")}
    for resource in named:
        iri = resource.iri
        if iri in concepts or iri.startswith(BUILT_IN) or resource.is_a(NOT_ENTRIES):
            continue
        if resource.is_a(vocabulary.CLASSES) or resource.all("superclass"):
            classes.append(resource)
        elif resource.is_a(vocabulary.PROPERTIES) or any(
            resource.all(role) for role in ("superproperty", "domain", "range")
        ):
            properties.append(resource)
        elif iri in superclasses and resource.texts:
            classes.append(resource)
        elif iri not in reader.name_holders and iri not in draft.namespaces:
            individuals.append(resource)
    for resource in _own_namespace_first(properties):
        draft.add(_relation(reader, resource))
    _declare_classes(draft, reader, classes)
    for resource in individuals:
        stated = own(graph.conjuncts(resource.all("type"))[0])
        if stated or resource.is_a([OWL + "NamedIndividual"]):
            entry = _instance(draft, reader, resource, is_class=False)
            entry.other_types = [*entry.other_types, *stated]
            draft.add(entry)


def _own_namespace_first(resources: list[Resource]) -> list[Resource]:
    """Of two with one name the earlier keeps it, and that should be no import or enum's value."""
    spaces = {
        each: (each.origin, each.iri.removesuffix(local_name(each.iri))) for each in resources
    }
    sizes = Counter(spaces.values())
    largest = {origin: namespace for (origin, namespace), _ in reversed(sizes.most_common())}
    return sorted(resources, key=lambda each: spaces[each][1] != largest[each.origin])


def _instance(
    draft: OntologyDraft, reader: EntryReader, resource: Resource, *, is_class: bool
) -> Declaration:
    entry = reader.entry("instance", resource, is_class=is_class)
    draft.give_namespaces(entry, resource.strings("namespace"))
    entry.related = dict.fromkeys(own(resource.named("part of")), RELATED_WEIGHT)
    return entry


def _declare_classes(draft: OntologyDraft, reader: EntryReader, classes: list[Resource]) -> None:
    votes: Counter[Origin] = Counter()
    for resource in classes:
        votes[resource.origin] += 1 if _looks_like_term(resource) else -1
    default_namespaces = {
        resource.origin: namespace
        for resource in reader.graph.resources.values()
        for namespace in resource.strings("default namespace")
    }
    for resource in (each for each in classes if votes[each.origin] > 0):
        entry = _instance(draft, reader, resource, is_class=True)
        default = default_namespaces.get(entry.origin, "")
        entry.type = entry.type or draft.namespace(default, entry.origin)
        draft.add(entry)
    mixins = []
    for resource in _own_namespace_first([each for each in classes if votes[each.origin] <= 0]):
        draft.add(entry := reader.entry("type", resource, is_class=True))
        if mixin := _MIXIN.fullmatch(entry.key):
            mixins.append((entry, mixin[1]))
    # The suffix "mixin" says how a schema is built, and data leaves it out.
    taken = {fold(entry.key) for entry in draft.entries["type"]}
    for entry, stem in mixins:
        if fold(stem) not in taken:
            entry.synonyms = [*entry.synonyms, stem]


def _looks_like_term(resource: Resource) -> bool:
    return bool(
        obo_curie(resource.iri)
        or _SERIAL_NUMBER.fullmatch(local_name(resource.iri))
        or resource.strings("namespace", "obo id")
    )


def _relation(reader: EntryReader, resource: Resource) -> Declaration:
    graph, entry = reader.graph, reader.entry("relation", resource, is_class=True)
    entry.domain = _any_of(graph, resource.all("domain"))
    entry.range = _any_of(graph, resource.all("range"))
    entry.cardinalities = {
        key: 1 for key, trait in vocabulary.FUNCTIONAL.items() if resource.is_a([trait])
    }
    return entry


def _any_of(graph: RdfGraph, expressions: Sequence[str]) -> list[str]:
    """Named classes that together cover the expressions, so that no valid edge falls outside."""
    return sorted({iri for expression in expressions for iri in _cover(graph, expression)})


def _cover(graph: RdfGraph, expression: str) -> list[str]:
    """Named classes that cover an expression; none for owl:Thing, a datatype or a restriction."""
    covering, pending, seen = [], [expression], set()
    while pending:
        if (iri := pending.pop()) in seen:
            continue
        seen.add(iri)
        resource = graph.resources.get(iri)
        if not is_blank(iri):
            if iri.startswith(BUILT_IN) or (resource and resource.is_a(NOT_ENTRIES)):
                return []
            covering.append(iri)
        elif resource and (operands := graph.operands(resource, "union")):
            pending += operands
        elif named := own(graph.conjuncts([iri])[0]):
            covering.append(named[0])
        else:
            return []
    return covering
