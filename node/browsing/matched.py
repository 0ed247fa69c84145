"""The part of a label that a query matched.

A query's edge marks the label's edges that fit it under is-a, with their ends. If none does, it
marks those that fit once one of its three places is broadened, as little as will do. Any other
vertex of the query marks the vertices that fit it, or else the nearest that stood in for it.
What stands in is a broader or related concept itself, and never its other descendants: a sibling
is no match. It counts only where it earned the label some of its weight.

A set of the label's parts is an integer. It has a bit for each vertex, then one for each edge as
seen from its source, then one for each edge as seen from its target. A vertex comes with its edges.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import or_

from keynet.fragments.constraints import UNKNOWN, AnyOf, Wanted, options_of
from keynet.fragments.label_words import IndexedLabel
from keynet.fragments.lineages import SUBSTITUTE
from keynet.fragments.query import Query
from keynet.graph.packed import VALUE_FLAG, unpack
from keynet.graph.values import Value
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, ancestors
from keynet.operations.records import (
    MatchedPart,
)

#: What a broadened concept must earn, of an even share of the weight among the query's vertices.
_LEAST_SHARE = 0.25
_EVERYTHING = -1
#: Sets that may stand for one place of the query, best first, each with its factor.
Alternatives = list[tuple[float, int]]


def matched(query: Query, broaden: float, stored: IndexedLabel) -> MatchedPart:
    """Positions in the label's `vertices` and `edges`. The query's probes must be weighed."""
    label = _LabelParts(query, broaden, stored)
    places = [label.vertex(at) for at in range(len(query.constraints))]
    edges, vertices, placed = 0, 0, set[int]()
    for source, target, relation in query.draft.edges:
        if found := label.edge(places[source], places[target], relation, source == target):
            edges |= found
        placed.update(at for at in (source, target) if found or places[at][0][1] == _EVERYTHING)
    for at, alternatives in enumerate(places):
        if at not in placed:
            vertices |= next((parts for _, parts in alternatives if parts), 0)
    marked = _positions(edges, len(label.edges))
    ends = {end for at in marked for end in label.edges[at][:2]}
    return {"vertices": sorted(ends.union(_positions(vertices, label.size))), "edges": marked}


def _positions(parts: int, count: int) -> list[int]:
    digits = f"{parts & (1 << count) - 1:b}"
    return [at for at, digit in enumerate(reversed(digits)) if digit == "1"]


class _LabelParts:
    def __init__(self, query: Query, broaden: float, stored: IndexedLabel) -> None:
        self._query, self._broaden, self._vocabulary = query, broaden, query.vocabulary
        vertices, self.edges = unpack(stored[1])
        self.size, self._loops = len(vertices), 0
        own: dict[tuple[int, int], int] = defaultdict(int)
        parts = [1 << at for at in range(self.size)]
        for at, (source, target, relation) in enumerate(self.edges):
            parts[source] |= 1 << self.size + at
            parts[target] |= 1 << self.size + len(self.edges) + at
            own[RELATION, relation] |= 1 << at
            self._loops |= (source == target) << at
        self._values: dict[Value, int] = defaultdict(int)
        for (type_number, instance, _), part in zip(vertices, parts, strict=True):
            own[TYPE, type_number] |= part
            if instance & VALUE_FLAG:
                self._values[self._vocabulary.dictionary.value(instance ^ VALUE_FLAG)] |= part
            elif instance:
                own[INSTANCE, instance] |= part
        #: For a concept's code: the parts at each distance below it.
        self._below: dict[int, dict[int, int]] = defaultdict(dict)
        get = self._vocabulary.ontology.get
        for (kind, number), part in own.items():
            for above, far in ancestors(get(kind, number), get).items():
                rings = self._below[kind << 60 | above]
                rings[far] = rings.get(far, 0) | part
        self._earned: Counter[int] = Counter()
        total = 0
        for units, *_, places in query.probes.matched(*self._vocabulary.terms(stored))[0]:
            total += units
            for code in {place[2] for place in places}:
                self._earned[code] += units
        self._least = max(1.0, _LEAST_SHARE * total / max(len(query.constraints), 1))

    def _within(self, kind: int, number: int) -> int:
        return reduce(or_, self._below[kind << 60 | number].values(), 0)

    def _stand_ins(self, kind: int, number: int) -> Iterator[tuple[float, int]]:
        packed = self._vocabulary.substitutes[kind, number, self._broaden]
        _, *substitutes = SUBSTITUTE.iter_unpack(packed)
        left = sum(self._earned[code] for code, *_ in substitutes)
        for code, factor, *_ in substitutes:
            if left < self._least:
                return
            left -= self._earned[code]
            yield factor, self._below[code].get(0, 0)

    def vertex(self, at: int) -> Alternatives:
        type_number, wanted = self._query.draft.vertices[at][0], self._query.constraints[at]
        if not isinstance(wanted, AnyOf):
            return self._standing_for(type_number, wanted)
        fits = (self._standing_for(*each)[0][1] for each in options_of(type_number, wanted))
        return [(1.0, reduce(or_, fits))]

    def _standing_for(self, type_number: int, wanted: Wanted) -> Alternatives:
        typed = self._within(TYPE, type_number) if type_number else _EVERYTHING
        if isinstance(wanted, list):
            values = self._values.items()
            admitted = (part for value, part in values if any(c.admits(value) for c in wanted))
            fit = reduce(or_, admitted, 0)
            return [(1.0, typed & fit), (1.0, fit)]
        if wanted == UNKNOWN:
            return [(1.0, 0)]
        if wanted:
            fit = self._within(INSTANCE, wanted)
            return [(1.0, typed & fit), (1.0, fit), *self._stand_ins(INSTANCE, wanted)]
        return [(1.0, typed), *(self._stand_ins(TYPE, type_number) if type_number else ())]

    def edge(self, source: Alternatives, target: Alternatives, relation: int, is_loop: bool) -> int:
        relations = [(1.0, self._within(RELATION, relation)), *self._stand_ins(RELATION, relation)]
        places = [(relations, 0), (source, self.size), (target, self.size + len(self.edges))]
        if is_loop:
            places[2] = [(1.0, self._loops)], 0
        fits = [alternatives[0][1] >> shift for alternatives, shift in places]
        if found := fits[0] & fits[1] & fits[2]:
            return found
        best = 0.0, 0
        for at, (alternatives, shift) in enumerate(places):
            others = fits[at - 1] & fits[at - 2] & (1 << len(self.edges)) - 1
            candidates = ((factor, parts >> shift & others) for factor, parts in alternatives)
            best = max(best, next((candidate for candidate in candidates if candidate[1]), best))
        return best[1]
