"""The marks that a label's vertex may have, `absent` and `found`; and the label's own `boost`."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.files.json_values import JsonObject
from keynet.limits import MAX_BOOST
from keynet.scoring import FULL_IMPACT, norm_of

#: The weight of an instance that was found in a label's text, and that nobody has stated.
FOUND_WEIGHT = 0.3


def boost_of(label: JsonObject) -> float | None:
    """What multiplies its scores. None if it has no `boost`, or one that is not such a number."""
    given = label.get("boost")
    if isinstance(given, bool) or not isinstance(given, int | float):
        return None
    return given if 1 / MAX_BOOST <= given <= MAX_BOOST else None


def is_found(vertex: JsonObject) -> bool:
    """Whether it has the words that it was found in, and is not yet given the full weight."""
    return isinstance(vertex.get("found"), str) and vertex.get("weight") not in (None, 1)


def set_aside_absent(label: JsonObject, absent: Sequence[int]) -> JsonObject:
    """The label with these vertices, and their edges, under its key `absent`."""
    denied = [label["vertices"][at] for at in absent]
    ids = {str(each.get("id")) for each in denied}
    kept: JsonObject = {"vertices": [v for v in label["vertices"] if v.get("absent") is not True]}
    aside: JsonObject = {"vertices": [*absent_vertices(label), *denied]}
    for edge in label.get("edges") or ():
        is_denied = str(edge["source"]) in ids or str(edge["target"]) in ids
        (aside if is_denied else kept).setdefault("edges", []).append(edge)
    return {key: each for key, each in label.items() if key != "edges"} | kept | {"absent": aside}


def absent_vertices(label: JsonObject) -> list[JsonObject]:
    """Those that were set aside."""
    aside = label.get("absent")
    vertices = aside.get("vertices") if isinstance(aside, dict) else None
    return (
        [each for each in vertices if isinstance(each, dict)] if isinstance(vertices, list) else []
    )


def label_norm(
    vertices: Sequence[JsonObject], impacts: Sequence[int], edges: Sequence[tuple[int, int, int]]
) -> int:
    """A found vertex counts in full, or its shorter label would win back what it loses."""
    pairs = zip(vertices, impacts, strict=True)
    return norm_of([FULL_IMPACT if is_found(each) else impact for each, impact in pairs], edges)
