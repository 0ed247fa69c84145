"""The RDF terms that the readers understand. Predicates that mean the same share a role.

To support a vocabulary's own property, add it to `_PREDICATES`.
"""

from __future__ import annotations

from functools import lru_cache

from keynet.files.iris import without_scheme
from keynet.ontology.names import local_name
from keynet.ontology.readers.formats.qualifiers import QUALIFIERS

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
OBO = "http://purl.obolibrary.org/obo/"
OIO = "http://www.geneontology.org/formats/oboInOwl#"
LINKML = "https://w3id.org/linkml/"
_BIOLINK = "https://w3id.org/biolink/vocab/"
_BIOLINKML = "https://w3id.org/biolink/biolinkml/meta/"
_CRM = "http://www.cidoc-crm.org/cidoc-crm/"
_CSO = "http://cso.kmi.open.ac.uk/schema/cso#"
_EFO = "http://www.ebi.ac.uk/efo/"
_GEONAMES = "http://www.geonames.org/ontology#"
_GETTY = "http://vocab.getty.edu/ontology#"
_GND = "https://d-nb.info/standards/elementset/gnd#"
_ISO = "http://purl.org/iso25964/skos-thes#"
_MADS = "http://www.loc.gov/mads/rdf/v1#"
_MESH = "http://id.nlm.nih.gov/mesh/vocab#"
_NCIT = "http://ncicb.nci.nih.gov/xml/owl/EVS/Thesaurus.owl#"
_ORDO = "http://www.orpha.net/ORDO/"
_SCHEMA = "http://schema.org/"
_SKOS_EXTENSIONS = "http://www.w3.org/2004/02/skos/extensions#"
_WIKIDATA = "http://www.wikidata.org/prop/direct/"
#: An item with one of these classes is said to have no value for a property.
_WIKIDATA_NO_VALUE = "http://www.wikidata.org/prop/novalue/"
_WORDNET = "https://globalwordnet.github.io/schemas/wn#"
_XKOS = "http://rdf-vocabulary.ddialliance.org/xkos#"


def _terms(namespace: str, names: str, stem: str = "") -> list[str]:
    """The IRIs of the space-separated names, each after the stem. `-` is the stem alone."""
    return [namespace + stem + name.strip("-") for name in names.split()]


#: Files use these without declaring them.
STANDARD_PREFIXES = {
    "rdf": RDF,
    "rdfs": RDFS,
    "owl": OWL,
    "xsd": XSD,
    "skos": SKOS,
    "oboInOwl": OIO,
}
#: The languages' own terms, which are never entries.
BUILT_IN = (RDF, RDFS, OWL, XSD, SKOS, _XL, _SWRL, OIO, _WIKIDATA_NO_VALUE)
HEADERS = {OWL + "Ontology", SKOS + "ConceptScheme", _MADS + "MADSScheme"}
#: What is described, and is neither a concept nor an individual.
NOT_ENTRIES = {*HEADERS, OWL + "AnnotationProperty", RDFS + "Datatype"}
CLASSES = {OWL + "Class", RDFS + "Class", OWL + "DeprecatedClass", LINKML + "ClassDefinition"}
DEPRECATED = {OWL + "DeprecatedClass", OWL + "DeprecatedProperty", _MADS + "DeprecatedAuthority"}
_TRAITS = "Transitive Symmetric Asymmetric Reflexive Irreflexive Functional InverseFunctional"
PROPERTIES = {
    RDF + "Property",
    LINKML + "SlotDefinition",
    *(f"{OWL}{trait}Property" for trait in ("Object", "Datatype", "Deprecated", *_TRAITS.split())),
}
FUNCTIONAL = {
    "max_targets": OWL + "FunctionalProperty",
    "max_sources": OWL + "InverseFunctionalProperty",
}
NAMES = ("preferred label", "label", "title")
#: What may serve as a definition, best first.
DEFINITIONS = ("definition", "description", "scope note", "comment")
#: Links to what is no concept of its own, and only holds more names of the subject.
NAME_HOLDERS = ("main entry", "entry")
#: The subject, predicate and object of a statement that is itself described.
REIFICATION = ("stated subject", "stated predicate", "stated object")

