"""Greedy, cost-based join ordering.

All edges are in one table, so SQLite's statistics cannot tell a rare relation from a common one.
The order is chosen here instead, from cardinalities that are estimated for each atom.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from keynet.patterns.logic import GRAPH, Atom, computable
from keynet.patterns.syntax import Expression

#: An order is tried from each of this many of the smallest atoms.
_MAX_STARTS = 6
#: A look-up in an index costs about as much as reading this many rows.
_SEEK_COST = 4.0
#: The fraction of rows that is assumed to pass each join column after the first.
_EXTRA_JOIN_SELECTIVITY = 0.1


class CardinalityEstimate(NamedTuple):
    """An estimate for one atom."""

    #: How many rows meet its restrictions.
    rows: float
    #: For each column, how many of those rows share one value, on average.
    fanouts: Mapping[str, float]


def order_joins(
    atoms: list[Atom],
    filters: list[Expression],
    bound: Collection[str],
    estimate: Callable[[Atom], CardinalityEstimate],
    delta: Atom | None,
) -> list[Atom]:
    """The atoms in the cheapest order found, outermost loop first.

    From each of a few starts, the atom with the least fanout is always joined next. `bound` are the
    variables of an enclosing query, and the `filters` may compute more. A `delta` atom comes first
    and is not estimated, since its size changes with each round of a fixpoint.
    """
    if len(atoms) < 2 or (delta and len(atoms) == 2):
        return sorted(atoms, key=lambda atom: atom is not delta)
    cardinalities = [
        CardinalityEstimate(1, dict.fromkeys(atom.columns, 1)) if atom is delta else estimate(atom)
        for atom in atoms
    ]
    bound_at_start = computable(filters, bound)

    def fanout(position: int, known: set[str]) -> float:
        """How many rows the atom gives for each row so far, which binds the `known` variables."""
        rows, fanouts = cardinalities[position]
        columns = atoms[position].columns
        joined = {name: fanouts[column] for column, name in columns.items() if name in known}
        extra_joins = len(joined.keys() - {GRAPH}) - 1
        return min([rows, *joined.values()]) * _EXTRA_JOIN_SELECTIVITY ** max(extra_joins, 0)

    def greedy_order(start: int) -> tuple[float, list[int]]:
        """The cost of the greedy order that begins with this atom, and that order."""
        order, remaining, known = list[int](), set(range(len(atoms))), bound_at_start
        cost, rows = 0.0, 1.0
        while remaining:
            best = min(remaining, key=lambda each: (fanout(each, known), each)) if order else start
            factor = fanout(best, known)
            cost, rows = cost + rows * (_SEEK_COST + factor), rows * factor
            known = computable(filters, known.union(atoms[best].columns.values()))
            order.append(best)
            remaining.remove(best)
        return cost, order

    starts = sorted(
        range(len(atoms)), key=lambda each: (atoms[each] is not delta, fanout(each, bound_at_start))
    )
    _, cheapest = min(map(greedy_order, starts[: 1 if delta else _MAX_STARTS]))
    return [atoms[position] for position in cheapest]
