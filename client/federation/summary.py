"""One label that stands for many.

The labels are laid over each other, so that an instance or a value is one vertex with the edges
that it has anywhere. Beside these stands a bare vertex for each type, with the typed edges. What
does not fit in a label is left out, the rarest first.
"""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

from keynet.client.federation.engine_labels import ENGINE_TYPE
from keynet.files.json_values import JsonObject
from keynet.limits import MAX_LABEL_BYTES, MAX_LABEL_EDGES, MAX_LABEL_VERTICES
from keynet.ontology.intersections import type_text

#: A type or ""; "instance", "value" or ""; and which one. A bare vertex has 0 there, or 1 as the
#: far end of an edge within one type, which would otherwise be a loop.
_VertexKey = tuple[str, str, str | float]
_EdgeKey = tuple[_VertexKey, str, _VertexKey]
_Counted = TypeVar("_Counted")

#: A tally that passes this many keys forgets its rarer half.
_MOST_COUNTED = 200_000
#: Longer text is prose, and says little about a collection.
_LONGEST_VALUE = 100
#: For the vertices, and again for the edges. The rest is for the id, the title and the address.
_ROOM_BYTES = MAX_LABEL_BYTES * 2 // 5


def summarise(labels: Iterable[JsonObject]) -> JsonObject:
    vertices: Counter[_VertexKey] = Counter()
    edges: Counter[_EdgeKey] = Counter()
    for label in labels:
        own_vertices, own_edges = _features(label)
        _count(vertices, own_vertices)
        _count(edges, own_edges)

    most = math.log1p(max(vertices.values(), default=1))
    kept: dict[_VertexKey, JsonObject] = {}
    for vertex in sorted(vertices, key=lambda each: (bool(each[1]), -vertices[each])):
        if len(kept) == MAX_LABEL_VERTICES - 1:  # the mark takes one
            break
        type_name, key, which = vertex
        weight = round(math.log1p(vertices[vertex]) / most, 3)
        fields = {"id": str(len(kept)), "type": type_name, key: which, "weight": weight}
        kept[vertex] = {name: value for name, value in fields.items() if name and value != ""}
    kept = dict(zip(kept, _fitting(kept.values()), strict=False))

    joining = [edge for edge in edges if edge[0] in kept and edge[2] in kept]
    joining.sort(key=lambda edge: (bool(edge[0][1] or edge[2][1]), -edges[edge]))
    return {
        "vertices": list(kept.values()),
        "edges": _fitting(
            {"source": kept[source]["id"], "type": relation, "target": kept[target]["id"]}
            for source, relation, target in joining[:MAX_LABEL_EDGES]
        ),
    }


def _features(label: JsonObject) -> tuple[list[_VertexKey], list[_EdgeKey]]:
    given = [each for each in label.get("vertices") or () if each.get("type") != ENGINE_TYPE]
    vertices = [_vertex(each) for each in given]
    by_id = {str(each.get("id")): vertex for each, vertex in zip(given, vertices, strict=True)}
    vertices += [(type_name, "", 0) for type_name, _, _ in vertices if type_name]
    edges: list[_EdgeKey] = []
    for edge in label.get("edges") or ():
        source, target = by_id.get(str(edge["source"])), by_id.get(str(edge["target"]))
        if not (source and target):
            continue
        if source[1] or target[1]:
            edges.append((source, str(edge["type"]), target))
        if source[0] and target[0]:
            far = target[0], "", int(source[0] == target[0])
            vertices.append(far)
            edges.append(((source[0], "", 0), str(edge["type"]), far))
    return vertices, edges


def _vertex(fields: JsonObject) -> _VertexKey:
    type_name, instance = (
        "" if fields.get(key) is None else type_text(fields[key]).strip()
        for key in ("type", "instance")
    )
    if instance:
        return type_name, "instance", instance
    value = fields.get("value")
    if value is not None and 0 < len(str(value)) <= _LONGEST_VALUE:
        return type_name, "value", value
    return type_name, "", 0


def _count(tally: Counter[_Counted], keys: Iterable[_Counted]) -> None:
    """Each key counts once for a label."""
    tally.update(dict.fromkeys(keys, 1))
    if len(tally) > _MOST_COUNTED:
        commonest = dict(tally.most_common(_MOST_COUNTED // 2))
        tally.clear()
        tally.update(commonest)


def _fitting(parts: Iterable[JsonObject]) -> list[JsonObject]:
    fitting, size = [], 0
    for part in parts:
        size += len(json.dumps(part, ensure_ascii=False).encode()) + len(", ")
        if size > _ROOM_BYTES:
            break
        fitting.append(part)
    return fitting
