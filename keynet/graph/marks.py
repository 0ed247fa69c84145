"""The marks on a label's parts, which deny them or say they were `found`; and its `boost`."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.files.json_values import JsonObject
from keynet.graph.denials import denial_test, is_denied
from keynet.limits import MAX_BOOST
from keynet.scoring import FULL_IMPACT, norm_of

#: The weight of an instance that was found in a label's text, and that nobody has stated.
FOUND_WEIGHT = 0.3
_USUAL_KEYS = frozenset(("id", "type", "instance", "name", "value", "weight", "source", "target"))


def boost_of(label: JsonObject) -> float | None:
    """What multiplies its scores. None if it has no `boost`, or one that is not such a number."""
    given = label.get("boost")
    if isinstance(given, bool) or not isinstance(given, int | float):
        return None
    return given if 1 / MAX_BOOST <= given <= MAX_BOOST else None


def is_found(vertex: JsonObject) -> bool:
    """Whether it has the words that it was found in, and is not yet given the full weight."""
    return isinstance(vertex.get("found"), str) and vertex.get("weight") not in (None, 1)


def split_denied(form: JsonObject, *, keeps_ends: bool) -> tuple[JsonObject, JsonObject]:
    """The `vertices` and `edges` that a JSON form claims, and those that it denies.

    A denied vertex takes its edges along. A denied edge takes its target along, if that has no
    other edge, unless the graph `keeps_ends`. Every vertex and edge must be a dictionary.
    """
    vertices, edges = form.get("vertices") or (), form.get("edges") or ()
    denied = {at for at, each in enumerate(vertices) if is_denied(each)}
    ids = {str(vertices[at].get("id")) for at in denied}
    kept: JsonObject = {"vertices": [], "edges": []}
    aside: JsonObject = {"vertices": [], "edges": []}
    for edge in edges:
        (aside if is_denied(edge) or _ends(edge) & ids else kept)["edges"].append(edge)
    targets = set()
    if not keeps_ends:
        targets = {str(edge["target"]) for edge in aside["edges"] if not _ends(edge) & ids}
        targets = targets.difference(*map(_ends, kept["edges"]))
    for at, vertex in enumerate(vertices):
        is_aside = at in denied or str(vertex.get("id")) in targets
        (aside if is_aside else kept)["vertices"].append(vertex)
    return kept, aside


def _ends(edge: JsonObject) -> set[str]:
    return {str(edge.get("source")), str(edge.get("target"))}


def has_denials(form: JsonObject) -> bool:
    """Whether a vertex or an edge is denied. Most labels have no key that could say so."""
    parts = *(form.get("vertices") or ()), *(form.get("edges") or ())
    for key in set[str]().union(*parts) - _USUAL_KEYS:
        if (test := denial_test(key)) and any(test(each[key]) for each in parts if key in each):
            return True
    return False


def set_aside_denied(label: JsonObject) -> JsonObject | None:
    """The label with what it denies under its key `absent`. None if it denies nothing."""
    if not has_denials(label):
        return None
    kept, aside = split_denied(label, keeps_ends=False)
    aside = {group: _aside(label, group) + parts for group, parts in aside.items()}
    rest = {key: each for key, each in label.items() if key != "edges"}
    return rest | _without_empty_edges(kept) | {"absent": _without_empty_edges(aside)}


def is_all_aside(label: JsonObject) -> bool:
    """Whether it has no vertices left, as one that had only denied ones is stored."""
    return (
        label.get("vertices") == [] and not label.get("edges") and bool(_aside(label, "vertices"))
    )


def _without_empty_edges(parts: JsonObject) -> JsonObject:
    return parts if parts["edges"] else {"vertices": parts["vertices"]}


def _aside(label: JsonObject, group: str) -> list[JsonObject]:
    aside = label.get("absent")
    parts = aside.get(group) if isinstance(aside, dict) else None
    return [each for each in parts if isinstance(each, dict)] if isinstance(parts, list) else []


def absent_vertices(label: JsonObject) -> list[JsonObject]:
    """Those that were set aside, and one for the term of each row under `negated`."""
    rows = label.get("negated")
    texts = [each for each in rows if isinstance(each, str)] if isinstance(rows, list) else []
    terms = [term for text in texts for term in (text, text.rpartition(" ")[2])]
    return _aside(label, "vertices") + [{"instance": term} for term in terms]


def label_norm(
    vertices: Sequence[JsonObject], impacts: Sequence[int], edges: Sequence[tuple[int, int, int]]
) -> int:
    """A found vertex counts in full, or its shorter label would win back what it loses."""
    pairs = zip(vertices, impacts, strict=True)
    return norm_of([FULL_IMPACT if is_found(each) else impact for each, impact in pairs], edges)
