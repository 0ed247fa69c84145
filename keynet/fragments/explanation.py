"""Why a label matched: each probe that it has, in the notation, with what it added."""

from __future__ import annotations

from typing import NamedTuple

from keynet.fragments.kernel import SHAPE_NAMES
from keynet.fragments.lineages import NUMBER_MASK
from keynet.fragments.query import Query
from keynet.graph.notation import literal_text, term
from keynet.graph.values import VALUE_KIND
from keynet.ontology.concept import INSTANCE, RELATION, TYPE

#: How much each kind of concept says, for listing the most specific fragment first.
_DETAIL = {0: 0, TYPE: 1, RELATION: 2, INSTANCE: 4, VALUE_KIND: 4}


class Reason(NamedTuple):
    """A fragment of the query that a label has."""

    fragment: str
    #: Its share of the result's weight.
    weight: float
    #: What broadening put in place of the query's own concept, if anything.
    substitution: str | None


def explain(query: Query, packed: bytes, weight_per_unit: float) -> list[Reason]:
    """The reasons that a packed label matches a query whose probes are weighed, heaviest first.

    `weight_per_unit` turns a part of the label's sum into a part of its reported weight. A fragment
    that the user wrote is listed even where it added nothing.
    """

    def name(element: int, code: int) -> str:
        if code >> 60 == VALUE_KIND:
            return literal_text(query.draft.vertices[element][3] or {})
        concept = query.vocabulary.ontology.get(code >> 60, code & NUMBER_MASK) if code else None
        return term(concept.name or concept.id) if concept else ""

    reasons: dict[str, Reason] = {}
    detail: dict[str, int] = {}
    terms = query.vocabulary.fragmenter.terms(packed)
    for units, times, shape, outward, slots in query.probes.matched(*terms):
        substitution = None
        for element, asked, probed, factor in slots:
            if asked != probed:
                substitution = f"{name(element, probed)} for {name(element, asked)}, ×{factor:.2f}"
        if units or not substitution:
            names = [name(element, probed) for element, _, probed, _ in slots]
            text = _notation(SHAPE_NAMES[shape], outward, names)
            text = f"at least {times} of {text}" if times > 1 else text
            earlier = reasons[text].weight if text in reasons else 0.0
            reasons[text] = Reason(text, earlier + units * weight_per_unit, substitution)
            detail[text] = sum(_DETAIL[probed >> 60] for _, _, probed, _ in slots)
    return sorted(
        reasons.values(), key=lambda each: (-each.weight, -detail[each.fragment], each.fragment)
    )


def _notation(shape: str, outward: int, names: list[str]) -> str:
    """A fragment in the notation, from the names in its five slots."""
    if shape == "vertex":
        return f"({': '.join(filter(None, names[:2]))})"
    if shape == "edge":
        return f"({names[0]}) -[{names[1]}]-> ({names[2]})"
    if shape == "loop":
        return f"({f'?a {names[0]}'.strip()}) -[{names[1]}]-> (?a)"
    first, second = (names[1:3], outward & 1), (names[3:5], outward >> 1)
    if first[1] and not second[1]:
        first, second = second, first
    (left_relation, left), (right_relation, right) = first[0], second[0]
    if shape == "pair":
        left, right = f"?a {left}", "?a"
    into = f"<-[{left_relation}]-" if first[1] else f"-[{left_relation}]->"
    onward = f"-[{right_relation}]->" if second[1] else f"<-[{right_relation}]-"
    return f"({left}) {into} ({names[0]}) {onward} ({right})"
