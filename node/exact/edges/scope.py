"""The catalog and the statistics of one scope, read from the edge index."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from keynet.graph.values import NUMBER, Condition, ValueRange
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, Concept
from keynet.ontology.store import Ontology
from keynet.patterns import terms
from keynet.patterns.logic import OntologyPredicate, Restriction, table_prefix
from keynet.patterns.sql.expressions import ExpressionWriter
from keynet.patterns.sql.join_order import CardinalityEstimate
from keynet.patterns.sql.select import SelectWriter
from keynet.patterns.terms import Term, TermSet

#: Cardinalities are estimated from at most this many rows.
_SAMPLE_ROWS = 30_000
#: A restriction on one of these picks a class of rows, such as one relation's edges, that many
#: queries share. So its statistics are cached.
_CATEGORY_COLUMNS = ("r", "type", "g", "i")


class SampleKey(NamedTuple):
    per_graph: bool
    table: str
    columns: tuple[str, ...]
    restrictions: tuple[Restriction, ...]


class SampleCounts(NamedTuple):
    rows: int
    #: How many different values each column has.
    distinct: list[int]


StatisticsCache = dict[SampleKey, SampleCounts]


class Scope:
    """The `CatalogWithStatistics` of the union of all graphs, of each label, or of one graph.

    It is valid for one state of the index. The `statistics` only guide the join order, so they may
    be older, and shared with other scopes.
    """

    def __init__(
        self,
        repository: Repository,
        db: sqlite3.Connection,
        statistics: StatisticsCache,
        *,
        per_graph: bool,
        graph: int | None,
    ) -> None:
        self.repository, self.db, self.per_graph, self.graph = repository, db, per_graph, graph
        self._statistics = statistics
        self._in_use: dict[int, set[int]] = {TYPE: set(), RELATION: set()}
        for kind, number in db.execute("SELECT * FROM used"):
            self._in_use[kind].add(number)

    @property
    def ontology(self) -> Ontology:
        return self.repository.ontology

    def concepts_in_use(self, kind: int) -> set[int]:
        return self._in_use[kind]

    def stored_values(self, condition: Condition, limit: int) -> list[Term]:
        if isinstance(condition, ValueRange) and condition.kind == NUMBER:
            return []
        writer = ExpressionWriter()
        query = f"{writer.select_stored_values(condition)} LIMIT {limit}"
        return [value for (value,) in self.db.execute(query, writer.parameters)]

    def descendants(self, instance: Concept) -> list[Concept]:
        return self.ontology.descendants(instance)

    def vertex_terms(self, text: str) -> list[bytes]:
        prefix = text.encode() + terms.MARK
        query = f"SELECT DISTINCT node FROM {table_prefix(self.per_graph)}_typed "
        query += "WHERE node > ? AND node < ?" + (f" AND g = {self.graph}" if self.graph else "")
        return [node for (node,) in self.db.execute(query, (prefix, prefix + terms.MARK))]

    def estimate(
        self, table: str, columns: Sequence[str], restrictions: Sequence[Restriction]
    ) -> CardinalityEstimate:
        """Count a sample. Distinct values are counted once for each class of rows, and cached."""
        columns = tuple(column for column in columns if column != "kind")
        category = tuple(each for each in restrictions if each[0] in _CATEGORY_COLUMNS)
        if self.graph and "g" in columns:
            category += (("g", TermSet((self.graph,))),)
        key = SampleKey(self.per_graph, table, columns, category)
        if (counts := self._statistics.get(key)) is None:
            listed = ", ".join(f"count(DISTINCT {column})" for column in columns)
            total, *distinct = self._count(f"count(*), {listed}", table, columns, category)
            counts = self._statistics[key] = SampleCounts(total, distinct)
        rows = counts.rows
        if others := [each for each in restrictions if each[0] in columns and each not in category]:
            (rows,) = self._count("count(*)", table, columns, [*category, *others])
        rows = max(rows, 1)
        fanouts = {c: rows / max(n, 1) for c, n in zip(columns, counts.distinct, strict=True)}
        return CardinalityEstimate(rows, fanouts)

    def _count(
        self, counts: str, table: str, columns: Sequence[str], restrictions: Sequence[Restriction]
    ) -> list[int]:
        """The values of the SQL `counts` over a sample of the rows that meet the restrictions."""
        writer = SelectWriter(self)
        sample = writer.sample(table, columns, restrictions, _SAMPLE_ROWS)
        cursor = self.db.execute(f"SELECT {counts} FROM ({sample})", writer.parameters)
        return list(cursor.fetchone())

    def ontology_rows(self, predicate: OntologyPredicate) -> Iterator[tuple[Term, Term]]:
        """All the rows of a predicate that reads the ontology."""
        ontology, name = self.ontology, predicate.name
        concepts = ontology.schema.concepts
        if name in ("types", "relations"):
            for number, concept in concepts[TYPE if name == "types" else RELATION].items():
                yield number, terms.of_concept(concept)
            return
        for concept in (*concepts[TYPE].values(), *concepts[RELATION].values()):
            if name == "isa":
                kind, targets = concept.kind, concept.parents
            else:
                kind, targets = TYPE, concept.domain if name == "domain" else concept.range
            for target in targets:
                yield terms.of_concept(concept), terms.of_concept(concepts[kind][target])
        for instance in ontology.all(INSTANCE) if name == "isa" and ontology.nested else ():
            for number in instance.parents + instance.instance_of:
                parent = ontology.get(INSTANCE, number)
                yield terms.of_instance(instance.id), terms.of_instance(parent.id)
