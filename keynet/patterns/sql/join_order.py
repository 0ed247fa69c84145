"""Greedy, cost-based join ordering, and the places at which rows are merged on the way.

All edges are in one table, so SQLite's statistics cannot tell a rare relation from a common one.
The order is chosen here instead, from cardinalities that are estimated for each atom.

Once no later atom or output needs a variable, the rows that differ only in it can be merged: a
*cut*. With a cut before each hop, the ends of six hops cost six joins and not a row for each walk.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from keynet.patterns.logic import EQUALS, GRAPH, TYPED, Atom, as_assignment, computable
from keynet.patterns.syntax import Expression, variables_in

#: An order is tried from each of this many of the smallest atoms.
_MAX_STARTS = 6
#: A look-up in an index costs about as much as reading this many rows. So does merging a row.
_SEEK_COST = 4.0
#: The fraction of rows that is assumed to pass each join column after the first.
_EXTRA_JOIN_SELECTIVITY = 0.1
#: A fanout above this makes a join one that multiplies rows.
_MULTIPLYING = 1.5
#: Joins meet at hubs, so where many rows meet many there are far more than averages suggest.
_SKEW = 8.0
#: Rows are counted early if that leaves no more than one in so many.
_GREAT_REDUCTION = 100
#: A join that is expected to give fewer rows than this is not worth a cut.
_MIN_ROWS_TO_CUT = 1_000


class CardinalityEstimate(NamedTuple):
    """An estimate for one atom."""

    #: How many rows meet its restrictions.
    rows: float
    #: For each column, how many of those rows share one value, on average.
    fanouts: Mapping[str, float]


class Projection(NamedTuple):
    """What is wanted of the joined rows, which decides where they may be merged."""

    #: The variables that are used after the joins.
    needed: set[str]
    #: If the matches are counted, the variables that identify one.
    counted_by: set[str] | None = None
    #: A variable of which only the number of distinct values is wanted. A set may hold them.
    gathered: str | None = None


class JoinPlan(NamedTuple):
    #: The outermost loop first.
    atoms: list[Atom]
    #: For the position of each atom that has a cut before it, whether that gathers the set.
    cuts: dict[int, bool]


#: A plan's cost, the positions of its atoms, and its cuts.
_Candidate = tuple[float, list[int], dict[int, bool]]


def order_joins(
    atoms: list[Atom],
    filters: list[Expression],
    bound: Collection[str],
    estimate: Callable[[Atom], CardinalityEstimate],
    delta: Atom | None = None,
    projection: Projection | None = None,
) -> JoinPlan:
    """The cheapest plan found. It has cuts only if there is a `projection`.

    From each of a few starts, the atom with the least fanout is always joined next. `bound` are the
    variables of an enclosing query, and the `filters` may compute more. A `delta` atom comes first
    and is not estimated, since its size changes with each round of a fixpoint.
    """
    if len(atoms) < 2 or (delta and len(atoms) == 2):
        return JoinPlan(sorted(atoms, key=lambda atom: atom is not delta), {})
    estimates = [
        CardinalityEstimate(1, dict.fromkeys(atom.columns, 1)) if atom is delta else estimate(atom)
        for atom in atoms
    ]
    search = _OrderSearch(atoms, estimates, filters, bound, projection)
    starts = sorted(
        range(len(atoms)),
        key=lambda each: (atoms[each] is not delta, search.fanout(each, search.known_at_start)),
    )
    best: _Candidate = math.inf, [], {}
    for start in starts[: 1 if delta else _MAX_STARTS]:
        best = search.greedy_plan(start, best[0]) or best
    _, order, cuts = best
    return JoinPlan([atoms[position] for position in order], cuts)


class _OrderSearch:
    def __init__(
        self,
        atoms: list[Atom],
        estimates: list[CardinalityEstimate],
        filters: list[Expression],
        bound: Collection[str],
        projection: Projection | None,
    ) -> None:
        self._atoms, self._estimates, self._projection = atoms, estimates, projection
        self._filters = filters
        self._links = [each for each in filters if each[0] == EQUALS]
        self.known_at_start = computable(filters, bound)

    def fanout(self, position: int, known: set[str]) -> float:
        """How many rows the atom gives for each row so far, which binds the `known` variables."""
        if self._links:
            links = (as_assignment(each, known, (EQUALS,)) for each in self._links)
            known = known | {link.variable for link in links if link}
        rows, fanouts = self._estimates[position]
        least, joined = rows, set()
        for column, name in self._atoms[position].columns.items():
            if name in known:
                least = min(least, fanouts.get(column, rows))
                joined.add(name)
        extra_joins = len(joined) - (GRAPH in joined) - 1
        return least * _EXTRA_JOIN_SELECTIVITY**extra_joins if extra_joins > 0 else least

    def greedy_plan(self, start: int, to_beat: float) -> _Candidate | None:
        """The greedy order that begins with this atom, unless it costs `to_beat` or more."""
        order, remaining, known = list[int](), set(range(len(self._atoms))), self.known_at_start
        cost, rows, cuts = 0.0, 1.0, dict[int, bool]()
        varying: set[str] = set()  # bound since the last cut, with several terms for the others'
        while remaining:
            factor, best = min(
                (self.fanout(at, known), at) for at in (remaining if order else [start])
            )
            atom = self._atoms[best]
            is_large = rows * factor > _MIN_ROWS_TO_CUT
            if self._projection and is_large and (known - {GRAPH}) & {*atom.columns.values()}:
                may_gather = not cuts and sum(self._atoms[at].table != TYPED for at in order) == 1
                live, gathers = self._live(known, remaining, may_gather=may_gather)
                size = math.prod(map(self._distinct_terms, live))
                is_great = (
                    self._projection.counted_by is not None and rows > _GREAT_REDUCTION * size
                )
                if self._merges(order, varying, live) and (factor > _MULTIPLYING or is_great):
                    cuts[len(order)], varying = gathers, varying & live
                    cost, rows = cost + rows * (1 if is_great else _SEEK_COST), min(rows, size)
                elif factor > _MULTIPLYING and self._has_repeats(order, atom, known):
                    factor *= _SKEW
            cost, rows = cost + rows * (_SEEK_COST + factor), rows * factor
            if cost > to_beat:
                return None
            if rows > 1:
                ends = (atom.columns.get(column) for column in ("s", "t", "c0", "c1", "node"))
                varying.update(name for name in ends if name and name not in known)
            known = computable(self._filters, known.union(atom.columns.values()))
            order.append(best)
            remaining.remove(best)
        cost += rows * _SEEK_COST if self._projection else 0
        return (cost, order, cuts) if cost < to_beat or to_beat == math.inf else None

    def _live(
        self, known: set[str], remaining: set[int], *, may_gather: bool
    ) -> tuple[set[str], bool]:
        """The known variables that are still needed, and whether the gathered one is not."""
        assert self._projection
        needed, _, gathered = self._projection
        later = needed.union(*(self._atoms[at].columns.values() for at in remaining))
        for condition in self._filters:
            if not (used := {each.name for each in variables_in(condition)}) <= known:
                later |= used
        live = (known & later) - self.known_at_start
        gathers = may_gather and gathered in known and gathered not in later
        if gathered in known and gathered and not gathers:
            live.add(gathered)
        return live, gathers

    def _distinct_terms(self, variable: str) -> float:
        counts = (
            min(rows, rows / fanouts[column])
            for atom, (rows, fanouts) in zip(self._atoms, self._estimates, strict=True)
            for column, name in atom.columns.items()
            if name == variable and column in fanouts
        )
        return max(min(counts, default=math.inf), 1)

    def _merges(self, order: list[int], varying: set[str], live: set[str]) -> bool:
        """Whether a cut is allowed, and one term of a live variable has several of a dead one."""
        assert self._projection
        counted_by, dead = self._projection.counted_by, varying - live
        stored = {name for at in order for name in self._atoms[at].columns.values()}
        if not dead or (counted_by is not None and not live & stored <= counted_by):
            return False
        return any(self._is_many_to(at, live, dead) for at in order)

    def _has_repeats(self, order: list[int], atom: Atom, known: set[str]) -> bool:
        """Whether the rows so far have many for one term of what the atom is joined on."""
        joined = known.intersection(atom.columns.values())
        return any(self._is_many_to(at, joined, known - joined) for at in order)

    def _is_many_to(self, position: int, one: set[str], many: set[str]) -> bool:
        columns, fanouts = self._atoms[position].columns, self._estimates[position].fanouts
        return not many.isdisjoint(columns.values()) and any(
            name in one and name != GRAPH and fanouts.get(column, 1) > _MULTIPLYING
            for column, name in columns.items()
        )
