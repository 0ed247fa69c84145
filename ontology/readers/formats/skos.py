"""SKOS and other thesauri: concepts are instances, and `broader` is is-a."""

from __future__ import annotations

from keynet.ontology.names import local_name
from keynet.ontology.readers.assembly.draft import RELATED_WEIGHT, OntologyDraft
from keynet.ontology.readers.formats.rdf_entries import EntryReader, names
from keynet.ontology.readers.formats.rdf_graph import RdfGraph, Resource, own
from keynet.ontology.readers.formats.vocabulary import CLASSES, NOT_ENTRIES, PROPERTIES, SKOS

#: The thesaurus weight of an exact or close match between two concepts that are both present.
MATCH_WEIGHT = 0.9
_CONCEPT = SKOS + "Concept"
_NOT_CONCEPTS = {*CLASSES, *PROPERTIES, *NOT_ENTRIES}
_PLACES = ("broader", "narrower", "ancestor", "descendant", "top of")


def declare_concepts(draft: OntologyDraft, reader: EntryReader) -> set[str]:
    """Declare the concepts, and return their IRIs."""
    graph = reader.graph
    named = graph.named()
    classes = {_CONCEPT, *(item.iri for item in named if _CONCEPT in item.all("superclass"))}
    above = {iri for item in named for iri in (*item.all("broader"), *item.all("ancestor"))}
    concepts = {
        item.iri: item
        for item in named
        if item.is_a(classes) or (_is_placed(item, above) and item.iri not in reader.name_holders)
    }
    for resource in concepts.values():
        entry = reader.entry("instance", resource, is_class=False)
        stated, tops = (_schemes(draft, graph, resource, role) for role in ("scheme", "top of"))
        entry.type = next(iter(stated or ([] if entry.parents else tops)), "")
        # What is true of a concept that has others below it is not true of those.
        is_leaf = resource.iri not in above
        own_classes = [iri for iri in own(resource.named("type")) if is_leaf or iri not in concepts]
        entry.other_types = [*stated, *tops, *own_classes]
        matches = resource.named("exact match", "close match")
        entry.related = dict.fromkeys(resource.named("related"), RELATED_WEIGHT) | {
            other: MATCH_WEIGHT for other in matches if other in concepts
        }
        draft.add(entry)
    return set(concepts)


def _is_placed(resource: Resource, above: set[str]) -> bool:
    """Whether it has a place that only a concept can have, and is nothing else."""
    is_described_parent = resource.iri in above and bool(resource.texts or resource.all("type"))
    is_in_scheme = bool(resource.all("scheme") and own(resource.named("type")))
    if not (is_described_parent or is_in_scheme or any(map(resource.all, _PLACES))):
        return False
    is_in_schema = resource.all("superclass") or resource.all("superproperty")
    return not (is_in_schema or resource.is_a(_NOT_CONCEPTS))


def _schemes(draft: OntologyDraft, graph: RdfGraph, resource: Resource, role: str) -> list[str]:
    """Declare the types that its schemes give it."""
    schemes = resource.named(role)
    for iri in schemes:
        if iri not in draft.namespaces:
            labels = names(graph.resources[iri]) if iri in graph.resources else []
            draft.namespace(labels[0] if labels else local_name(iri), resource.origin, iri)
    return [iri for iri in schemes if iri in draft.namespaces]
