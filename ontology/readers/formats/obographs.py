"""OBO Graphs JSON, which is OWL in another shape. It is put back into statements for `owl`."""

from __future__ import annotations

from collections.abc import Iterator

from keynet.errors import InputError
from keynet.files.iris import obo_iri
from keynet.files.json_values import JsonObject
from keynet.ontology.readers.assembly.draft import OntologyDraft, Origin
from keynet.ontology.readers.formats import vocabulary
from keynet.ontology.readers.formats.qualifiers import withholds
from keynet.ontology.readers.formats.rdf_graph import RdfGraph
from keynet.ontology.readers.formats.vocabulary import OBO, OIO, OWL, RDF, RDFS

_TYPE = RDF + "type"
_NODE_TYPES = {"CLASS": "Class", "INDIVIDUAL": "NamedIndividual", "PROPERTY": "ObjectProperty"}
_PROPERTY_TYPES = {"ANNOTATION": "AnnotationProperty", "DATA": "DatatypeProperty"}
_SHORTHANDS = {
    "is_a": RDFS + "subClassOf",
    "subClassOf": RDFS + "subClassOf",
    "subPropertyOf": RDFS + "subPropertyOf",
    "inverseOf": OWL + "inverseOf",
    "type": _TYPE,
    "instance_of": _TYPE,
}


def add_obographs(draft: OntologyDraft, graph: RdfGraph, data: object, origin: Origin) -> None:
    if not isinstance(data, dict) or not isinstance(data.get("graphs"), list):
        hint = 'It is a mapping with a list under "graphs".'
        raise InputError("this is not OBO Graphs JSON", hint, source=origin.source)
    _Translator(draft, graph, origin, data).add_all()


class _Translator:
    def __init__(
        self, draft: OntologyDraft, graph: RdfGraph, origin: Origin, document: JsonObject
    ) -> None:
        self._draft, self._graph, self._origin, self._document = draft, graph, origin, document
        context = document.get("@context")
        pairs = context.items() if isinstance(context, dict) else ()
        declared = {k: v for k, v in pairs if isinstance(v, str) and not k.startswith("@")}
        graph.add_prefixes(declared)
        self._prefixes = vocabulary.STANDARD_PREFIXES | declared
        #: Older files do not say which of their properties are for annotation. Their use does.
        self._annotating: set[str] = set()

    def add_all(self) -> None:
        properties = []
        for graph in self._records(self._document, "graphs"):
            header = self._iri(graph.get("id")) or f"file:///{self._origin.name}"
            self._link(header, _TYPE, OWL + "Ontology")
            self._add_meta(header, graph)
            for node in self._records(graph, "nodes", "id"):
                self._add_meta(iri := self._iri(node["id"]), node)
                kind = _text(node.get("type")).upper()
                if kind == "PROPERTY":
                    properties.append((iri, _text(node.get("propertyType")).upper()))
                elif kind in _NODE_TYPES:
                    self._link(iri, _TYPE, OWL + _NODE_TYPES[kind])
            self._add_axioms(graph)
        for iri, kind in properties:
            is_annotation = iri in self._annotating or vocabulary.role(iri) not in (None, "part of")
            kind = kind or ("ANNOTATION" if is_annotation else "")
            self._link(iri, _TYPE, OWL + _PROPERTY_TYPES.get(kind, _NODE_TYPES["PROPERTY"]))

    def _add_meta(self, iri: str, node: JsonObject) -> None:
        meta = _mapping(node.get("meta"))
        texts = [
            (RDFS + "label", node.get("lbl")),
            (OBO + "IAO_0000115", _mapping(meta.get("definition")).get("val")),
            (OWL + "deprecated", str(meta.get("deprecated") or "")),
            *((RDFS + "comment", comment) for comment in _items(meta.get("comments"))),
        ]
        for synonym in self._records(meta, "synonyms", "val"):
            texts.append((OIO + "hasSynonym", synonym["val"]))
            self._annotating.add(self._iri(synonym.get("synonymType")))
        self._annotating.update(map(self._iri, _items(meta.get("subsets"))))
        for predicate, value in self._property_values(meta):
            self._annotating.add(predicate)
            if "://" in value and vocabulary.role(predicate) in (None, "exact match"):
                self._link(iri, predicate, value)
            else:
                texts.append((predicate, value))
        for predicate, text in texts:
            self._graph.add_text(self._origin, iri, predicate, _text(text))

    def _add_axioms(self, graph: JsonObject) -> None:
        for edge in self._records(graph, "edges", "sub", "pred", "obj"):
            qualifiers = self._property_values(_mapping(edge.get("meta")))
            if not any(withholds(*each) for each in qualifiers):
                predicate = _SHORTHANDS.get(edge["pred"], edge["pred"])
                self._link(edge["sub"], predicate, edge["obj"])
        for axiom in self._records(graph, "logicalDefinitionAxioms", "definedClassId"):
            defined = axiom["definedClassId"]
            for genus in _items(axiom.get("genusIds")):
                self._link(defined, RDFS + "subClassOf", genus)
            # An expression that the format cannot hold is written as null.
            for each in map(_mapping, _items(axiom.get("restrictions"))):
                self._link(defined, each.get("propertyId"), each.get("fillerId"))
        for axiom in self._records(graph, "domainRangeAxioms", "predicateId"):
            for side in ("domain", "range"):
                for allowed in _items(axiom.get(f"{side}ClassIds")):
                    self._link(axiom["predicateId"], RDFS + side, allowed)
        for same in self._records(graph, "equivalentNodesSets"):
            first, *others = _items(same.get("nodeIds")) or [None]
            for other in others:
                self._link(first, OWL + "equivalentClass", other)

    def _property_values(self, meta: JsonObject) -> Iterator[tuple[str, str]]:
        for each in map(_mapping, _items(meta.get("basicPropertyValues"))):
            if (predicate := self._iri(each.get("pred"))) and each.get("val") is not None:
                yield predicate, str(each["val"])

    def _records(self, parent: JsonObject, key: str, *needed: str) -> Iterator[JsonObject]:
        """The mappings in the list under `key` that have text under each of the `needed` keys."""
        for number, item in enumerate(_items(parent.get(key)), 1):
            if isinstance(item, dict) and all(_text(item.get(each)) for each in needed):
                yield item
            else:
                self._draft.note_repair(
                    self._origin, f"skipped malformed {key}", f"number {number}"
                )

    def _link(self, *terms: object) -> None:
        subject, predicate, target = map(self._iri, terms)
        if subject and predicate and target:
            self._graph.add_link(self._origin, subject, predicate, target)

    def _iri(self, given: object) -> str:
        """Ids are IRIs, but some writers give CURIEs."""
        identifier = _text(given)
        prefix, _, local = identifier.partition(":")
        if local.startswith("//"):
            return identifier
        namespace = self._prefixes.get(prefix) if local else None
        return namespace + local if namespace else obo_iri(identifier) or identifier


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""


def _mapping(value: object) -> JsonObject:
    return value if isinstance(value, dict) else {}


def _items(value: object) -> list[object]:
    return value if isinstance(value, list) else [] if value is None else [value]
