"""Labels in RDF: one for each named graph, and one for what a file states outside them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, Quad, Triple

from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.holding import at_most, label_too_large, list_too_long
from keynet.files.json_values import JsonObject
from keynet.files.rdf import parse_quads, shortener
from keynet.graph.entry import (
    FALLBACK_TYPE,
    Entry,
    LabelEntry,
)
from keynet.limits import (
    MAX_GRAPH_EDGES,
    MAX_GRAPH_VERTICES,
    MAX_RECORD_ROWS,
    MAX_RECORD_ROWS_CHARS,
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
#: Outside named graphs, a file may also have this many statements about each of them.
_MOST_ABOUT_A_GRAPH = 100
_SUFFIXES_WITH_GRAPHS = ".trig", ".nq", ".jsonld"
#: What a statement about a graph gives to its label, by the predicate's local name.
_LABEL_KEYS = {"title": "title", "label": "title", "url": "url", "page": "url", "homepage": "url"}

_RdfTerm = NamedNode | BlankNode | Literal | Triple
_Graphs = dict[_RdfTerm | DefaultGraph, list[Quad]]
Shorten = Callable[[str], str]


def read_rdf(source: Source, suffix: str, *, is_graph: bool) -> Iterator[Entry]:
    """The source's labels. It is parsed as a file with this suffix, such as `.ttl`, would be."""
    graphs, prefixes = _parse(source, suffix, is_graph)
    shorten = shortener(prefixes)
    outside = graphs.pop(DefaultGraph(), [])
    [probe] = parse_quads("<> <> <> .", Path(f"{source.name}.ttl"), {})  # What `<>` means here.
    headers = {quad.subject for quad in outside if _is_header(quad, probe.predicate)}
    about: _Graphs = {}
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


def _parse(source: Source, suffix: str, is_graph: bool) -> tuple[_Graphs, dict[str, str]]:
    """The statements of each graph, and the prefixes. It stops at a graph that is too large."""
    if declared := _XML_ENCODING.match(source.head()):
        source.encoding = source.encoding or declared[1].decode()
    line = 1

    def texts() -> Iterator[str]:
        nonlocal line
        for text in source.texts(is_held=True):
            yield text
            line += text.count("\n")

    # A vertex of a named graph may have a statement for its type, and one for its name.
    most = MAX_GRAPH_EDGES + 2 * MAX_GRAPH_VERTICES if is_graph else MAX_RECORD_ROWS
    too_large = list_too_long() if is_graph else label_too_large()
    is_one_label = not is_graph and suffix not in _SUFFIXES_WITH_GRAPHS
    blocks = at_most(texts(), MAX_RECORD_ROWS_CHARS, too_large) if is_one_label else texts()
    if suffix == ".jsonld" and not is_graph:
        blocks = _with_small_graphs(blocks)
    graphs: _Graphs = {}
    prefixes: dict[str, str] = {}
    try:
        for quad in parse_quads(blocks, Path(source.name + suffix), prefixes):
            (graph := graphs.setdefault(name := quad.graph_name, [])).append(quad)
            if len(graph) > most:
                about = 2 * MAX_RECORD_ROWS + _MOST_ABOUT_A_GRAPH * len(graphs)
                if is_one_label or name != DefaultGraph() or len(graph) > most + about:
                    raise too_large.at(None, line)
    except InputError as error:
        error.source = source.name
        raise
    return graphs, prefixes


def _with_small_graphs(texts: Iterator[str]) -> Iterator[str]:
    """Blocks of JSON-LD, whose parser holds the whole file before it gives a statement.

    What lies between two `@graph` keys is of one graph, unless the context gives that key a name.
    """
    line, graphs, values, size, tail = 1, 0, 0, 0, ""
    for text in texts:
        *ended, last = (tail + text).split('"@graph"')
        if any(each.rstrip().endswith((":", "[")) for each in ended):
            yield from chain([text], texts)
            return
        if ended:
            graphs, values, size = graphs + len(ended), 0, 0
        values, size, tail = values + sum(map(last.count, ",[{")), size + len(last), last[-16:]
        line += text.count("\n")
        about = _MOST_ABOUT_A_GRAPH * graphs
        if values > 2 * MAX_RECORD_ROWS + about or size > MAX_RECORD_ROWS_CHARS + 100 * about:
            raise label_too_large().at(None, line)
        yield text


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
