"""The graphs of several rows, joined into one label, or into a part for a named graph."""

from __future__ import annotations

from collections.abc import Hashable

from xxhash import xxh3_64_hexdigest

from keynet.client.readers.arguments.rows import ArgumentRow
from keynet.files.json_values import JsonObject
from keynet.graph.columns import Graph, column, rows

_READABLE_CHARS = 60


class GraphAssembler:
    """An instance or a value of one type is one vertex, and no edge is stated twice."""

    def __init__(self) -> None:
        self.vertices: list[JsonObject] = []
        self.edges: list[JsonObject] = []
        #: The row that first states each vertex, and each edge.
        self.rows: tuple[list[ArgumentRow], list[ArgumentRow]] = [], []
        self._ids: dict[Hashable, str] = {}
        self._taken: set[str] = set()
        self._stated: set[Hashable] = set()

    def add_stored(self, stored: Graph) -> None:
        """Skip what the stored graph has. A vertex with only an id counts as that instance."""
        keys = []
        for vertex in rows(stored.vertices):
            keys.append(key := _identity(vertex))
            self._ids.setdefault((key, vertex.get("type")), vertex["id"])
            self._taken.add(vertex["id"])
        edges = (column(stored.edges, key) for key in ("source", "type", "index", "target"))
        self._stated.update(
            (keys[s], kind, str(index), keys[t]) for s, kind, index, t in zip(*edges, strict=True)
        )

    def size(self) -> int:
        return len(self.vertices) + len(self.edges)

    def vertex(self, vertex: JsonObject, row: ArgumentRow) -> str:
        key, kind = _identity(vertex), vertex["type"]
        if known := self._ids.get((key, kind)) or self._ids.get((key, None)):
            return known
        name = key[1] if key[0] == "named" else f"{kind}={key[1]}"
        if key[0] == "value" and len(name) > _READABLE_CHARS:
            name = f"{kind}={xxh3_64_hexdigest(name.encode(errors='replace'))}"
        while name in self._taken:
            name += "'"
        self._ids[key, kind] = name
        self._taken.add(name)
        self.vertices.append({"id": name} | {k: v for k, v in vertex.items() if k != "id"})
        self.rows[0].append(row)
        return name

    def edge(
        self, source: JsonObject, edge: JsonObject, target: JsonObject, row: ArgumentRow
    ) -> None:
        key = _identity(source), edge["type"], str(edge.get("index")), _identity(target)
        if key not in self._stated:
            self._stated.add(key)
            ends = self.vertex(source, row), self.vertex(target, row)
            self.edges.append({"source": ends[0], **edge, "target": ends[1]})
            self.rows[1].append(row)


def _identity(vertex: JsonObject) -> tuple[str, str]:
    if "value" not in vertex:
        return "named", vertex.get("instance") or vertex["id"]
    value = vertex["value"]
    return "value", repr(int(value) if isinstance(value, float) and value.is_integer() else value)
