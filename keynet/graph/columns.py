"""A graph of any size, by columns: how a named graph is read, sent and stored.

The columns are the keys of the JSON form, with None where a vertex or an edge lacks one. Vertices
required have `id`. Edges required have `type`, and `source` and `target` as positions of vertices.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import blame, text_field
from keynet.suggestions import did_you_mean, nearest, quoted

#: For each key, a cell for each vertex or edge. A cell is whatever JSON value the user gave.
Columns = dict[str, list[Any]]
#: The relation of an edge whose file names none.
ARC = "arc"
_EXAMPLE = 'Write it as {"vertices": [{"id": "a"}, …], "edges": [{"source": "a", …}]}.'


class Graph(NamedTuple):
    vertices: Columns
    edges: Columns

    @classmethod
    def empty(cls) -> Graph:
        return cls({"id": []}, {"source": [], "type": [], "target": []})

    @classmethod
    def from_form(cls, form: object, implying: bool = False) -> Graph:
        """The columns of a graph's JSON form.

        With `implying`, or with no `vertices` at all, an edge's unlisted end becomes a new vertex.
        """
        if not isinstance(form, dict):
            raise InputError(f"a graph is a JSON object, and this is {quoted(form)}", _EXAMPLE)
        vertices, edges = _columns(form, "vertices", ["id"]), _columns(form, "edges", ["type"])
        ids = vertices["id"] = [
            _id(key, "vertices", at, "id") or f"vertex {at + 1}"
            for at, key in enumerate(vertices["id"])
        ]
        positions = {key: at for at, key in enumerate(ids)}
        implying = implying or not ids
        for end in ("source", "target"):
            given = edges.get(end) or [None] * len(edges["type"])
            edges[end] = []
            for at, key in enumerate(given):
                if (key := _id(key, "edges", at, end)) not in positions:
                    if not (key and implying):
                        raise blame(_unknown_end(end, key, positions), "edges", at, end)
                    positions[key] = len(ids)
                    ids.append(key)
                edges[end].append(positions[key])
        for column in vertices.values():
            column += [None] * (len(ids) - len(column))
        edges["type"] = [ARC if each is None else each for each in edges["type"]]
        return cls(vertices, edges)

    def to_form(self) -> JsonObject:
        ids = self.vertices["id"]
        ends = {end: [ids[at] for at in self.edges[end]] for end in ("source", "target")}
        return {"vertices": list(rows(self.vertices)), "edges": list(rows(self.edges | ends))}

    def extend(self, part: Graph) -> None:
        """Append a part, whose edges count positions from this graph's first vertex."""
        for own, more, key in (
            (self.vertices, part.vertices, "id"),
            (self.edges, part.edges, "type"),
        ):
            before, added = len(own[key]), len(more[key])
            for name in more.keys() - own.keys():
                own[name] = [None] * before
            for name, column in own.items():
                column += more.get(name) or [None] * added

    def size(self) -> tuple[int, int]:
        """How many vertices and edges it has."""
        return len(self.vertices["id"]), len(self.edges["type"])


def rows(columns: Columns) -> Iterator[JsonObject]:
    """Each vertex or edge in its JSON form, without the keys whose cell is None."""
    for cells in zip(*columns.values(), strict=True):
        yield {name: cell for name, cell in zip(columns, cells, strict=True) if cell is not None}


def column(columns: Columns, name: str) -> Sequence[Any]:
    """A column, which is all None if nothing has that key."""
    return columns.get(name) or [None] * len(next(iter(columns.values())))


def _columns(form: JsonObject, group: str, required: list[str]) -> Columns:
    given = form.get(group) or []
    if not isinstance(given, list | tuple):
        raise InputError(f"the graph's `{group}` is not a list", _EXAMPLE)
    names = dict.fromkeys(required)
    for at, each in enumerate(given):
        if not isinstance(each, dict):
            raise blame(InputError(f"{quoted(each)} is not a JSON object", _EXAMPLE), group, at, "")
        names.update(each)
    return {name: [each.get(name) for each in given] for name in names}


def _id(given: object, group: str, at: int, key: str) -> str:
    try:
        return text_field({key: given}, key)
    except InputError as error:
        raise blame(error, group, at, key) from None


def _unknown_end(end: str, key: str, ids: dict[str, int]) -> InputError:
    if not key:
        return InputError(f"an edge has no `{end}`", "Give `source`, `type` and `target`.")
    return InputError(
        f"an edge's {end} is {quoted(key)}, and no vertex has that id",
        did_you_mean(nearest(key, ids)) or "Add the vertex, or mend the id.",
    )
