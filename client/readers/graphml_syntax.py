"""The graphs of a GraphML file, with their attributes named and typed. Nothing is fetched.

A graph within a node is part of the outer graph, and ports are ignored.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.holding import label_too_large, list_too_long
from keynet.files.json_values import JsonObject
from keynet.limits import (
    MAX_FILE_NESTING,
    MAX_GRAPH_EDGES,
    MAX_GRAPH_VERTICES,
    MAX_RECORD_CHARS,
    MAX_RECORD_ROWS,
)
from keynet.suggestions import quoted

_NUMBERS = ("int", "integer", "long", "short", "byte", "float", "double")
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
#: The elements in which yEd has the text that it draws on a node or an edge.
_CAPTIONS = ("NodeLabel", "EdgeLabel", "Label.Text")


@dataclass
class Element:
    """A graph, a node or an edge."""

    line: int
    #: Of the XML element.
    attributes: dict[str, str]
    #: By the names of their keys.
    data: JsonObject = field(default_factory=dict)
    #: The text that yEd draws on it.
    caption: str = ""


class ParsedGraph(NamedTuple):
    own: Element
    nodes: list[Element]
    #: Each has the attribute `directed`.
    edges: list[Element]
    #: Whether a node's `label` is the text that is drawn on it, as in Gephi and igraph.
    labels_are_captions: bool


class _AttributeKey(NamedTuple):
    name: str
    kind: str = "string"
    is_list: bool = False
    #: Its content is a drawing, in yEd's own elements.
    is_drawing: bool = False


def parse_graphs(source: Source, *, is_graph: bool) -> Iterator[ParsedGraph]:
    """Each outermost graph, once it has ended. `is_graph` allows the size of a named graph."""
    source.follow_xml_declaration()
    parser, has_begun = _Parser(is_graph), False
    try:
        for text in source.texts(is_held=True):
            if text := text if has_begun else text.lstrip():
                has_begun = True
                yield from parser.feed(text)
        if has_begun:
            yield from parser.feed("")
    except InputError as error:
        raise error.at(source.name, parser.line) from None


class _Parser:
    def __init__(self, is_graph: bool) -> None:
        self._most = MAX_GRAPH_VERTICES + MAX_GRAPH_EDGES if is_graph else MAX_RECORD_ROWS
        self._too_large = list_too_long if is_graph else label_too_large
        self._expat = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = _refuse_entity
        self._keys: dict[str, _AttributeKey] = {}
        #: For graphs, nodes and edges, the keys' defaults.
        self._defaults: dict[str, JsonObject] = {"graph": {}, "node": {}, "edge": {}}
        #: The open XML elements, and those of them that are graphs, nodes and edges.
        self._path: list[tuple[str, dict[str, str]]] = []
        self._open: list[Element] = []
        #: The depth of the open `data`, `default` or `desc`, or 0; and its text so far.
        self._content_depth, self._text = 0, list[str]()
        #: Characters since the last node or edge.
        self._size = 0
        self._nodes: list[Element] = []
        self._edges: list[Element] = []
        self._ended: list[ParsedGraph] = []

    @property
    def line(self) -> int:
        return self._expat.CurrentLineNumber

    def feed(self, text: str) -> list[ParsedGraph]:
        """The graphs that end in this text. No text is the end of the file."""
        self._size += len(text)
        if self._size > 4 * MAX_RECORD_CHARS:
            raise self._too_large()
        try:
            self._expat.Parse(text, not text)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code) if text else "the file is cut short"
            hint = "Export it again, or mend the XML there."
            raise InputError(f"not valid GraphML: {cause}", hint, line=error.lineno) from None
        ended, self._ended = self._ended, []
        return ended

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._path and tag != "graphml":
            hint = "If this is no GraphML, give --format."
            raise InputError(f"not valid GraphML: its root element is {quoted(tag)}", hint)
        self._path.append((tag, attributes))
        if len(self._path) > 4 * MAX_FILE_NESTING:
            message = f"XML elements nest deeper than the limit of {4 * MAX_FILE_NESTING}"
            raise InputError(message, "Flatten the data.")
        if self._content_depth:
            if tag in _CAPTIONS:
                self._text.clear()
            elif tag == "Label":
                self._set_caption(attributes.get("Text", ""))
        elif tag in ("data", "default", "desc"):
            self._content_depth, self._text = len(self._path), []
        elif tag in self._defaults:
            self._open_element(tag, attributes)
        elif tag == "key":
            self._keys[attributes.get("id", "")] = _AttributeKey(
                attributes.get("attr.name") or attributes.get("id", ""),
                attributes.get("attr.type", "string").lower(),
                "attr.list" in attributes,
                "yfiles.type" in attributes or "y:attr.uri" in attributes,
            )
        elif tag == "hyperedge":
            hint = "Make it a node, with an edge to each of its endpoints."
            raise InputError("a GraphML hyperedge is not read", hint)

    def _open_element(self, tag: str, attributes: dict[str, str]) -> None:
        element, self._size = Element(self.line, attributes, dict(self._defaults[tag])), 0
        if tag != "graph":
            graph = next((own for name, own in reversed(self._path) if name == "graph"), None)
            needed = ("id",) if tag == "node" else ("source", "target")
            if graph is None or not all(map(attributes.get, needed)):
                message = f"not valid GraphML: each {tag} needs a graph round it, and "
                raise InputError(message + " and ".join(f"`{name}`" for name in needed))
            if tag == "edge":
                is_directed = graph.get("edgedefault") != "undirected"
                attributes.setdefault("directed", str(is_directed).lower())
            (self._nodes if tag == "node" else self._edges).append(element)
            if len(self._nodes) + len(self._edges) > self._most:
                raise self._too_large()
        self._open.append(element)

    def _characters(self, text: str) -> None:
        if self._content_depth:
            self._text.append(text)

    def _end(self, _: str) -> None:
        tag, attributes = self._path.pop()
        if len(self._path) + 1 == self._content_depth:
            self._content_depth = 0
            self._end_content(tag, attributes, "".join(self._text).strip())
        elif self._content_depth:
            if tag in _CAPTIONS:
                self._set_caption("".join(self._text))
        elif tag in self._defaults and (element := self._open.pop()) and not self._open:
            are_captions = not self._keys.keys().isdisjoint(("label", "v_label"))
            self._ended.append(ParsedGraph(element, self._nodes, self._edges, are_captions))
            self._nodes, self._edges = [], []

    def _set_caption(self, text: str) -> None:
        if self._open and not self._open[-1].caption:
            self._open[-1].caption = " ".join(text.split())

    def _end_content(self, tag: str, attributes: dict[str, str], text: str) -> None:
        parent, of_parent = self._path[-1]
        if parent == "key" and tag == "default":
            key, domain = self._keys[of_parent.get("id", "")], of_parent.get("for", "all")
            for name, defaults in self._defaults.items():
                if domain in (name, "all") and (value := _value(text, key)) is not None:
                    defaults[key.name] = value
        elif parent in self._defaults:
            name = attributes.get("key", "") if tag == "data" else "description"
            key = self._keys.get(name) or _AttributeKey(name)  # Neo4j may declare none.
            if (value := _value(text, key)) is not None:
                self._open[-1].data[key.name] = value
            else:
                self._open[-1].data.pop(key.name, None)


def _value(text: str, key: _AttributeKey) -> object:
    """None for no value, which igraph writes as NaN or as no text."""
    if key.is_drawing or not text:
        return None
    if key.is_list:
        with suppress(ValueError, RecursionError):
            return json.loads(text, parse_constant=str)
    if key.kind == "boolean":
        return _BOOLEANS.get(text.lower(), text)
    return as_number(text) if key.kind in _NUMBERS else text


def as_number(text: str) -> int | float | str | None:
    """The text itself if it is no number, and None if it is not a finite one."""
    try:
        if not math.isfinite(number := float(text)):
            return None
        return int(text) if text.lstrip("+-").isdigit() else number
    except ValueError:
        return text


def _refuse_entity(name: str, *_: object) -> NoReturn:
    message = f"the GraphML declares the entity {quoted(name)}, and entities are not read"
    raise InputError(message, "Write its text in its place.")
