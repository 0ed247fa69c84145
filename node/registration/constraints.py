"""What `--strict` asks of the edges of one label or named graph.

A relation's domain, range and cardinalities also hold for the relations below it, and the edges of
those count towards its cardinalities.
"""

from __future__ import annotations

from collections.abc import Sequence

from keynet.errors import InputError
from keynet.graph.form import DraftEdge, blame
from keynet.ontology.concept import RELATION, TYPE, Concept, listing
from keynet.ontology.schema import Schema
from keynet.suggestions import quoted


def check_edges(
    schema: Schema,
    types: Sequence[int],
    edges: Sequence[DraftEdge],
    indexes: Sequence[int | None],
) -> None:
    """Refuse the first edge that breaks a constraint.

    An edge is its source's and target's position in `types`, and its relation's number. `types`
    has 0 for a vertex with no type, and `indexes` has None for an edge with no index.
    """
    #: For each source type, target type and relation that passed: the bounds on such edges.
    passed: dict[tuple[int, int, int], list[_Cardinality]] = {}
    bounds: dict[int, list[_Cardinality]] = {}
    #: For each source, relation and index: the one target that it may have.
    slots: dict[tuple[int, int, int], int] = {}
    for at, ((source, target, number), index) in enumerate(zip(edges, indexes, strict=True)):
        try:
            shape = types[source], types[target], number
            if (applicable := passed.get(shape)) is None:
                applicable = passed[shape] = []
                for relation in schema.lineage(RELATION, number):
                    _check_end(schema, relation, "domain", relation.domain, shape[0])
                    _check_end(schema, relation, "range", relation.range, shape[1])
                    if relation.number not in bounds:
                        bounds[relation.number] = _cardinalities(relation)
                    applicable += bounds[relation.number]
            for bound in applicable:
                bound.count(source, target)
            if index is not None and slots.setdefault((source, number, index), target) != target:
                name = f"{schema.get(RELATION, number).id}[{index}]"
                raise InputError(
                    f"{quoted(name)} leads from one vertex to two",
                    "Give each of these edges its own index.",
                )
        except InputError as error:
            raise blame(error, "edges", at, "type") from None


def _check_end(
    schema: Schema, relation: Concept, side: str, allowed: tuple[int, ...], type_number: int
) -> None:
    if allowed and not (
        type_number and any(schema.is_a(TYPE, type_number, each) for each in allowed)
    ):
        what = schema.get(TYPE, type_number).id if type_number else "a vertex with no type"
        raise InputError(
            f"{what} is outside the {side} of {quoted(relation.id)}",
            f"Its {side} is {listing([schema.get(TYPE, each) for each in allowed])}.",
        )


class _Cardinality:
    """One cardinality of one relation, with the vertices that count against it so far."""

    def __init__(self, relation: Concept, end: str, limit: int) -> None:
        self._relation, self._end, self._limit = relation, end, limit
        self._pairs: set[tuple[int, int]] = set()
        self._counts: dict[int, int] = {}

    def count(self, source: int, target: int) -> None:
        if (source, target) in self._pairs:
            return
        self._pairs.add((source, target))
        vertex = source if self._end == "target" else target
        self._counts[vertex] = count = self._counts.get(vertex, 0) + 1
        if count > self._limit:
            raise InputError(
                f"a vertex has {count:,} {self._end}s by {quoted(self._relation.id)}, "
                f"which allows {self._limit:,}",
                f"Take an edge out, or raise the relation's max_{self._end}s.",
            )


def _cardinalities(relation: Concept) -> list[_Cardinality]:
    stated = {"target": relation.max_targets, "source": relation.max_sources}
    return [_Cardinality(relation, end, limit) for end, limit in stated.items() if limit]
