"""Why a label matched: each probe that it has, in the notation, with what it added."""

from __future__ import annotations

from keynet.fragments.kernel import SHAPES
from keynet.fragments.lineages import NUMBER_MASK
from keynet.fragments.query import Query
from keynet.graph.notation import literal_text, term
from keynet.graph.values import VALUE_KIND
from keynet.ontology.concept import INSTANCE, RELATION, TYPE

#: The fragment, its share of the result's weight, and its substitution or None.
Reason = tuple[str, float, str | None]
#: How much each kind of concept says, for listing the most telling fragment first.
_DETAIL = {0: 0, TYPE: 1, RELATION: 2, INSTANCE: 4, VALUE_KIND: 4}


def explain(query: Query, packed: bytes, weight_per_unit: float) -> list[Reason]:
    """Greatest first. A fragment that the user wrote is listed even where it added nothing."""

    def name(element: int, code: int) -> str:
        if code >> 60 == VALUE_KIND:
            return literal_text(query.draft.vertices[element][3] or {})
        concept = query.vocabulary.ontology.get(code >> 60, code & NUMBER_MASK) if code else None
        return term(concept.name or concept.id) if concept else ""

    reasons: dict[str, Reason] = {}
    detail: dict[str, int] = {}
    terms = query.vocabulary.fragmenter.terms(packed)
    for units, times, shape, outward, places in query.probes.matched(*terms):
        substitution = None
        for element, asked, probed, factor in places:
            if asked != probed:
                substitution = f"{name(element, probed)} for {name(element, asked)}, ×{factor:.2f}"
        if units or not substitution:
            text = _fragment(SHAPES[shape], outward, [name(at[0], at[2]) for at in places])
            text = f"at least {times} of {text}" if times > 1 else text
            earlier = reasons[text][1] if text in reasons else 0.0
            reasons[text] = text, earlier + units * weight_per_unit, substitution
            detail[text] = sum(_DETAIL[at[2] >> 60] for at in places)
    return sorted(reasons.values(), key=lambda reason: (-reason[1], -detail[reason[0]], reason[0]))


def _fragment(shape: str, outward: int, names: list[str]) -> str:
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
