"""From a named graph as it is given to its next stored part: checked, and its names made ids."""

from __future__ import annotations

import json
import math

from keynet.errors import InputError
from keynet.graph.columns import Columns, Graph, column, rows
from keynet.graph.form import blame, text_field
from keynet.graph.indexed import index_of
from keynet.graph.values import to_value
from keynet.limits import MAX_GRAPH_EDGES, MAX_GRAPH_KEYS, MAX_GRAPH_VERTICES, MAX_ID_CHARS
from keynet.node.registration.constraints import check_edges
from keynet.node.registration.labels import Registration
from keynet.ontology.concept import RELATION, TYPE
from keynet.suggestions import quoted


def next_part(name: str, given: Graph, stored: Graph, registration: Registration) -> Graph:
    """Check `given`, and return the part that appends it to `stored`, which may be empty.

    A vertex with the id of a stored one is that vertex. An error's `part` is a vertex or an edge.
    """
    _check_shape(given, stored)
    given = Graph(dict(given.vertices), dict(given.edges))
    _resolve_vertices(name, given.vertices, registration)
    _resolve_edges(given.edges, registration)
    for at, cost in enumerate(given.edges.get("cost", ())):
        if cost is not None and not (type(cost) in (int, float) and 0 <= cost < math.inf):
            error = InputError(f"an edge has the cost {quoted(cost)}", "Give a number, 0 or more.")
            raise blame(error, "edges", at, "cost")
    part = _relative_to_stored(given, stored)
    values = [*column(stored.vertices, "value"), *column(part.vertices, "value")]
    for at, source in enumerate(part.edges["source"]):
        if values[source] is not None:
            hint = "Values are leaves: turn the edge round, or make the vertex an instance."
            error = InputError(f"an edge leaves the value {quoted(values[source])}", hint)
            raise blame(error, "edges", at, "source")
    if registration.strict:
        _check_constraints(part, stored, registration)
    return part


def _check_shape(given: Graph, stored: Graph) -> None:
    """Check the columns' types, lengths and limits, since they may come from another process."""
    for columns, required in zip(given, Graph.empty(), strict=True):
        if not (
            isinstance(columns, dict)
            and required.keys() <= columns.keys()
            and all(type(name) is str and type(cells) is list for name, cells in columns.items())
            and len(set(map(len, columns.values()))) == 1
        ):
            raise InputError("the graph's columns are not lists of one length")
        if len(columns) > MAX_GRAPH_KEYS:
            raise InputError(f"the graph has more than the limit of {MAX_GRAPH_KEYS} keys")
    vertices, edges = (a + b for a, b in zip(given.size(), stored.size(), strict=True))
    if vertices > MAX_GRAPH_VERTICES or edges > MAX_GRAPH_EDGES:
        raise InputError(
            f"the graph has {vertices:,} vertices and {edges:,} edges, "
            f"past the limit of {MAX_GRAPH_VERTICES:,} and {MAX_GRAPH_EDGES:,}",
            "Split it into smaller ones.",
        )
    for ends in (given.edges["source"], given.edges["target"]):
        if ends and not (
            {*map(type, ends)} == {int} and 0 <= min(ends) <= max(ends) < given.size()[0]
        ):
            raise InputError("an edge's end is not the position of a vertex")
    for name, cells in (*given.vertices.items(), *given.edges.items()):
        try:
            if not {*map(type, cells)} <= {int}:
                text = json.dumps(cells, allow_nan=False)
                if not {*map(type, cells)}.isdisjoint((dict, list, tuple)):
                    cells[:] = json.loads(text)
        except (TypeError, ValueError, RecursionError):
            hint = "Use only text, finite numbers, lists and dictionaries."
            raise InputError(f"`{name}` cannot be written as JSON", hint) from None


def _resolve_vertices(graph_name: str, vertices: Columns, registration: Registration) -> None:
    """Check the vertices, and replace the names of their types and instances with ids."""
    seen: set[str] = set()
    described = [name for name in ("type", "instance", "name", "value") if name in vertices]
    types: list[str | None] = []
    instances: list[str | None] = []
    for at, vertex in enumerate(rows({name: vertices[name] for name in ("id", *described)})):
        try:
            key = vertex.get("id")
            if not (type(key) is str and text_field(vertex, "id", MAX_ID_CHARS)) or key in seen:
                raise InputError(f"a vertex has the id {quoted(key)}", "Give each its own id.")
            seen.add(key)
            if "value" in vertex:
                to_value(vertex["value"])
            is_described = "type" in vertex or "instance" in vertex
            kind, instance = (
                registration.vertex(vertex, graph_name) if is_described else (None, None)
            )
        except InputError as error:
            error.part = None
            raise blame(error, "vertices", at, "id") from None
        types.append(kind)
        instances.append(instance)
    resolved = ("type", types), ("instance", instances)
    vertices.update({key: cells for key, cells in resolved if key in vertices or any(cells)})


def _resolve_edges(edges: Columns, registration: Registration) -> None:
    """Replace the relations' names with ids. The 3 of `well[3]` moves to the `index` column."""
    known: dict[str, tuple[str, int | None]] = {}
    for at, name in enumerate(edges["type"]):
        if type(name) is not str or name not in known:
            try:
                relation = registration.relation(name)
            except InputError as error:
                error.part = None
                raise blame(error, "edges", at, "type") from None
            known[name] = relation.id, index_of({"type": name}, relation)
    if any(index is not None for _, index in known.values()):
        given = zip(column(edges, "index"), edges["type"], strict=True)
        edges["index"] = [known[name][1] if own is None else own for own, name in given]
    edges["type"] = [known[name][0] for name in edges["type"]]


def _relative_to_stored(given: Graph, stored: Graph) -> Graph:
    """`given` without the stored vertices, and with edges' ends as positions in the whole graph."""
    positions = {key: at for at, key in enumerate(stored.vertices["id"])}
    if not positions:
        return given
    new_rows, renumbered = list[int](), list[int]()
    for at, vertex in enumerate(rows(given.vertices)):
        if (position := positions.get(vertex["id"])) is None:
            position = len(positions) + len(new_rows)
            new_rows.append(at)
        elif any(column(stored.vertices, key)[position] != cell for key, cell in vertex.items()):
            error = InputError(
                f"the graph has another vertex with the id {quoted(vertex['id'])}",
                "Give only its id to mean that vertex, or choose a new id.",
            )
            raise blame(error, "vertices", at, "id")
        renumbered.append(position)
    ends = {end: [renumbered[at] for at in given.edges[end]] for end in ("source", "target")}
    return Graph(
        {k: [v[at] for at in new_rows] for k, v in given.vertices.items()}, given.edges | ends
    )


def _check_constraints(part: Graph, stored: Graph, registration: Registration) -> None:
    """Check what `--strict` asks, on the whole graph that the part would make."""
    schema, whole = registration.schema, Graph.empty()
    whole.extend(stored)
    whole.extend(part)
    types = [schema.find(TYPE, name) or 0 if name else 0 for name in column(whole.vertices, "type")]
    relations = [schema.find(RELATION, name) or 0 for name in whole.edges["type"]]
    edges = list(zip(whole.edges["source"], whole.edges["target"], relations, strict=True))
    indexes = [each if type(each) is int else None for each in column(whole.edges, "index")]
    try:
        check_edges(schema, types, edges, indexes)
    except InputError as error:
        at = error.part[1] - stored.size()[1] if error.part else -1
        error.part = ("edges", at, "type") if at >= 0 else None
        raise
