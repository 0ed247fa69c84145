"""SKOS thesauri: concepts are instances, and `broader` is is-a."""

from __future__ import annotations

from keynet.ontology.names import local_name
from keynet.ontology.readers.assembly.draft import RELATED_WEIGHT, OntologyDraft
from keynet.ontology.readers.formats.rdf_graph import RdfGraph, Resource
from keynet.ontology.readers.formats.vocabulary import CLASSES, HEADERS, PROPERTIES, SKOS

#: The thesaurus weight of an exact or close match between two concepts that are both present.
MATCH_WEIGHT = 0.9
_CONCEPT = SKOS + "Concept"
_NOT_CONCEPTS = {*CLASSES, *PROPERTIES, *HEADERS, SKOS + "Collection", SKOS + "OrderedCollection"}


def declare_concepts(draft: OntologyDraft, graph: RdfGraph) -> set[str]:
    """Declare the concepts, and return their IRIs."""
    named = graph.named()
    classes = {_CONCEPT, *(item.iri for item in named if _CONCEPT in item.all("superclass"))}
    concepts = {item.iri: item for item in named if _is_concept(item, classes)}
    for resource in concepts.values():
        entry = graph.entry("instance", resource)
        entry.parents = resource.named("broader")
        schemes = resource.named("scheme") or ([] if entry.parents else resource.named("top of"))
        if schemes:
            names = graph.names(graph.resource(schemes[0], resource.origin))
            name = names[0] if names else local_name(schemes[0])
            entry.type = draft.namespace(name, resource.origin)
        entry.related = dict.fromkeys(resource.named("related"), RELATED_WEIGHT) | {
            other: MATCH_WEIGHT for other in resource.named("match") if other in concepts
        }
        draft.add(entry)
    return set(concepts)


def _is_concept(resource: Resource, classes: set[str]) -> bool:
    """Whether it is said to be a concept, or has a place that only a concept can have."""
    if resource.is_a(classes):
        return True
    placed = any(resource.all(role) for role in ("broader", "narrower", "top of"))
    return placed and not resource.is_a(_NOT_CONCEPTS)
