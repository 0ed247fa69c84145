"""The atoms that read edges, types and derived tables."""

from __future__ import annotations

from itertools import count

from keynet.ontology.concept import TYPE
from keynet.patterns.catalog import Catalog
from keynet.patterns.logic import (
    EDGE,
    GRAPH,
    INTERNAL,
    LABEL,
    LABEL_VARIABLE,
    NO_INDEX,
    STORED_SOURCE,
    TYPED,
    Atom,
    Clause,
    OntologyPredicate,
    Predicate,
    Step,
)
from keynet.patterns.syntax import HIDDEN, Apply, Constant, Variable
from keynet.patterns.terms import Term, TermSet


def constant(term: Term) -> Constant:
    return Constant(TermSet((term,)))


class AtomBuilder:
    """Appends atoms to the clauses of one statement. Per graph, it joins them all on `GRAPH`."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._schema = catalog, catalog.ontology.schema
        self._variable_numbers = count()

    def fresh_variable(self, clause: Clause, allowed: TermSet | None = None) -> str:
        """A new hidden variable, which the clause restricts to `allowed` if that is given."""
        variable = f"{HIDDEN}c{next(self._variable_numbers)}"
        if allowed is not None:
            clause.restrictions.append((variable, allowed))
        return variable

    def subconcepts(self, kind: int, ancestor: int | None = None) -> TermSet:
        """The numbers of the types, or relations, in use at or below `ancestor`; or of them all."""
        in_use = sorted(self._catalog.concepts_in_use(kind))
        if ancestor is None:
            return TermSet(tuple(in_use))
        return TermSet(tuple(n for n in in_use if n and self._schema.is_a(kind, n, ancestor)))

    def add_predicate(self, clause: Clause, predicate: Predicate, *variables: str) -> Atom:
        """Add `predicate(variables…)`."""
        return self._add(clause, predicate, {f"c{at}": each for at, each in enumerate(variables)})

    def add_vertex(
        self,
        clause: Clause,
        variable: str,
        types: TermSet | None = None,
        *,
        type_variable: str | None = None,
    ) -> None:
        """Require a stored vertex with one of `types`, or any. `type_variable` gets its type."""
        number = self.fresh_variable(clause, self.subconcepts(TYPE) if types is None else types)
        self._add(clause, TYPED, {"node": variable, "type": number})
        if type_variable:
            self.add_predicate(clause, OntologyPredicate("types"), number, type_variable)

    def add_step(self, clause: Clause, step: Step, source: str, target: str) -> Atom:
        """Require an edge. The caller may add columns to its atom."""
        edges, undirected = step
        if not isinstance(edges, TermSet):
            return self._add(clause, edges, {"c0": source, "c1": target}, undirected)
        relation = self.fresh_variable(clause, edges)
        return self._add(clause, EDGE, {"s": source, "r": relation, "t": target}, undirected)

    def bind_graph(self, clause: Clause, *, with_label_variable: bool = False) -> None:
        """In a per-graph query, see that `GRAPH` is bound: to the one graph, or to each label.

        `with_label_variable` also binds `?label` to each label's id.
        """
        if (graph := self._catalog.graph) is not None:
            clause.filters.append(Apply("=", (Variable(GRAPH), constant(graph))))
        elif self._catalog.per_graph and (
            with_label_variable or GRAPH not in clause.atom_variables()
        ):
            label = LABEL_VARIABLE if with_label_variable else self.fresh_variable(clause)
            clause.atoms.append(Atom(LABEL, {"g": GRAPH, "id": label}))

    def _add(
        self,
        clause: Clause,
        table: str | Predicate,
        columns: dict[str, str],
        undirected: bool = False,
    ) -> Atom:
        if self._catalog.per_graph and not isinstance(table, OntologyPredicate):
            columns["g"] = GRAPH
        clause.atoms.append(atom := Atom(table, columns, undirected))
        return atom


def trail_of(atom: Atom, clause: Clause, atoms: AtomBuilder) -> Apply:
    """The trail of the one edge that the atom matches. Each such edge becomes a match."""
    columns, is_stored = atom.columns, atom.table == EDGE
    own = ("r", "i", "e") if is_stored else ()
    for column in own + (STORED_SOURCE,) * atom.undirected:
        if column not in columns:
            columns[column] = atoms.fresh_variable(clause)
        clause.match_key.append(columns[column])
    ends = ("s", "t") if is_stored else ("c0", "c1")
    start = STORED_SOURCE if atom.undirected else ends[0]
    parts = [Variable(columns[column]) for column in (start, *ends, *own)]
    derived = () if is_stored else map(constant, (0, NO_INDEX, 0))
    return Apply(f"{INTERNAL}edge", (*parts, *derived))
