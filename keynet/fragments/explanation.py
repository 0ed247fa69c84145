"""Why a label matched: each probe that it has, in the notation, with what it added."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from keynet.fragments.given import IS_DENIED
from keynet.fragments.kernel import SHAPE_NAMES
from keynet.fragments.label_words import IndexedLabel
from keynet.fragments.lineages import NUMBER_MASK
from keynet.fragments.query import Query
from keynet.fragments.word_probes import searched_words
from keynet.graph.form import text_of
from keynet.graph.notation import literal_text, term
from keynet.graph.packed import VALUE_FLAG, unpack
from keynet.graph.values import VALUE_KIND
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.text.snippets import Snippet, snippet

#: How much each kind of concept says, for listing the most specific fragment first.
_DETAIL = {0: 0, TYPE: 1, RELATION: 2, INSTANCE: 4, VALUE_KIND: 4}


class Reason(NamedTuple):
    """A fragment of the query that a label has."""

    fragment: str
    #: Its share of the result's weight.
    weight: float
    #: What broadening put in place of the query's own concept, if anything.
    substitution: str | None


def explain(query: Query, label: IndexedLabel, weight: float) -> list[Reason]:
    """The reasons that a label matches a query whose probes are weighed: direct ones first.

    They add up to its `weight`. A fragment that the user wrote is listed even where it added
    nothing, and takes in the broader forms that it implies. What is denied takes weight away.
    """

    def name(element: int, code: int) -> str:
        if code >> 60 == VALUE_KIND:
            return literal_text(query.draft.vertices[element][3] or {})
        concept = query.vocabulary.ontology.get(code >> 60, code & NUMBER_MASK) if code else None
        return term(concept.name or concept.id) if concept else ""

    reasons: dict[str, Reason] = {}
    detail: dict[str, int] = {}
    fragments, given = query.probes.matched(*query.vocabulary.terms(label))
    direct = {_as_asked(*each[1:]) for each in fragments if all(s[1] == s[2] for s in each[4])}
    for units, times, shape, outward, slots in fragments:
        substitution = None
        if _as_asked(times, shape, outward, slots) in direct:
            slots = [(element, asked, asked, 1.0) for element, asked, _, _ in slots]
        for element, asked, probed, factor in slots:
            if asked != probed:
                substitution = f"{name(element, probed)} for {name(element, asked)}, ×{factor:.2f}"
        if units or not substitution:
            names = [name(element, probed) for element, _, probed, _ in slots]
            text = _notation(SHAPE_NAMES[shape], outward, names)
            text = f"at least {times} of {text}" if times > 1 else text
            earlier = reasons[text].weight if text in reasons else 0.0
            reasons[text] = Reason(text, earlier + units, substitution)
            detail[text] = sum(_DETAIL[probed >> 60] for _, _, probed, _ in slots)
    added: dict[str, float] = defaultdict(float)
    matched = [(query.given[at], own * impact) for at, own, impact in given]
    for probe, units in matched:
        if not probe.flags & IS_DENIED:
            added[probe.text] += units
    whole = sum(each.weight for each in reasons.values()) + sum(added.values())
    for probe, _ in matched:
        if probe.flags & IS_DENIED:
            added[probe.text] -= whole * probe.boost
    listed = [*reasons.values(), *(Reason(text, units, None) for text, units in added.items())]
    unit = weight / (sum(each.weight for each in listed) or 1)

    def order(reason: Reason) -> tuple[bool, bool, float, int, str]:
        text, units, substitution = reason
        return units <= 0, bool(substitution), -units, -detail.get(text, 0), text

    return [each._replace(weight=each.weight * unit) for each in sorted(listed, key=order)]


def _as_asked(
    times: int, shape: int, outward: int, slots: list[tuple[int, int, int, float]]
) -> tuple[int, ...]:
    return times, shape, outward, *(asked for _, asked, _, _ in slots)


def snippet_of(query: Query, label: IndexedLabel) -> Snippet | None:
    """From the label's text; or else its title, or one of its text values."""
    vocabulary, (_, packed, _, title, _, body) = query.vocabulary, label
    weights = {
        word.stem: float(len(word.word))  # long words tend to be rare
        for term in query.draft.terms
        if not term.absent
        for word in searched_words(term, vocabulary)
    }

    def texts() -> Iterator[str]:
        yield text_of(json.loads(body)) if body else ""
        yield title or ""
        for _, number, _ in unpack(packed)[0]:
            if number & VALUE_FLAG:
                payload = vocabulary.dictionary.value(number ^ VALUE_FLAG)[1]
                yield payload if isinstance(payload, str) else ""

    return snippet(texts(), weights, vocabulary.analyzer) if weights else None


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
