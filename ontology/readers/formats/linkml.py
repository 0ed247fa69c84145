"""LinkML schemas in YAML. Classes and slots become the statements of the schema's OWL edition."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.ontology.readers.assembly.draft import Origin
from keynet.ontology.readers.formats.rdf_graph import RdfGraph
from keynet.ontology.readers.formats.vocabulary import LINKML, OBO, OWL, RDF, RDFS, SKOS

#: The types that every schema may import.
_DATATYPES = (
    "string integer boolean float double decimal time date datetime date_or_datetime uriorcurie"
    " curie uri ncname objectidentifier nodeidentifier jsonpointer jsonpath sparqlpath"
)
_TEXTS = {
    "description": SKOS + "definition",
    "aliases": SKOS + "altLabel",
    "title": SKOS + "altLabel",
}


@dataclass
class _SchemaFile:
    origin: Origin
    data: JsonObject
    prefixes: dict[str, str]
    namespace: str

    def elements(self, group: str) -> Iterator[tuple[str, JsonObject]]:
        """The named definitions of a group. A class's attributes count as slots."""
        yield from _definitions(self.data.get(group))
        for _, owner in _definitions(self.data.get("classes")) if group == "slots" else ():
            yield from _definitions(owner.get("attributes"))

    def iri(self, group: str, name: str) -> str:
        words = name.replace(",", "").split()
        if group == "slots":
            return self.namespace + "_".join(words)
        parts = (part for word in words for part in word.split("_"))
        return self.namespace + "".join(part[:1].upper() + part[1:] for part in parts)


class LinkmlSchemas:
    """Takes the files in any order, since one refers to another's elements by their bare names."""

    def __init__(self) -> None:
        self._schemas: list[_SchemaFile] = []
        self._iris: dict[tuple[str, str], str] = {}
        self._datatypes = set(_DATATYPES.split())

    def add(self, data: object, origin: Origin) -> None:
        if not isinstance(data, dict):
            hint = 'A schema is a mapping with "classes" or "slots".'
            raise InputError("this is not a LinkML schema", hint, source=origin.source)
        declared = data.get("prefixes")
        prefixes = {
            prefix: "".join(_texts(iri.get("prefix_reference") if isinstance(iri, dict) else iri))
            for prefix, iri in (declared.items() if isinstance(declared, dict) else ())
        }
        prefixes = {prefix: iri for prefix, iri in prefixes.items() if iri}
        default = "".join(_texts(data.get("default_prefix")))
        own = "".join(_texts(data.get("id"))) or f"file:///{origin.name}"
        namespace = prefixes.get(default) or (default if "://" in default else "")
        schema = _SchemaFile(origin, data, prefixes, namespace or re.sub(r"(?<![/#])$", "/", own))
        origin.name = "".join(_texts(data.get("name"))) or origin.name
        self._schemas.append(schema)
        for group in ("classes", "slots"):
            for name, _ in schema.elements(group):
                self._iris.setdefault((group, name), schema.iri(group, name))
        for group in ("types", "enums"):
            self._datatypes.update(name for name, _ in schema.elements(group))

    def add_statements(self, graph: RdfGraph) -> None:
        for schema in self._schemas:
            graph.add_prefixes(schema.prefixes)
            for group, kind in (("classes", "Class"), ("slots", "ObjectProperty")):
                for name, element in schema.elements(group):
                    iri = schema.iri(group, name)
                    graph.add_link(schema.origin, iri, RDF + "type", OWL + kind)
                    for predicate, text in _literals(name, element):
                        graph.add_text(schema.origin, iri, predicate, text)
                    for predicate, other in self._links(schema, group, element):
                        graph.add_link(schema.origin, iri, predicate, other)

    def _links(
        self, schema: _SchemaFile, group: str, element: JsonObject
    ) -> Iterator[tuple[str, str]]:
        def iri(group: str, name: str) -> str:
            return self._iris.get((group, name)) or schema.iri(group, name)

        def expanded(curie: str) -> str:
            prefix, _, local = curie.partition(":")
            return schema.prefixes[prefix] + local if prefix in schema.prefixes else curie

        for key in ("is_a", "mixins"):
            yield from ((LINKML + key, iri(group, name)) for name in _texts(element.get(key)))
        for curie in _texts(element.get("deprecated_element_has_exact_replacement")):
            yield OBO + "IAO_0100001", expanded(curie) if ":" in curie else iri(group, curie)
        for key in ("exact_mappings", "class_uri", "slot_uri"):
            yield from ((SKOS + "exactMatch", expanded(each)) for each in _texts(element.get(key)))
        if group == "slots":
            alternatives = element.get("any_of")
            choices = alternatives if isinstance(alternatives, list) else [element]
            ranges = [
                name for c in choices if isinstance(c, dict) for name in _texts(c.get("range"))
            ]
            for side, names in (("domain", _texts(element.get("domain"))), ("range", ranges)):
                if self._datatypes.isdisjoint(names):
                    yield from ((RDFS + side, iri("classes", name)) for name in names)


def _literals(name: str, element: JsonObject) -> Iterator[tuple[str, str]]:
    yield RDFS + "label", name
    for key, predicate in _TEXTS.items():
        yield from ((predicate, text) for text in _texts(element.get(key)))
    # The value is the reason, and some schemas write a boolean.
    if str(element.get("deprecated") or "false").lower() != "false":
        yield OWL + "deprecated", "true"


def _definitions(group: object) -> Iterator[tuple[str, JsonObject]]:
    """A group maps names to definitions, which may be empty, or lists definitions with names."""
    if isinstance(group, list):
        group = {each["name"]: each for each in group if isinstance(each, dict) and _is_named(each)}
    for name, definition in group.items() if isinstance(group, dict) else ():
        if name.strip("_ ,"):
            yield name, definition if isinstance(definition, dict) else {}


def _is_named(definition: JsonObject) -> bool:
    return isinstance(definition.get("name"), str)


def _texts(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [text for item in items if type(item) in (str, int) and (text := str(item).strip())]
