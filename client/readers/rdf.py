"""Labels in RDF: one for each named graph, and one for what a file states outside them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, Quad, Triple

from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.files.rdf import parse_quads, shortener
from keynet.graph.entry import (
    FALLBACK_TYPE,
    Entry,
    LabelEntry,
)
from keynet.ontology.names import local_name

_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_OWL = "http://www.w3.org/2002/07/owl#"
_NAMES = (
    "http://www.w3.org/2000/01/rdf-schema#label",
    "http://www.w3.org/2004/02/skos/core#prefLabel",
)
_NUMERIC = re.compile(
    r"http://www\.w3\.org/2001/XMLSchema#"
    r"(\w*[iI]nteger|decimal|double|float|gYear|(?i:(unsigned)?(int|long|short|byte)))"
)
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
#: What a statement about a graph gives to its label, by the predicate's local name.
_LABEL_KEYS = {"title": "title", "label": "title", "url": "url", "page": "url", "homepage": "url"}

_RdfTerm = NamedNode | BlankNode | Literal | Triple
Shorten = Callable[[str], str]


def read_rdf(source: Source, suffix: str) -> Iterator[Entry]:
    """The source's labels. It is parsed as a file with this suffix, such as `.ttl`, would be."""
    quads, prefixes = _parse(source, suffix)
    shorten = shortener(prefixes)
    graphs: dict[_RdfTerm | DefaultGraph, list[Quad]] = {}
    for quad in quads:
        graphs.setdefault(quad.graph_name, []).append(quad)
    outside = graphs.pop(DefaultGraph(), [])
    [probe] = parse_quads("<> <> <> .", Path(f"{source.name}.ttl"), {})  # What `<>` means here.
    headers = {quad.subject for quad in outside if _is_header(quad, probe.predicate)}
    about: dict[_RdfTerm | DefaultGraph, list[Quad]] = {}
    for quad in outside:
        if quad.subject in graphs:
            about.setdefault(quad.subject, []).append(quad)
        elif quad.subject in headers:
            about.setdefault(DefaultGraph(), []).append(quad)
        else:
            graphs.setdefault(DefaultGraph(), []).append(quad)
    for count, (name, graph) in enumerate(graphs.items(), 1):
        label: JsonObject = {}
        if isinstance(name, NamedNode):
            label["id"] = shorten(name.value)
        elif source.stem:
            label["id"] = source.stem if name == DefaultGraph() else f"{source.stem}-{count}"
        own = {quad for quad in graph if quad.subject == name and _label_key(quad)}
        try:
            label |= _description([*about.get(name, ()), *own], shorten)
            label |= _graph([quad for quad in graph if quad not in own], shorten)
        except InputError as error:
            raise error.at(source.name) from None
        if isinstance(name, NamedNode) and name.value.startswith(("http://", "https://")):
            label.setdefault("url", name.value)
        yield LabelEntry(label, source.name, fallback_type=FALLBACK_TYPE)


def _parse(source: Source, suffix: str) -> tuple[list[Quad], dict[str, str]]:
    path = Path(source.name + suffix)
    if declared := _XML_ENCODING.match(source.head()):
        source.encoding = source.encoding or declared[1].decode()
    prefixes: dict[str, str] = {}
    try:
        return list(parse_quads(source.text(), path, prefixes)), prefixes
    except InputError as error:
        error.source = source.name
        raise


def _is_header(quad: Quad, base: NamedNode) -> bool:
    """Whether the subject stands for the file itself: `<>`, or an owl:Ontology."""
    if quad.predicate.value == _TYPE and quad.object == NamedNode(f"{_OWL}Ontology"):
        return True
    return quad.subject == base


def _label_key(quad: Quad) -> str | None:
    return _LABEL_KEYS.get(local_name(quad.predicate.value))


def _description(quads: list[Quad], shorten: Shorten) -> JsonObject:
    """The title, the address and the other keys that statements about a graph give."""
    found: dict[str, list[str]] = {}
    for quad in sorted(quads, key=_english_first):
        if isinstance(quad.object, NamedNode | Literal):
            key = _label_key(quad)
            if key is None or key in found:
                key = shorten(quad.predicate.value)
            found.setdefault(key, []).append(quad.object.value)
    return {key: values if len(values) > 1 else values[0] for key, values in found.items()}


def _english_first(quad: Quad) -> tuple[bool, str]:
    language = getattr(quad.object, "language", None) or "en"
    return not language.startswith("en"), str(quad.object)


def _graph(quads: list[Quad], shorten: Shorten) -> JsonObject:
    vertices: dict[_RdfTerm | tuple[Literal, str], JsonObject] = {}
    edges: dict[tuple[str, str, str], JsonObject] = {}
    descriptions = []

    def vertex(term: _RdfTerm, relation: str = "") -> JsonObject:
        key = (term, relation) if isinstance(term, Literal) else term
        if key not in vertices:
            vertices[key] = {"id": f"v{len(vertices)}", **_vertex_keys(term, relation, shorten)}
        return vertices[key]

    for quad in quads:
        subject, predicate = vertex(quad.subject), quad.predicate.value
        states_type = predicate == _TYPE and isinstance(quad.object, NamedNode)
        if states_type or (predicate in _NAMES and isinstance(quad.object, Literal)):
            descriptions.append(quad)
        else:
            relation = shorten(predicate)
            ends = subject["id"], vertex(quad.object, relation)["id"]
            edges[*ends, relation] = {"source": ends[0], "type": relation, "target": ends[1]}
    other_types: dict[str, list[str]] = {}
    for quad in sorted(set(descriptions), key=_english_first):
        subject = vertex(quad.subject)
        if isinstance(quad.object, Literal):
            subject.setdefault("name", quad.object.value)
        elif isinstance(quad.object, NamedNode):
            kind = shorten(quad.object.value)
            general = quad.object.value in (f"{_OWL}NamedIndividual", f"{_OWL}Thing")
            if not general and subject.setdefault("type", kind) != kind:
                other_types.setdefault(subject["id"], []).append(kind)
    for each in vertices.values():
        if "instance" not in each:
            each.setdefault("type", FALLBACK_TYPE)
    others = {"other_types": other_types} if other_types else {}
    return {"vertices": [*vertices.values()], "edges": [*edges.values()], **others}


def _vertex_keys(term: _RdfTerm, relation: str, shorten: Shorten) -> JsonObject:
    """A literal's type is the relation that leads to it: `ex:year 1971` gives (year: 1971)."""
    if isinstance(term, NamedNode):
        return {"instance": shorten(term.value)}
    if isinstance(term, Literal):
        return {"type": relation, "value": _value(term)}
    if isinstance(term, BlankNode):
        return {}
    raise InputError(f"a triple cannot be a vertex: {str(term)[:200]}", "Remove the statement.")


def _value(literal: Literal) -> int | float | str:
    text = literal.value
    if _NUMERIC.fullmatch(literal.datatype.value):
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return int(text) if text.strip().lstrip("+-").isdigit() else number
    elif literal.datatype.value.endswith("XMLSchema#date"):
        return re.sub(r"(Z|[-+]\d\d:\d\d)$", "", text)
    return text
