"""Labels to and from networkx graphs, and the node-link form in which those are saved.

A node's id is normally its instance. A node that has the key `instance` says so itself, with None
for a bare vertex: that is how `to_networkx` loses nothing.
"""

from __future__ import annotations

import json
import re
from collections.abc import Hashable, Mapping
from datetime import date
from typing import TYPE_CHECKING, TypeGuard, TypeVar

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.files.numpy_values import from_numpy

if TYPE_CHECKING:
    import networkx

#: The relation of an edge that names none.
DEFAULT_RELATION = "related to"
_STRUCTURE = ("nodes", "links", "edges", "graph", "directed", "multigraph")
#: An id that only numbers a node, and means nothing outside its graph.
_SERIAL = re.compile(r"(?:n|v|node|vertex)?[ _]?[0-9]+", re.IGNORECASE)
NodeT = TypeVar("NodeT", bound=Hashable)


def is_node_link(data: object) -> bool:
    return isinstance(data, dict) and "nodes" in data and "vertices" not in data


def from_node_link(data: object, relation: str = DEFAULT_RELATION) -> JsonObject:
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
        _fill_in_metadata(label)
    label["vertices"] = _vertices(nodes)
    label["edges"] = _edges(links, relation, directed=data.get("directed") is not False)
    return label


def from_networkx(graph: networkx.Graph[NodeT], relation: str = DEFAULT_RELATION) -> JsonObject:
    """The JSON form of a networkx graph of any class."""
    if _is_multigraph(graph):
        edges = list(graph.edges(keys=True, data=True))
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
    return from_node_link(_to_json(data), relation)


def _is_multigraph(graph: networkx.Graph[NodeT]) -> TypeGuard[networkx.MultiGraph[NodeT]]:
    return graph.is_multigraph()


def to_networkx(label: JsonObject) -> networkx.MultiDiGraph[str]:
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


def _without(record: Mapping[str, object], *keys: str) -> JsonObject:
    return {key: value for key, value in record.items() if key not in keys}


def _to_json(value: object) -> object:
    """Attributes as JSON can hold them: dates, sets and numpy's numbers are common in graphs."""
    value = from_numpy(value)
    if isinstance(value, Mapping):
        return {str(key): _to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(_to_json, value), key=str)
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else str(value)


def _records(data: Mapping[str, object], key: str) -> list[JsonObject]:
    records = data.get(key) or []
    if not isinstance(records, list) or not all(isinstance(item, Mapping) for item in records):
        example = '{"id": "a"}' if key == "nodes" else '{"source": "a", "target": "b"}'
        raise InputError(f"`{key}` is not a list of mappings", f"Write each as {example}.")
    return records


def _pop_first(record: JsonObject, *keys: str) -> object:
    """Remove and return the first of these keys that has a value."""
    return next((record.pop(key) for key in keys if record.get(key) is not None), None)


def _fill_in_metadata(label: JsonObject) -> None:
    """Fill in the id, title and address from the keys that graphs commonly have."""
    name = label.get("name") or None
    if (identifier := _pop_first(label, "id", "_id")) is not None or name is not None:
        label["id"] = str(name if identifier is None else identifier)
    if name is not None:
        label.setdefault("title", str(name))
    references = label.get("references") or label.get("reference")
    for reference in references if isinstance(references, list) else [references]:
        if isinstance(reference, str) and reference.startswith(("http://", "https://")):
            label.setdefault("url", reference.split()[0])


def _vertices(nodes: list[JsonObject]) -> list[JsonObject]:
    ids_are_instances = all(node.get("instance") is None for node in nodes)
    vertices: dict[str, JsonObject] = {}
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


def _interpret(vertex: JsonObject, id_is_instance: bool) -> None:
    """Find a node's type, name and instance. `label` is whichever of the first two it lacks."""
    serial = _SERIAL.fullmatch(vertex["id"])
    kind = _pop_first(vertex, "type", "category", "categories", "kind", "node_type", "labels")
    if kind is None and (not serial or "name" in vertex):
        kind = _pop_first(vertex, "label")
    if kind:
        types = kind.split("|") if isinstance(kind, str) else kind
        vertex["type"] = one_or_list(types) if isinstance(types, list) else kind
    if (name := _pop_first(vertex, "name", "label")) is not None:
        vertex["name"] = str(name)
    if "value" in vertex or (kind and not id_is_instance):
        return
    if serial and name is not None:
        vertex["instance"] = str(name)
    elif not (serial and kind):
        # An id that was pasted from elsewhere may end in an unseen byte-order mark.
        vertex["instance"] = vertex["id"].replace("\ufeff", "").strip()


def one_or_list(types: list[str]) -> str | list[str]:
    """Types as a vertex has them: each once, and a single one as plain text."""
    texts = (each.strip() if isinstance(each, str) else each for each in types)
    distinct = list({repr(each): each for each in texts if each != ""}.values())
    return distinct[0] if len(distinct) == 1 else distinct


def _edges(links: list[JsonObject], relation: str, directed: bool) -> list[JsonObject]:
    edges: dict[tuple[str, ...], JsonObject] = {}
    for position, link in enumerate(links, 1):
        rest = dict(link)
        ends = _pop_first(rest, "source", "from"), _pop_first(rest, "target", "to")
        if None in ends:
            raise InputError(f"link {position} lacks an end", "Give it a `source` and a `target`.")
        source, target = map(str, ends)
        key = rest.pop("key", None)
        kind = _pop_first(rest, "type", "relation", "predicate", "label")
        if kind is None:
            kind = key if isinstance(key, str) else relation
        # Parallel links that differ in anything, such as their weight, are not repeats.
        others = json.dumps(_to_json(rest), sort_keys=True) if rest else ""
        for tail, head in [(source, target)] if directed else [(source, target), (target, source)]:
            edge = {"source": tail, "type": kind, "target": head, **rest}
            edges.setdefault((tail, str(kind), head, str(key), others), edge)
    return list(edges.values())
