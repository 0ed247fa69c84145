"""Adding tables to a clause, as the scope needs them."""

from __future__ import annotations

from itertools import count

from keynet.patterns.binder.words import Catalog
from keynet.patterns.logic import (
    EDGE,
    GRAPH,
    LABEL,
    TYPED,
    Among,
    Atom,
    Clause,
    Predicate,
)
from keynet.patterns.syntax import HIDDEN, Apply, Constant, Variable

#: Where each label is taken apart, this variable is the label's id.
LABEL_VARIABLE = "label"


class Joiner:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._schema = catalog, catalog.ontology.schema
        self._numbers = count()

    def _fresh(self, clause: Clause, among: Among | None = None) -> str:
        variable = f"{HIDDEN}c{next(self._numbers)}"
        if among is not None:
            clause.limits.append((variable, among))
        return variable

    def _join(self, clause: Clause, table: str | Predicate, **columns: str) -> None:
        is_schema = isinstance(table, Predicate) and table.kind == "schema"
        if self._catalog.apart and not is_schema:
            columns["g"] = GRAPH
        clause.atoms.append(Atom(table, columns))

    def derived(self, clause: Clause, predicate: Predicate, *variables: str) -> None:
        self._join(clause, predicate, **{f"c{at}": each for at, each in enumerate(variables)})

    def below(self, kind: int, general: int | None) -> Among:
        """The types or relations in use that are the general one, or lie below it."""
        used = sorted(self._catalog.used(kind))
        if general is None:
            return Among(tuple(used))
        return Among(tuple(n for n in used if n and self._schema.is_a(kind, n, general)))

    def typed(self, clause: Clause, variable: str, types: Among, name: str | None = None) -> None:
        number = self._fresh(clause, types)
        self._join(clause, TYPED, node=variable, type=number)
        if name:
            self.derived(clause, Predicate("schema", "types"), number, name)

    def stored(self, clause: Clause, source: str, target: str, relations: Among) -> dict[str, str]:
        self._join(clause, EDGE, s=source, r=self._fresh(clause, relations), t=target)
        return clause.atoms[-1].columns

    def scoped(self, clause: Clause, labelled: bool = False) -> Clause:
        """Bind the graph, where graphs are taken apart."""
        if (graph := self._catalog.graph) is not None:
            clause.tests.append(Apply("=", (Variable(GRAPH), Constant(Among((graph,))))))
        elif self._catalog.apart and (labelled or GRAPH not in clause.joined()):
            name = LABEL_VARIABLE if labelled else self._fresh(clause)
            clause.atoms.append(Atom(LABEL, {"g": GRAPH, "id": name}))
        return clause
