"""KGX, the exchange format of Biolink's knowledge graphs.

Files of nodes and edges give a label for each node and for each edge, so a graph of any size can be
searched. An edge's ends take their types and names from the nodes, which may come in a later file,
so all are read first. A JSON document that fits in one label is one, as a node-link graph is.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

from keynet.client.readers.annotations.kgx_records import (
    document_records,
    file_records,
    is_edge,
    nodes_file,
)
from keynet.client.readers.annotations.labels import (
    AnnotationLabel,
    RowGroups,
    empty_cell,
    merge_keys,
    term,
)
from keynet.client.readers.denials import DenialTally
from keynet.client.readers.report import ReadReport
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source, open_source
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.denials import is_denied
from keynet.graph.entry import FALLBACK_TYPE, Entry, LabelEntry
from keynet.graph.nodelink import one_or_list
from keynet.limits import MAX_LABEL_BYTES, MAX_LABEL_EDGES, MAX_LABEL_VERTICES
from keynet.suggestions import quoted

_BIOLINK = ("biolink:", "https://w3id.org/biolink/")
#: `edge_label` is the older name, and the finer `relation` will do if there is neither.
_PREDICATES = ("predicate", "edge_label", "relation")
_CATEGORIES = ("category", "categories")
#: Keys that mean something in a label. A property with such a name gets a prefix.
_TAKEN = frozenset(
    {"source", "target", "type", "index", "instance", "value", "min", "max", "like", "word"}
    | {"quoted", "found", "vertices", "edges", "title", "url", "boost"}
)


def read_kgx(source: Source, options: ReadSettings) -> Iterator[Entry]:
    """One file of nodes or of edges."""
    graph = KgxGraph(options)
    graph.look_beside(source)
    graph.read(source)
    return graph.entries()


def read_kgx_document(
    document: JsonObject, label_id: str | None, source: Source, line: int, options: ReadSettings
) -> Iterator[Entry]:
    graph = KgxGraph(options)
    if not document.get("nodes"):
        graph.look_beside(source)
    for record in document_records(document, source.name, line):
        graph.add(record, source.name, line)
    keys = {key: each for key, each in document.items() if key not in ("nodes", "edges", "id")}
    return graph.document_entries(label_id, keys, source.name, line)


class KgxGraph:
    """The nodes and the edges of one or several files."""

    def __init__(self, options: ReadSettings) -> None:
        self._options = options
        self._nodes, self._edges = RowGroups(), RowGroups()
        self._edge_count = 0
        self._source = ""
        #: What an edge's end is, by its id.
        self._ends: dict[str, JsonObject] = {}
        self._denied_nodes: set[str] = set()
        self._types: dict[str, None] = {}
        self._relations: dict[str, None] = {}

    def read(self, source: Source) -> None:
        for line, record in file_records(source, self._options.report):
            self.add(record, source.name, line)

    def look_beside(self, edges: Source) -> None:
        """Take types and names from its file of nodes, whose bad rows wait until it is added."""
        if (path := nodes_file(edges)) is None:
            return
        nodes = open_source(path, self._options.encoding, None)
        for _, record in file_records(nodes, ReadReport(skips_bad=True)):
            if "id" in record and not is_edge(record):
                self._describe(record)

    def add(self, record: JsonObject, source: str, line: int) -> None:
        self._source = source
        if is_edge(record):
            triple = [
                str(record.get("subject")),
                self._relation(record) or "",
                str(record.get("object")),
            ]
            self._relations[triple[1]] = None
            for end in ("subject", "object"):
                self._types.update(dict.fromkeys(_categories(record, f"{end}_")))
            self._edges.add(str(record.get("id", " ".join(triple))), source, line, record)
            self._edge_count += 1
        elif "id" in record:
            self._describe(record)
            self._nodes.add(str(record["id"]), source, line, record)
        else:
            self._options.report.bad_record(empty_cell("id").at(source, line))

    def _describe(self, node: JsonObject) -> None:
        key, types = str(node["id"]), _categories(node)
        self._types.update(dict.fromkeys(types))
        name = _text(node.get("name") or node.get("symbol"))
        if known := self._ends.get(key):
            name, types = (
                known.get("name", name),
                _categories({"category": known.get("type")}) + types,
            )
        self._ends[key] = term(key, name, one_or_list(types))
        if is_denied(node):
            self._denied_nodes.add(key)

    def _format_terms(self) -> Iterator[Entry]:
        types, relations = (
            [each for each in names if each.startswith(_BIOLINK)]
            for names in (self._types, self._relations)
        )
        return self._options.format_terms([FALLBACK_TYPE, *types], relations)

    def entries(self) -> Iterator[Entry]:
        """A label for each node and each edge; or, for a named graph, one for all."""
        if self._options.is_graph:
            yield from self.document_entries(None, {}, self._source, 1)
            return
        yield from self._format_terms()
        yield from self._nodes.entries(self._add_node_label, self._options)
        yield from self._edges.entries(self._add_edge_label, self._options)

    def document_entries(
        self, label_id: str | None, keys: JsonObject, source: str, line: int
    ) -> Iterator[Entry]:
        """One label, if the graph fits in one."""
        options = self._options
        if options.is_graph or (
            len(self._ends) <= MAX_LABEL_VERTICES and self._edge_count <= MAX_LABEL_EDGES
        ):
            if (label := self._whole(label_id)) is None:
                return
            label.title, label.keys = _text(keys.get("name")), keys
            entry = label.entry(source, line)
            if options.is_graph or _fits(label, entry):
                label.count(tally := DenialTally())
                tally.note(source, options.report)
                yield from self._format_terms()
                yield from (
                    [entry._replace(lines=None)] if label.vertices or options.is_graph else ()
                )
                return
        options.report.note(
            f"{source}: the graph is too large for one label, so each node and each edge is one;"
            " `keynet add-graph` stores it whole"
        )
        yield from self.entries()

    def _whole(self, label_id: str | None) -> AnnotationLabel | None:
        """None if `--skip-bad` leaves it out. A node that has only denied edges is no vertex."""
        label, linked = AnnotationLabel(label_id), set[str]()
        for _, rows in self._edges:
            for source, label.line, edge in rows:
                try:
                    linked.update(self._add_edge(label, edge))
                except InputError as error:
                    self._options.report.bad_record(error.at(source, label.line), label_id)
                    return None
        for key, rows in self._nodes:
            if key in self._denied_nodes:
                label.deny(key, "", "")
            elif key in label.vertices or key not in linked or self._options.is_graph:
                label.add_vertex(self._ends[key])
                for _, _, node in rows:
                    merge_keys(label.vertices[key], _node_properties(node, "weight"))
        return label

    def _add_node_label(self, label: AnnotationLabel, node: JsonObject) -> None:
        key = str(node["id"])
        if re.search(r"\s", key):
            hint = "Give a CURIE, such as HGNC:11603. The line before may have been broken in two."
            raise InputError(f"{quoted(key)} is not a node's id", hint)
        if key in self._denied_nodes:
            label.deny(key, "", "")
            return
        label.title = label.title or _text(node.get("name") or node.get("symbol"))
        label.add_vertex(self._ends[key])
        merge_keys(label.keys, _node_properties(node))
        if isinstance(iri := node.get("iri"), str) and iri.startswith(("http://", "https://")):
            label.keys.setdefault("url", iri)

    def _add_edge_label(self, label: AnnotationLabel, edge: JsonObject) -> None:
        self._add_edge(label, edge)
        label.title = None
        if len(label.edges) == 1:
            [(source, relation, target, _)] = label.edges
            names = [label.vertices[key].get("name", key) for key in (source, target)]
            label.title = f" {re.split('[:/]', relation)[-1].replace('_', ' ')} ".join(names)

    def _add_edge(self, label: AnnotationLabel, edge: JsonObject) -> tuple[str, str]:
        """Returns the ids of its ends."""
        source, target = self._end(edge, "subject"), self._end(edge, "object")
        if not (relation := self._relation(edge)):
            raise InputError("an edge has no `predicate`", "Fill it in, or give --relation.")
        ends = source["id"], target["id"]
        if _is_denied(edge) or not self._denied_nodes.isdisjoint(ends):
            label.deny(ends[0], relation, ends[1])
        else:
            keys = _properties(edge, "subject", "object", "predicate", "negated")
            label.claim(source, relation, target, keys, mark=repr(keys))
        return ends

    def _relation(self, edge: JsonObject) -> str | None:
        stated = (_text(edge.get(key)) for key in _PREDICATES)
        return next(filter(None, stated), self._options.relation)

    def _end(self, edge: JsonObject, end: str) -> JsonObject:
        """As the nodes describe it, or else as the edge does."""
        key = edge.get(end, "")
        if key == "" or not isinstance(key, str | int):
            raise InputError(f"an edge has no `{end}`", "Give the id of one node.")
        name = _text(edge.get(f"{end}_label") or edge.get(f"{end}_name"))
        vertex = term(str(key), name, one_or_list(_categories(edge, f"{end}_")))
        return vertex | self._ends.get(str(key), {})


def _is_denied(edge: JsonObject) -> bool:
    """Translator's graphs give an edge's properties as a list of `attributes`."""
    attributes = edge.get("attributes")
    return is_denied(edge) or any(
        isinstance(each, dict)
        and is_denied({str(each.get("attribute_type_id")): each.get("value")})
        for each in (attributes if isinstance(attributes, list) else ())
    )


def _fits(label: AnnotationLabel, entry: LabelEntry) -> bool:
    # The engine may add a type to each vertex.
    size = len(json.dumps(entry.label)) + len(label.vertices) * len(f', "type": "{FALLBACK_TYPE}"')
    return len(label.vertices) <= MAX_LABEL_VERTICES and size <= MAX_LABEL_BYTES


def _text(value: object) -> str | None:
    """One text, or the first of several."""
    first = next(iter(value), None) if isinstance(value, list) else value
    return None if first is None or isinstance(first, dict) else str(first)


def _categories(record: JsonObject, prefix: str = "") -> list[str]:
    stated: object = next(filter(None, (record.get(prefix + key) for key in _CATEGORIES)), [])
    return list(map(str, stated)) if isinstance(stated, list) else str(stated).split("|")


def _properties(record: JsonObject, *used: str) -> JsonObject:
    return {
        f"kgx_{key}" if key in _TAKEN else key: value
        for key, value in record.items()
        if key not in used
    }


def _node_properties(node: JsonObject, *taken: str) -> JsonObject:
    keys = _properties(node, "id", "name", "negated", *_CATEGORIES)
    return {f"kgx_{key}" if key in taken else key: value for key, value in keys.items()}
