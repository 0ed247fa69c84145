"""Labels to and from networkx graphs, and the node-link form in which those are saved.

A node's id is normally its instance. A node that has the key `instance` says so itself, with None
for a bare vertex: that is how `to_networkx` loses nothing.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from keynet.errors import InputError

if TYPE_CHECKING:
    import networkx

#: The relation of an edge that names none.
DEFAULT_RELATION = "related to"
_STRUCTURE = ("nodes", "links", "edges", "graph", "directed", "multigraph")
#: An id that only numbers a node, and means nothing outside its graph.
_SERIAL = re.compile(r"(?:n|v|node|vertex)?[ _]?[0-9]+", re.IGNORECASE)

Json = dict[str, Any]


def is_node_link(data: object) -> bool:
    return isinstance(data, dict) and "nodes" in data and "vertices" not in data


def from_node_link(data: Mapping[str, Any], relation: str = DEFAULT_RELATION) -> Json:
    """The JSON form of a node-link graph. Repeated vertices and edges are taken once."""
    if not isinstance(data, Mapping) or "nodes" not in data:
        raise InputError("this is not a node-link graph", "Give it `nodes` and `links`.")
    nodes = _records(data, "nodes")
    links = _records(data, "links" if "links" in data else "edges")
    label = {key: value for key, value in data.items() if key not in _STRUCTURE}
    try:
        label.update(data.get("graph") or {})
    except (TypeError, ValueError):
        raise InputError(
            "`graph` is not a mapping", "Put the label's id and title in it."
        ) from None
    if not all("instance" in node for node in nodes):
        _name_label(label)
    label["vertices"] = _vertices(nodes)
    label["edges"] = _edges(links, relation, directed=data.get("directed") is not False)
    return label


def from_networkx(graph: networkx.Graph[Any], relation: str = DEFAULT_RELATION) -> Json:
    """The JSON form of a networkx graph of any class."""
    any_graph: Any = graph
    if graph.is_multigraph():
        edges = list(any_graph.edges(keys=True, data=True))
        if {edge[2] for edge in edges} == set(range(len(edges))):
            edges.sort(key=lambda edge: edge[2])
    else:
        edges = [(source, target, None, keys) for source, target, keys in graph.edges(data=True)]
    data = {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**keys, "id": node} for node, keys in graph.nodes(data=True)],
        "links": [{"key": k, **keys, "source": s, "target": t} for s, t, k, keys in edges],
    }
    return from_node_link(_plain(data), relation)


def to_networkx(label: Mapping[str, Any]) -> networkx.MultiDiGraph[str]:
    """A node for each vertex, and an edge keyed by its position for each edge."""
    try:
        import networkx
    except ImportError:
        hint = "Install it: pip install networkx"
        raise InputError("networkx is not installed", hint) from None

    graph: networkx.MultiDiGraph[str] = networkx.MultiDiGraph()
    graph.graph.update(_without(label, "vertices", "edges"))
    for vertex in label.get("vertices", ()):
        graph.add_node(vertex["id"])
        graph.nodes[vertex["id"]].update({"instance": None, **_without(vertex, "id")})
    for position, edge in enumerate(label.get("edges", ())):
        graph.add_edge(edge["source"], edge["target"], position)
        keys = graph.edges[edge["source"], edge["target"], position]
        keys.update(_without(edge, "source", "target"))
    return graph


def _without(record: Mapping[str, Any], *keys: str) -> Json:
    return {key: value for key, value in record.items() if key not in keys}


def _plain(value: Any) -> Any:
    """Attributes as JSON can hold them: dates, sets and numpy's numbers are common in graphs."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=str)
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else str(value)


def _records(data: Mapping[str, Any], key: str) -> list[Json]:
    records = data.get(key) or []
    if not isinstance(records, list) or not all(isinstance(item, Mapping) for item in records):
        example = '{"id": "a"}' if key == "nodes" else '{"source": "a", "target": "b"}'
        raise InputError(f"`{key}` is not a list of mappings", f"Write each as {example}.")
    return records


def _take(record: Json, *keys: str) -> Any:
    """Remove and return the first of these keys that has a value."""
    return next((record.pop(key) for key in keys if record.get(key) is not None), None)


def _name_label(label: Json) -> None:
    """Fill in the id, title and address from the keys that graphs commonly have."""
    name = label.get("name") or None
    if (identifier := _take(label, "id", "_id")) is not None or name is not None:
        label["id"] = str(name if identifier is None else identifier)
    if name is not None:
        label.setdefault("title", str(name))
    references = label.get("references") or label.get("reference")
    for reference in references if isinstance(references, list) else [references]:
        if isinstance(reference, str) and reference.startswith(("http://", "https://")):
            label.setdefault("url", reference.split()[0])


def _vertices(nodes: list[Json]) -> list[Json]:
    ids_are_instances = all(node.get("instance") is None for node in nodes)
    vertices: dict[str, Json] = {}
    for position, node in enumerate(nodes):
        vertex = {**node, "id": str(node.get("id", position))}
        if "instance" not in vertex:
            _interpret(vertex, ids_are_instances)
        elif vertex["instance"] is None:
            del vertex["instance"]
        known = vertices.setdefault(vertex["id"], vertex)
        for key, value in vertex.items():
            if known.setdefault(key, value) != value and key in ("type", "instance", "value"):
                message = f"the node {vertex['id']!r} has two {key}s, {known[key]!r} and {value!r}"
                raise InputError(message, "Give each node an id of its own.")
    return list(vertices.values())


def _interpret(vertex: Json, id_is_instance: bool) -> None:
    """Find a node's type, name and instance. `label` is whichever of the first two it lacks."""
    serial = _SERIAL.fullmatch(vertex["id"])
    kind = _take(vertex, "type", "category", "kind", "node_type", "labels")
    if kind is None and (not serial or "name" in vertex):
        kind = _take(vertex, "label")
    if kind:
        vertex["type"] = kind[0] if isinstance(kind, list) else kind
    if (name := _take(vertex, "name", "label")) is not None:
        vertex["name"] = str(name)
    if "value" in vertex or (kind and not id_is_instance):
        return
    if serial and name is not None:
        vertex["instance"] = str(name)
    elif not (serial and kind):
        # An id that was pasted from elsewhere may end in an unseen byte-order mark.
        vertex["instance"] = vertex["id"].replace("\ufeff", "").strip()


def _edges(links: list[Json], relation: str, directed: bool) -> list[Json]:
    edges: dict[tuple[str, ...], Json] = {}
    for position, link in enumerate(links, 1):
        rest = dict(link)
        ends = _take(rest, "source", "from"), _take(rest, "target", "to")
        if None in ends:
            raise InputError(f"link {position} lacks an end", "Give it a `source` and a `target`.")
        source, target = map(str, ends)
        key = rest.pop("key", None)
        kind = _take(rest, "type", "relation", "predicate", "label")
        if kind is None:
            kind = key if isinstance(key, str) else relation
        # Parallel links that differ in anything, such as their weight, are not repeats.
        others = json.dumps(_plain(rest), sort_keys=True) if rest else ""
        for tail, head in [(source, target)] if directed else [(source, target), (target, source)]:
            edge = {"source": tail, "type": kind, "target": head, **rest}
            edges.setdefault((tail, str(kind), head, str(key), others), edge)
    return list(edges.values())