_ISO_KINDS = "Generic Instantial Partitive"
_GND_KINDS = f"- General {_ISO_KINDS}"
_GND_ENTITIES = (
    "- ForTheSubjectHeading ForThePlaceOrGeographicName ForThePerson ForTheFamily ForTheWork"
    " ForTheCorporateBody ForTheConferenceOrEvent"
)
_PREDICATES: dict[str, list[str]] = {
    # Structure
    "type": [RDF + "type", _WIKIDATA + "P31"],
    "first": [RDF + "first"],
    "rest": [RDF + "rest"],
    "union": [OWL + "unionOf"],
    "intersection": [OWL + "intersectionOf"],
    "on property": [OWL + "onProperty"],
    "some": _terms(OWL, "someValuesFrom hasValue"),
    "stated subject": [OWL + "annotatedSource", RDF + "subject"],
    "stated predicate": [OWL + "annotatedProperty", RDF + "predicate"],
    "stated object": [OWL + "annotatedTarget", RDF + "object"],
    # Names and descriptions
    "preferred label": [
        SKOS + "prefLabel",
        _XL + "prefLabel",
        _MADS + "authoritativeLabel",
        _MESH + "prefLabel",
        *_terms(_GND, _GND_ENTITIES, "preferredName"),
    ],
    "label": [RDFS + "label"],
    "title": [
        _TERMS + "title",
        _DC + "title",
        _SCHEMA + "name",
        _GEONAMES + "name",
        _NCIT + "P108",
        *_terms(_MADS, "variantLabel deprecatedLabel"),
    ],
    "literal form": [_XL + "literalForm"],
    "synonym": [
        *(space + label for space in (SKOS, _XL) for label in ("altLabel", "hiddenLabel")),
        *(f"{OIO}has{scope}Synonym" for scope in ("", "Exact", "Narrow", "Broad", "Related")),
        OIO + "shorthand",
        OBO + "IAO_0000118",
        _EFO + "alternative_term",
        _GEONAMES + "alternateName",
        _MESH + "altLabel",
        _NCIT + "P90",
        _SCHEMA + "alternateName",
        *_terms(_GND, _GND_ENTITIES, "variantName"),
    ],
    "main entry": [_MESH + "preferredConcept"],
    "entry": [*_terms(_MESH, "concept preferredTerm term treeNumber"), _MADS + "hasVariant"],
    "definition": [
        OBO + "IAO_0000115",
        SKOS + "definition",
        _EFO + "definition",
        _GND + "definition",
        _MADS + "definitionNote",
        _NCIT + "P97",
    ],
    "description": [_TERMS + "description", _DC + "description", _SCHEMA + "description"],
    "scope note": [SKOS + "scopeNote", _MESH + "scopeNote"],
    "comment": [RDFS + "comment"],
    "value": [RDF + "value"],
    # Ids and their succession
    "alt id": [OIO + "hasAlternativeId"],
    "obo id": [OIO + "id"],
    "prefix": [_VANN + "preferredNamespacePrefix"],
    "namespace iri": [_VANN + "preferredNamespaceUri"],
    "replaced by": [
        _TERMS + "isReplacedBy",
        OBO + "IAO_0100001",
        OIO + "replacedBy",
        _MADS + "useInstead",
        _SCHEMA + "supersededBy",
    ],
    "replaces": [_TERMS + "replaces"],
    "consider": [OIO + "consider"],
    # The type of a term
    "namespace": [OIO + "hasOBONamespace"],
    "default namespace": [OIO + "default-namespace", OIO + "hasDefaultNamespace"],
    "scheme": [SKOS + "inScheme", _MADS + "isMemberOfMADSScheme", _SCHEMA + "inDefinedTermSet"],
    "top of": [SKOS + "topConceptOf", _MADS + "isTopMemberOfMADSScheme"],
    "top": [SKOS + "hasTopConcept", _MADS + "hasTopMemberOfMADSScheme"],
    # Properties
    "superproperty": [RDFS + "subPropertyOf"],
    "inverse": [OWL + "inverseOf"],
    "domain": [RDFS + "domain", _SCHEMA + "domainIncludes"],
    "range": [RDFS + "range", _SCHEMA + "rangeIncludes"],
    # The hierarchy
    "superclass": [RDFS + "subClassOf"],
    "broader": [
        SKOS + "broader",
        *_terms(_ISO, _ISO_KINDS, "broader"),
        *_terms(_SKOS_EXTENSIONS, _ISO_KINDS, "broader"),
        *_terms(_XKOS, "specializes isPartOf"),
        *_terms(LINKML, "is_a mixins"),
        *_terms(_BIOLINKML, "is_a mixins"),
        *_terms(_GETTY, f"- Preferred NonPreferred NonConcept {_ISO_KINDS}", "broader"),
        *_terms(_GND, _GND_KINDS, "broaderTerm"),
        *_terms(_MESH, "- Descriptor Qualifier Concept", "broader"),
        *_terms(_WIKIDATA, "P279 P171"),
        *_terms(_WORDNET, "hypernym instance_hypernym"),
        _BIOLINK + "subclass_of",
        _CRM + "P127_has_broader_term",
        _GEONAMES + "parentFeature",
        _MADS + "hasBroaderAuthority",
        _ORDO + "Orphanet_C021",
        _SCHEMA + "parentTaxon",
    ],
    "narrower": [
        SKOS + "narrower",
        *_terms(_ISO, _ISO_KINDS, "narrower"),
        *_terms(_SKOS_EXTENSIONS, _ISO_KINDS, "narrower"),
        *_terms(_XKOS, "generalizes hasPart"),
        *_terms(_GND, _GND_KINDS, "narrowerTerm"),
        *_terms(_WORDNET, "hyponym instance_hyponym"),
        _BIOLINK + "superclass_of",
        _CRM + "P127i_has_narrower_term",
        _CSO + "superTopicOf",
        _GETTY + "narrower",
        _MADS + "hasNarrowerAuthority",
        _MESH + "narrowerConcept",
        _SCHEMA + "childTaxon",
    ],
    "ancestor": [
        SKOS + "broaderTransitive",
        *(f"{_GETTY}broader{kind}Extended" for kind in ("", "Preferred", *_ISO_KINDS.split())),
    ],
    "descendant": [SKOS + "narrowerTransitive", _GETTY + "narrowerExtended"],
    "broad match": [
        SKOS + "broadMatch",
        _MADS + "hasBroaderExternalAuthority",
        *_terms(_MESH, "mappedTo preferredMappedTo"),
    ],
    "narrow match": [SKOS + "narrowMatch", _MADS + "hasNarrowerExternalAuthority"],
    # Other links
    "part of": [OBO + "BFO_0000050"],
    "related": [SKOS + "related", _GND + "relatedTerm", _MADS + "hasReciprocalAuthority"],
    "equivalent": _terms(OWL, "equivalentClass equivalentProperty sameAs"),
    "exact match": [SKOS + "exactMatch", _MADS + "hasExactExternalAuthority"],
    "close match": [SKOS + "closeMatch", _MADS + "hasCloseExternalAuthority"],
}
_ROLES = {without_scheme(iri): role for role, listed in _PREDICATES.items() for iri in listed}
#: Vocabularies coin their own of these, as SKOS has no `deprecated` and OBO's ids may be local.
_ROLES_BY_NAME = {
    "deprecated": "deprecated",
    "is_a": "broader",
    "part_of": "part of",
    **dict.fromkeys(QUALIFIERS, "qualifier"),
}
#: The roles of the hierarchy that lead upwards, each with the one that leads back down.
UPWARD = {
    "superclass": "subclass",
    "broader": "narrower",
    "ancestor": "descendant",
    "broad match": "narrow match",
}
DOWNWARD = {down: up for up, down in UPWARD.items()}
#: A statement in one of these roles is also one about its object, in the other role.
INVERSES = {
    **DOWNWARD,
    **{role: role for role in ("related", "equivalent", "exact match", "close match")},
    "top": "top of",
    "replaces": "replaced by",
}
#: Namespaces whose terms are "part of" the groups that classify them.
CLASSIFIED_BY_PART_OF = (_ORDO,)


@lru_cache(maxsize=4096)
def role(predicate: str) -> str | None:
    """The predicate's role, if it is known. It is the same under http and https."""
    return _ROLES.get(without_scheme(predicate)) or _ROLES_BY_NAME.get(local_name(predicate))
