"""OWL and RDFS. Only what is asserted is read: nothing is inferred, and imports are not followed.

A schema's classes are types. A term ontology's classes are instances, as they are in OBO.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from keynet.files.iris import obo_curie
from keynet.limits import MAX_FILE_NESTING
from keynet.ontology.names import fold, local_name
from keynet.ontology.readers.assembly.draft import (
    RELATED_WEIGHT,
    Declaration,
    OntologyDraft,
    Origin,
)
from keynet.ontology.readers.formats import vocabulary
from keynet.ontology.readers.formats.rdf_graph import RdfGraph, Resource, is_blank
from keynet.ontology.readers.formats.vocabulary import BUILT_IN, OWL, RDFS

_SERIAL_NUMBER = re.compile(r"[A-Za-z]*[_:-]?[0-9]{4,}")
_NOT_ENTRIES = {*vocabulary.HEADERS, OWL + "AnnotationProperty", RDFS + "Datatype"}
_MIXIN = re.compile(r"(.*[a-z])(?:Mixin|[ _]mixin)")


def declare_owl(draft: OntologyDraft, graph: RdfGraph, concepts: set[str]) -> None:
    classes, individuals = [], []
    for resource in graph.named():
        if resource.iri in concepts or resource.iri.startswith(BUILT_IN):
            continue
        if resource.is_a(_NOT_ENTRIES):
            continue
        if resource.is_a(vocabulary.CLASSES) or resource.all("superclass"):
            classes.append(resource)
        elif resource.is_a(vocabulary.PROPERTIES) or any(
            resource.all(role) for role in ("superproperty", "domain", "range")
        ):
            draft.add(_relation(graph, resource))
        elif _own(resource.named("type")) or resource.is_a([OWL + "NamedIndividual"]):
            individuals.append(resource)
    _declare_classes(draft, graph, classes)
    for resource in individuals:
        entry = graph.entry("instance", resource)
        entry.type = _most_specific(graph, _own(resource.named("type")))
        draft.add(entry)


def _declare_classes(draft: OntologyDraft, graph: RdfGraph, classes: list[Resource]) -> None:
    votes: Counter[Origin] = Counter()
    for resource in classes:
        votes[resource.origin] += 1 if _looks_like_term(resource) else -1
    default_namespaces = {
        resource.origin: namespace
        for resource in graph.resources.values()
        for namespace in resource.strings("default namespace")
    }
    mixins = []
    for resource in classes:
        origin = resource.origin
        entry = graph.entry("instance" if votes[origin] > 0 else "type", resource)
        entry.parents, wholes = _superclasses(graph, resource)
        if entry.kind == "instance":
            namespaces = [*resource.strings("namespace"), default_namespaces.get(origin, "")]
            entry.type = draft.namespace(namespaces[0], origin)
            entry.related = dict.fromkeys(wholes, RELATED_WEIGHT)
        elif mixin := _MIXIN.fullmatch(entry.key):
            mixins.append((entry, mixin[1]))
        draft.add(entry)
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


def _own(iris: Sequence[str]) -> list[str]:
    return [iri for iri in iris if not iri.startswith(BUILT_IN)]


def _superclasses(graph: RdfGraph, resource: Resource) -> tuple[list[str], list[str]]:
    """The named classes that it lies under, within intersections too, and those it is part of."""
    parents, wholes, seen = set(), set(), {resource.iri}
    pending = [*resource.all("superclass"), *filter(is_blank, resource.all("equivalent"))]
    pending += _operands(graph, resource, "intersection")
    while pending:
        if (iri := pending.pop()) in seen:
            continue
        seen.add(iri)
        if not is_blank(iri):
            parents.add(iri)
        elif expression := graph.resources.get(iri):
            pending += _operands(graph, expression, "intersection")
            if vocabulary.PART_OF in expression.all("on property"):
                wholes.update(expression.named("some"))
    return _own(sorted(parents)), _own(sorted(wholes))


def _operands(graph: RdfGraph, expression: Resource, role: str) -> list[str]:
    return [item for head in expression.all(role) for item in graph.members(head)]


def _relation(graph: RdfGraph, resource: Resource) -> Declaration:
    entry = graph.entry("relation", resource)
    entry.parents = _own(resource.named("superproperty"))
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
            if iri.startswith(BUILT_IN) or (resource and resource.is_a(_NOT_ENTRIES)):
                return []
            covering.append(iri)
        elif resource and (operands := _operands(graph, resource, "union")):
            pending += operands
        elif resource and (named := _superclasses(graph, resource)[0]):
            covering.append(named[0])
        else:
            return []
    return covering


def _most_specific(graph: RdfGraph, classes: list[str]) -> str:
    """Of an individual's classes, a declared one that is not a near ancestor of another."""
    if len(classes) < 2:
        return "".join(classes)
    above: set[str] = set()
    level = set(classes)
    for _ in range(MAX_FILE_NESTING):
        found = filter(None, map(graph.resources.get, level))
        level = {parent for resource in found for parent in resource.all("superclass")} - above
        if not level:
            break
        above |= level
    return min(classes, key=lambda iri: (iri not in graph.resources, iri in above))
