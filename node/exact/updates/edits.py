"""The working copy of one label or named graph, while an update changes it."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from keynet.files.json_values import JsonObject
from keynet.graph.columns import Graph, column
from keynet.graph.entry import Entry, GraphEntry, LabelEntry
from keynet.node.exact.edges.index import EdgeIndex
from keynet.node.exact.edges.rows import IndexRows, ResolvedGraph, resolve_graph
from keynet.node.store.graphs import GraphInfo
from keynet.node.store.repository import Repository
from keynet.ontology.concept import RELATION
from keynet.ontology.intersections import type_text
from keynet.ontology.punning import single_type, stated_types
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.terms import Term
from keynet.suggestions import quoted


class OutEdge(NamedTuple):
    """An edge, as seen from its source."""

    relation: int
    target: Term
    edge_index: int


class RowChanges(NamedTuple):
    added: IndexRows
    removed: IndexRows


class GraphEdit:
    """A graph in its JSON `form`, whose vertices are addressed by their terms.

    Additions go into the form at once. Removals are only marked, until `flush`. `number` is the
    graph's number in the edge index, and `stored` is None for a label, which may be a new one.
    `per_graph` says which space the terms belong to.
    """

    def __init__(
        self,
        repository: Repository,
        name: str,
        number: int,
        stored: GraphInfo | None,
        *,
        per_graph: bool,
    ) -> None:
        self._ontology, self._per_graph = repository.ontology, per_graph
        self.name, self.number, self.is_label = name, number, stored is None
        self.form: JsonObject = {"id": name, "vertices": []}
        if stored:
            self.form = repository.graphs.load(stored).to_form()
        elif body := repository.body(name):
            self.form = json.loads(body)
        for key in ("vertices", "edges"):
            self.form[key] = self.form.get(key) or []
        #: Whether there is anything to flush.
        self.is_dirty = False
        self._flushed = self._original = self._rebuild_lookups()
        for key, vertex in zip(self._keys, self.form["vertices"], strict=True):
            if str(vertex.get("id")) != key:  # it had none, and an edge may come to need one
                vertex["id"] = key

    def _rebuild_lookups(self) -> ResolvedGraph:
        """Index the form's vertices and edges by term, and return the resolved graph."""
        ontology, columns = self._ontology, Graph.from_form(self.form)
        columns.vertices["type"] = [
            each and single_type(ontology, stated_types(ontology, each))
            for each in column(columns.vertices, "type")
        ]
        graph = resolve_graph(ontology, self.name, columns)
        vertex_terms = graph.vertex_terms(per_graph=self._per_graph)
        self._keys, self._used_keys = list(graph.keys), set(graph.keys)
        #: The positions in the form of the vertices with each term.
        self._positions: dict[Term, list[int]] = {}
        for position, term in enumerate(vertex_terms):
            self._positions.setdefault(term, []).append(position)
        #: For each source, its edges by their positions in the form.
        self._out_edges: dict[Term, dict[int, OutEdge]] = {}
        targets = map(vertex_terms.__getitem__, graph.targets)
        edges = map(OutEdge, graph.relations, targets, graph.indexes)
        for position, (source, edge) in enumerate(zip(graph.sources, edges, strict=True)):
            self._out_edges.setdefault(vertex_terms[source], {})[position] = edge
        self._removed_edges, self._removed_keys = set[int](), set[str]()
        return graph

    def has_vertex(self, vertex: Term) -> bool:
        return vertex in self._positions

    def has_edge(self, source: Term, edge: OutEdge) -> bool:
        return edge in self._out_edges.get(source, {}).values()

    def out_edges(self, source: Term) -> list[OutEdge]:
        return list(self._out_edges.get(source, {}).values())

    def type_of(self, vertex: Term) -> str | None:
        """The type's name of the first vertex with this term, if there is one and it has a type."""
        positions = self._positions.get(vertex)
        given = self.form["vertices"][positions[0]].get("type") if positions else None
        return type_text(given) if given else None

    def remove_edges(self, source: Term, should_remove: Callable[[OutEdge], bool]) -> None:
        edges = self._out_edges.get(source, {})
        for position in [position for position, edge in edges.items() if should_remove(edge)]:
            del edges[position]
            self._removed_edges.add(position)
            self.is_dirty = True

    def remove_vertex(self, vertex: Term) -> None:
        """Remove every vertex with this term, and their edges."""
        positions = self._positions.pop(vertex, ())
        self._removed_keys.update(self._keys[position] for position in positions)
        self.is_dirty = self.is_dirty or bool(positions)

    def clear(self) -> None:
        """Remove all the vertices and edges."""
        self._removed_keys.update(self._keys)
        self.is_dirty = self.is_dirty or bool(self._keys)

    def add_vertex(self, term: Term, fields: JsonObject) -> str:
        """Add a vertex with these JSON fields, and return its id.

        If the graph has the term already, that vertex's id is returned. A value is always added.
        """
        if isinstance(term, bytes) and term in self._positions:
            return self._keys[self._positions[term][0]]
        key, number = fields.get("id"), len(self._keys)
        while not key or key in self._used_keys:
            key, number = f"v{number}", number + 1
        self._positions.setdefault(term, []).append(len(self._keys))
        self._keys.append(key)
        self._used_keys.add(key)
        self.form["vertices"].append({"id": key} | {k: v for k, v in fields.items() if k != "id"})
        self.is_dirty = True
        return str(key)

    def add_edge(self, source: Term, edge: OutEdge, source_id: str, target_id: str) -> None:
        """Add an edge between two vertices, whose ids `add_vertex` gave."""
        relation = self._ontology.get(RELATION, edge.relation).id
        fields: JsonObject = {"source": source_id, "type": relation, "target": target_id}
        if edge.edge_index != NO_INDEX:
            fields["index"] = edge.edge_index
        self._out_edges.setdefault(source, {})[len(self.form["edges"])] = edge
        self.form["edges"].append(fields)
        self.is_dirty = True

    def flush(self, index: EdgeIndex) -> bool:
        """Carry out the removals, and write the changes to the index. True if any row changed.

        An update of the union changes both spaces, since it finds a vertex's graphs per graph.
        """
        self._apply_removals()
        before, self._flushed, self.is_dirty = self._flushed, self._rebuild_lookups(), False
        has_changed = False
        for per_graph in (True,) if self._per_graph else (True, False):
            added, removed = _row_changes(before, self._flushed, self.number if per_graph else 0)
            index.remove(removed, per_graph=per_graph)
            index.add(added, per_graph=per_graph)
            has_changed = has_changed or any((*added, *removed))
        return has_changed

    def _apply_removals(self) -> None:
        """Take what is marked out of the form, with any value that thereby loses its last edge."""
        kept_edges, orphans = [], set[str]()
        for position, edge in enumerate(self.form["edges"]):
            ends = str(edge["source"]), str(edge["target"])
            if position in self._removed_edges or not self._removed_keys.isdisjoint(ends):
                orphans.update(ends)
            else:
                kept_edges.append(edge)
        orphans -= {str(edge[end]) for edge in kept_edges for end in ("source", "target")}
        self.form["edges"] = kept_edges
        self.form["vertices"] = [
            vertex
            for key, vertex in zip(self._keys, self.form["vertices"], strict=True)
            if key not in self._removed_keys
            and not (key in orphans and vertex.get("value") is not None)
        ]

    def entry(self) -> Entry:
        """The write that stores the graph as it is now."""
        if self.is_label:
            return LabelEntry(self.form, f"label {quoted(self.name)}")
        return GraphEntry(self.name, Graph.from_form(self.form), append=False)

    def net_changes(self) -> RowChanges:
        """The rows that the graph has gained and lost, from its stored state to the last flush."""
        return _row_changes(self._original, self._flushed, self.number)


def _row_changes(before: ResolvedGraph, after: ResolvedGraph, graph: int) -> RowChanges:
    old, new = before.rows(graph), after.rows(graph)
    typed, edges = Counter(new.typed), Counter(new.edges)
    typed.subtract(Counter(old.typed))
    edges.subtract(Counter(old.edges))
    return RowChanges(
        added=IndexRows(list(typed.elements()), list(edges.elements())),
        removed=IndexRows(list((-typed).elements()), list((-edges).elements())),
    )
