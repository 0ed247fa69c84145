"""The order of a clause's joins. SQLite cannot tell one relation's size from another's."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from keynet.patterns.logic import GRAPH, Atom, Clause, computable

#: Orders are tried from this many of the smallest atoms.
_STARTS = 6
#: A look-up in an index costs about as much as reading this many rows.
_SEEK = 4.0
#: The share of rows that pass a further join column.
_FURTHER = 0.1


class Size(NamedTuple):
    #: The rows within the atom's limits.
    rows: float
    #: For each column, how many of those rows one of its values has.
    fans: Mapping[str, float]


def order(
    clause: Clause, bound: Collection[str], measure: Callable[[Atom], Size], first: Atom | None
) -> list[Atom]:
    """From each of a few starts, always take the atom that multiplies the rows least.

    `first`, if given, leads. Its size changes from round to round, so it is not measured.
    """
    atoms = clause.atoms
    if len(atoms) < 2 or (first and len(atoms) == 2):
        return sorted(atoms, key=lambda atom: atom is not first)
    sizes = [Size(1, dict.fromkeys(a.columns, 1)) if a is first else measure(a) for a in atoms]
    given = computable(clause.tests, bound)

    def fan(at: int, known: set[str]) -> float:
        rows, fans = sizes[at]
        joined = {name: fans[c] for c, name in atoms[at].columns.items() if name in known}
        further = len(joined.keys() - {GRAPH}) - 1
        return min([rows, *joined.values()]) * _FURTHER ** max(further, 0)

    def follow(start: int) -> tuple[float, list[int]]:
        taken, left, known = list[int](), set(range(len(atoms))), given
        cost, rows = 0.0, 1.0
        while left:
            at = min(left, key=lambda each: (fan(each, known), each)) if taken else start
            share = fan(at, known)
            cost, rows = cost + rows * (_SEEK + share), rows * share
            known = computable(clause.tests, known.union(atoms[at].columns.values()))
            taken.append(at)
            left.remove(at)
        return cost, taken

    starts = sorted(range(len(atoms)), key=lambda at: (atoms[at] is not first, fan(at, given)))
    _, best = min(map(follow, starts[: 1 if first else _STARTS]))
    return [atoms[at] for at in best]
