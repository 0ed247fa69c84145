"""The recursive clauses of a repeated edge.

Without a named path only the ends are kept, so no walk is ever listed: each round of the fixpoint
adds the pairs that are one hop further apart.
"""

from __future__ import annotations

from keynet.graph.values import NUMBER, ValueRange
from keynet.patterns.binder.atoms import AtomBuilder, constant, trail_of
from keynet.patterns.catalog import Catalog
from keynet.patterns.logic import INTERNAL, Clause, TransitiveClosure
from keynet.patterns.syntax import Apply, Expression, Variable
from keynet.patterns.terms import TermSet


def closure_clauses(
    closure: TransitiveClosure, catalog: Catalog, *, from_target: bool
) -> list[Clause]:
    """The clause of the shortest paths, and the one that makes a path longer.

    That adds a step at its end, which suits a known source; or at its start, `from_target`.
    """
    atoms = AtomBuilder(catalog)
    clauses = [_first(closure, atoms), _longer(closure, atoms, from_target)]
    for clause in clauses:
        atoms.bind_graph(clause)
    return clauses


def _head(closure: TransitiveClosure) -> list[str]:
    return ["source", "target", "hops", "trail"][
        : 2 if closure.is_plain else 3 + bool(closure.paths)
    ]


def _assign(clause: Clause, variable: str, value: Expression) -> None:
    if variable in clause.head:
        clause.filters.append(Apply("=", (Variable(variable), value)))


def _first(closure: TransitiveClosure, atoms: AtomBuilder) -> Clause:
    clause = Clause(head=_head(closure))
    if closure.hops.least:
        step = atoms.add_step(clause, closure.step, "source", "target")
        if closure.paths:
            _assign(clause, "trail", trail_of(step, clause, atoms))
    else:
        atoms.add_vertex(clause, "source")
        _assign(clause, "target", Variable("source"))
        _assign(clause, "trail", constant(b""))
    _assign(clause, "hops", constant(min(closure.hops.least, 1)))
    return clause


def _longer(closure: TransitiveClosure, atoms: AtomBuilder, from_target: bool) -> Clause:
    clause, (least, most) = Clause(head=_head(closure)), closure.hops
    first, second = ("source", "middle"), ("middle", "target")
    known, new = (second, first) if from_target else (first, second)
    atoms.add_predicate(
        clause, closure, *[*known, "hops so far", "trail so far"][: len(clause.head)]
    )
    step = atoms.add_step(clause, closure.step, *new)
    so_far = Variable("hops so far")
    hops = Apply("+", (so_far, constant(1)))
    if most is not None:
        below_most = TermSet(conditions=(ValueRange(NUMBER, None, most - 1),))
        clause.restrictions.append((so_far.name, below_most))
    elif not (closure.paths or closure.is_keyed_by_ends):  # counting stops, so that cycles end
        hops = Apply("case when", (Apply("<", (so_far, constant(least))), hops, so_far))
    _assign(clause, "hops", hops)
    if closure.paths:
        parts = Variable("trail so far"), trail_of(step, clause, atoms)
        _assign(clause, "trail", Apply(f"{INTERNAL}joined", parts[:: -1 if from_target else 1]))
    if closure.paths == "all shortest":
        atoms.add_predicate(clause, closure._replace(paths="shortest"), *clause.head[:3])
    return clause
