"""What is stored in one scope, at one moment: all together, each label apart, or one graph."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

from keynet.graph.values import NUMBER, Condition, Span
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, Concept
from keynet.ontology.store import Ontology
from keynet.patterns import terms
from keynet.patterns.logic import Among, space_of
from keynet.patterns.sql.expressions import Expressions
from keynet.patterns.sql.join_order import Size
from keynet.patterns.sql.select import Limits, Select
from keynet.patterns.terms import Term

#: Sizes are told from this many rows.
_SAMPLE = 30_000
#: The columns whose limits pick a kind of row, such as one relation's edges.
_SORTING = ("r", "type", "g", "i")
#: How many rows there are of one sort, and how many different values each column has.
Census = dict[tuple[Any, ...], tuple[int, list[int]]]


class Scope:
    """The `Tables` of a `Select`. A `census` may outlive it, since it only guides the plan."""

    def __init__(
        self,
        repository: Repository,
        db: sqlite3.Connection,
        apart: bool,
        graph: int | None,
        census: Census,
    ) -> None:
        self.repository, self.db, self.apart, self.graph = repository, db, apart, graph
        self._census = census
        self._used: dict[int, set[int]] = {TYPE: set(), RELATION: set()}
        for kind, number in db.execute("SELECT * FROM used"):
            self._used[kind].add(number)

    @property
    def ontology(self) -> Ontology:
        return self.repository.ontology

    def used(self, kind: int) -> set[int]:
        return self._used[kind]

    def values(self, condition: Condition, most: int) -> list[Term]:
        if isinstance(condition, Span) and condition.kind == NUMBER:
            return []
        sql = Expressions()
        query = f"{sql.stored_values(condition)} LIMIT {most}"
        return [value for (value,) in self.db.execute(query, sql.parameters)]

    def below(self, instance: Concept) -> list[Concept]:
        found, query = {instance.number: instance}, "SELECT number FROM child WHERE parent = ?"
        queue = [instance.number] if self.ontology.nested else []
        for parent in queue:
            for (number,) in self.repository.db.execute(query, (parent,)).fetchall():
                if (
                    number not in found
                    and parent in (child := self.ontology.get(INSTANCE, number)).above
                ):
                    found[number] = child
                    queue.append(number)
        return list(found.values())

    def vertices(self, text: str) -> list[bytes]:
        start = text.encode() + terms.MARK
        query = f"SELECT DISTINCT node FROM {space_of(self.apart)}_typed "
        query += "WHERE node > ? AND node < ?" + (f" AND g = {self.graph}" if self.graph else "")
        return [node for (node,) in self.db.execute(query, (start, start + terms.MARK))]

    def measure(self, table: str, columns: Sequence[str], limits: Limits) -> Size:
        columns = [each for each in columns if each != "kind"]
        sorting = tuple(each for each in limits if each[0] in _SORTING)
        if self.graph:
            sorting += (("g", Among((self.graph,))),) * ("g" in columns)
        key = self.apart, table, tuple(columns), sorting
        if key not in self._census:
            counts = ", ".join(f"count(DISTINCT {each})" for each in columns)
            total, *distinct = self._count(f"count(*), {counts}", table, columns, sorting)
            self._census[key] = total, distinct
        rows, distinct = self._census[key]
        if narrowing := tuple(
            each for each in limits if each[0] in columns and each not in sorting
        ):
            (rows,) = self._count("count(*)", table, columns, sorting + narrowing)
        rows = max(rows, 1)
        return Size(rows, {c: rows / max(n, 1) for c, n in zip(columns, distinct, strict=True)})

    def _count(self, what: str, table: str, columns: Sequence[str], limits: Limits) -> Any:
        select = Select(self)
        query = f"SELECT {what} FROM ({select.probe(table, columns, limits, _SAMPLE)})"
        return self.db.execute(query, select.parameters).fetchone()

    def schema_rows(self, name: str) -> Iterator[tuple[Term, Term]]:
        """The ontology as pairs: a number with its type or relation, or the ends of an edge."""
        ontology = self.ontology
        concepts = ontology.schema.concepts
        if name in ("types", "relations"):
            own = concepts[TYPE if name == "types" else RELATION]
            yield from ((number, terms.of_concept(each)) for number, each in own.items())
            return
        for concept in (*concepts[TYPE].values(), *concepts[RELATION].values()):
            kind, ends = (
                (concept.kind, concept.parents) if name == "isa" else (TYPE, getattr(concept, name))
            )
            for end in ends:
                yield terms.of_concept(concept), terms.of_concept(concepts[kind][end])
        for instance in ontology.all(INSTANCE) if name == "isa" and ontology.nested else ():
            for parent in instance.parents:
                above = ontology.get(INSTANCE, parent)
                yield terms.of_instance(instance.id), terms.of_instance(above.id)
