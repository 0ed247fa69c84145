"""One label or named graph while an update changes it, in its JSON form."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable
from typing import Any

from keynet.graph.columns import Graph
from keynet.graph.entry import Entry, GraphEntry, LabelEntry
from keynet.node.exact.edges import rows
from keynet.node.exact.edges.index import EdgeIndex
from keynet.node.exact.edges.rows import Numbered, Rows
from keynet.node.store.graphs import GraphInfo
from keynet.node.store.repository import Repository
from keynet.ontology.concept import RELATION
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.terms import Term
from keynet.suggestions import quoted

#: A relation's number, a target and an index.
Outgoing = tuple[int, Term, int]


class Edit:
    """Vertices are known by their terms: those of graphs taken `apart`, or else together."""

    def __init__(
        self, repository: Repository, name: str, number: int, stored: GraphInfo | None, apart: bool
    ) -> None:
        self._ontology, self._apart = repository.ontology, apart
        self.name, self.number, self.is_label = name, number, stored is None
        self.form: dict[str, Any] = {"id": name, "vertices": []}
        if stored:
            self.form = repository.graphs.load(stored).to_form()
        elif body := repository.body(name):
            self.form = json.loads(body)
        self.form["edges"] = self.form.get("edges") or []
        self.is_dirty = False
        self._indexed = self._original = self._read()
        for key, vertex in zip(self._keys, self.form["vertices"], strict=True):
            if str(vertex.get("id")) != key:  # it had none, and an edge may come to need one
                vertex["id"] = key

    def _read(self) -> Numbered:
        numbered = rows.of_graph(self._ontology, self.name, Graph.from_form(self.form))
        own = numbered.terms(self._apart)
        self._keys = [each[0] for each in numbered.vertices]
        self._taken = set(self._keys)
        self._positions: dict[Term, list[int]] = {}
        for at, term in enumerate(own):
            self._positions.setdefault(term, []).append(at)
        #: For each source, its edges by their positions.
        self._outgoing: dict[Term, dict[int, Outgoing]] = {}
        for at, (source, target, relation, index) in enumerate(numbered.edges):
            self._outgoing.setdefault(own[source], {})[at] = relation, own[target], index
        self._gone_edges, self._gone_vertices = set[int](), set[str]()
        return numbered

    def has(self, vertex: Term) -> bool:
        return vertex in self._positions

    def has_edge(self, source: Term, edge: Outgoing) -> bool:
        return edge in self._outgoing.get(source, {}).values()

    def outgoing(self, source: Term) -> list[Outgoing]:
        return list(self._outgoing.get(source, {}).values())

    def value_type(self, value: Term) -> str | None:
        found = self._positions.get(value)
        return self.form["vertices"][found[0]].get("type") if found else None

    def remove_edges(self, source: Term, fits: Callable[[Outgoing], bool]) -> None:
        own = self._outgoing.get(source, {})
        for at in [at for at, edge in own.items() if fits(edge)]:
            del own[at]
            self._gone_edges.add(at)
            self.is_dirty = True

    def remove_vertex(self, vertex: Term, whole: bool = False) -> None:
        """With its edges; or the `whole` graph."""
        positions = range(len(self._keys)) if whole else self._positions.pop(vertex, ())
        self._gone_vertices.update(self._keys[at] for at in positions)
        self.is_dirty = self.is_dirty or bool(positions)

    def add_vertex(self, term: Term, fields: dict[str, Any]) -> str:
        """The id of the vertex, which is new unless it is there. A value always is."""
        if isinstance(term, bytes) and term in self._positions:
            return self._keys[self._positions[term][0]]
        key, number = fields.get("id"), len(self._keys)
        while not key or key in self._taken:
            key, number = f"v{number}", number + 1
        self._positions.setdefault(term, []).append(len(self._keys))
        self._keys.append(key)
        self._taken.add(key)
        self.form["vertices"].append({"id": key} | {k: v for k, v in fields.items() if k != "id"})
        self.is_dirty = True
        return str(key)

    def add_edge(self, source: Term, edge: Outgoing, ends: tuple[str, str]) -> None:
        relation, _, index = edge
        added: dict[str, Any] = {
            "source": ends[0],
            "type": self._ontology.get(RELATION, relation).id,
        }
        added |= {"target": ends[1]} | ({} if index == NO_INDEX else {"index": index})
        self._outgoing.setdefault(source, {})[len(self.form["edges"])] = edge
        self.form["edges"].append(added)
        self.is_dirty = True

    def settle(self, index: EdgeIndex, spaces: tuple[bool, ...]) -> bool:
        """Carry out the removals, and tell the index. True if the graph has changed."""
        vertices, edges, gone = self.form["vertices"], self.form["edges"], self._gone_vertices
        kept, loosened = [], set[str]()
        for at, edge in enumerate(edges):
            ends = str(edge["source"]), str(edge["target"])
            if at in self._gone_edges or not gone.isdisjoint(ends):
                loosened.update(ends)
            else:
                kept.append(edge)
        loosened -= {str(edge[end]) for edge in kept for end in ("source", "target")}
        self.form["edges"] = kept
        self.form["vertices"] = [
            vertex
            for key, vertex in zip(self._keys, vertices, strict=True)
            if key not in gone and not (key in loosened and vertex.get("value") is not None)
        ]
        before, self._indexed, self.is_dirty = self._indexed, self._read(), False
        has_changed = False
        for apart in spaces:
            added, removed = _difference(before, self._indexed, self.number * apart)
            index.remove(removed, apart)
            index.add(added, apart)
            has_changed = has_changed or any((*added, *removed))
        return has_changed

    def entry(self) -> Entry:
        if self.is_label:
            return LabelEntry(self.form, f"label {quoted(self.name)}")
        return GraphEntry(self.name, Graph.from_form(self.form), False)

    def net(self) -> tuple[Rows, Rows]:
        """What it has gained and lost in all."""
        return _difference(self._original, self._indexed, self.number)


def _difference(before: Numbered, after: Numbered, graph: int) -> tuple[Rows, Rows]:
    old: list[Any] = [Counter(each) for each in before.rows(graph)]
    new: list[Any] = [Counter(each) for each in after.rows(graph)]
    added: list[Any] = [list((b - a).elements()) for a, b in zip(old, new, strict=True)]
    removed: list[Any] = [list((a - b).elements()) for a, b in zip(old, new, strict=True)]
    return Rows(*added), Rows(*removed)
