"""The RDF terms that the readers understand. Predicates that mean the same share a role."""

from __future__ import annotations

from functools import lru_cache

from keynet.ontology.names import local_name

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
_XL = "http://www.w3.org/2008/05/skos-xl#"
_SWRL = "http://www.w3.org/2003/11/swrl#"
_DC = "http://purl.org/dc/elements/1.1/"
_TERMS = "http://purl.org/dc/terms/"
_VANN = "http://purl.org/vocab/vann/"
_OBO = "http://purl.obolibrary.org/obo/"
_OIO = "http://www.geneontology.org/formats/oboInOwl#"
_SCHEMA = ("http://schema.org/", "https://schema.org/")

#: The languages' own terms, which are never entries.
BUILT_IN = (RDF, RDFS, OWL, XSD, SKOS, _XL, _SWRL, _OIO)
HEADERS = {OWL + "Ontology", SKOS + "ConceptScheme"}
CLASSES = {OWL + "Class", RDFS + "Class", OWL + "DeprecatedClass"}
DEPRECATED = {OWL + "DeprecatedClass", OWL + "DeprecatedProperty"}
_TRAITS = "Transitive Symmetric Asymmetric Reflexive Irreflexive Functional InverseFunctional"
PROPERTIES = {
    RDF + "Property",
    *(f"{OWL}{trait}Property" for trait in ("Object", "Datatype", "Deprecated", *_TRAITS.split())),
}
FUNCTIONAL = {
    "max_targets": OWL + "FunctionalProperty",
    "max_sources": OWL + "InverseFunctionalProperty",
}
PART_OF = _OBO + "BFO_0000050"
NAMES = ("preferred label", "label", "title")
#: What may serve as a definition, best first.
DEFINITIONS = ("definition", "description", "scope note", "comment")

_PREDICATES: dict[str, list[str]] = {
    "type": [RDF + "type"],
    "first": [RDF + "first"],
    "rest": [RDF + "rest"],
    "preferred label": [SKOS + "prefLabel", _XL + "prefLabel"],
    "label": [RDFS + "label"],
    "title": [_TERMS + "title", _DC + "title"],
    "literal form": [_XL + "literalForm"],
    "definition": [_OBO + "IAO_0000115", SKOS + "definition"],
    "description": [_TERMS + "description", _DC + "description"],
    "scope note": [SKOS + "scopeNote"],
    "comment": [RDFS + "comment"],
    "value": [RDF + "value"],
    "synonym": [
        *(space + label for space in (SKOS, _XL) for label in ("altLabel", "hiddenLabel")),
        *(f"{_OIO}has{scope}Synonym" for scope in ("", "Exact", "Narrow", "Broad", "Related")),
        _OIO + "shorthand",
        _OBO + "IAO_0000118",
    ],
    "alt id": [_OIO + "hasAlternativeId"],
    "namespace": [_OIO + "hasOBONamespace"],
    "default namespace": [_OIO + "default-namespace", _OIO + "hasDefaultNamespace"],
    "obo id": [_OIO + "id"],
    "prefix": [_VANN + "preferredNamespacePrefix"],
    "namespace iri": [_VANN + "preferredNamespaceUri"],
    "replaced by": [
        _TERMS + "isReplacedBy",
        _OBO + "IAO_0100001",
        *(space + "supersededBy" for space in _SCHEMA),
    ],
    "consider": [_OIO + "consider"],
    "superclass": [RDFS + "subClassOf"],
    "superproperty": [RDFS + "subPropertyOf"],
    "equivalent": [OWL + "equivalentClass"],
    "domain": [RDFS + "domain", *(space + "domainIncludes" for space in _SCHEMA)],
    "range": [RDFS + "range", *(space + "rangeIncludes" for space in _SCHEMA)],
    "union": [OWL + "unionOf"],
    "intersection": [OWL + "intersectionOf"],
    "on property": [OWL + "onProperty"],
    "some": [OWL + "someValuesFrom"],
    "broader": [SKOS + "broader"],
    "narrower": [SKOS + "narrower"],
    "related": [SKOS + "related"],
    "match": [SKOS + "exactMatch", SKOS + "closeMatch"],
    "scheme": [SKOS + "inScheme"],
    "top of": [SKOS + "topConceptOf"],
    "top": [SKOS + "hasTopConcept"],
    "replaces": [_TERMS + "replaces"],
}
_ROLES = {predicate: role for role, listed in _PREDICATES.items() for predicate in listed}
#: A statement in one of these roles is also one about its object, in the other role.
INVERSES = {
    "narrower": "broader",
    "related": "related",
    "top": "top of",
    "replaces": "replaced by",
}


@lru_cache(maxsize=4096)
def role(predicate: str) -> str | None:
    """The predicate's role. SKOS has no `deprecated`, so thesauri coin their own beside OWL's."""
    return "deprecated" if local_name(predicate) == "deprecated" else _ROLES.get(predicate)
