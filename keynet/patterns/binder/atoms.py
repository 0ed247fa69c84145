"""The atoms that read edges, types and derived tables."""

from __future__ import annotations

from itertools import count

from keynet.ontology.concept import TYPE
from keynet.patterns.catalog import Catalog
from keynet.patterns.logic import (
    EDGE,
    GRAPH,
    LABEL,
    LABEL_VARIABLE,
    TYPED,
    Atom,
    Clause,
    OntologyPredicate,
    Predicate,
)
from keynet.patterns.syntax import HIDDEN, Apply, Constant, Variable
from keynet.patterns.terms import TermSet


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

    def add_predicate(self, clause: Clause, predicate: Predicate, *variables: str) -> None:
        """Add `predicate(variables…)`."""
        self._add(clause, predicate, {f"c{at}": each for at, each in enumerate(variables)})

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

    def add_edge(self, clause: Clause, source: str, target: str, relations: TermSet) -> Atom:
        """Require a stored edge with one of `relations`. The caller may add columns to its atom."""
        relation = self.fresh_variable(clause, relations)
        return self._add(clause, EDGE, {"s": source, "r": relation, "t": target})

    def bind_graph(self, clause: Clause, *, with_label_variable: bool = False) -> None:
        """In a per-graph query, see that `GRAPH` is bound: to the one graph, or to each label.

        `with_label_variable` also binds `?label` to each label's id.
        """
        if (graph := self._catalog.graph) is not None:
            clause.filters.append(Apply("=", (Variable(GRAPH), Constant(TermSet((graph,))))))
        elif self._catalog.per_graph and (
            with_label_variable or GRAPH not in clause.atom_variables()
        ):
            label = LABEL_VARIABLE if with_label_variable else self.fresh_variable(clause)
            clause.atoms.append(Atom(LABEL, {"g": GRAPH, "id": label}))

    def _add(self, clause: Clause, table: str | Predicate, columns: dict[str, str]) -> Atom:
        if self._catalog.per_graph and not isinstance(table, OntologyPredicate):
            columns["g"] = GRAPH
        clause.atoms.append(atom := Atom(table, columns))
        return atom
