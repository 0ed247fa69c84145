"""The catalog and the statistics of one scope, read from the edge index."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from keynet.graph.values import NUMBER, Condition, ValueRange
from keynet.node.exact.edges.tables import OWN_KEY, SOURCES
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, Concept
from keynet.ontology.store import Ontology
from keynet.patterns import terms
from keynet.patterns.catalog import RETYPED
from keynet.patterns.kinds import VALUE, Comparer
from keynet.patterns.logic import (
    EDGE,
    STORED_SOURCE,
    TYPED,
    OntologyPredicate,
    Restriction,
    table_prefix,
)
from keynet.patterns.sql.expressions import ExpressionWriter
from keynet.patterns.sql.join_order import CardinalityEstimate
from keynet.patterns.sql.select import SelectWriter
from keynet.patterns.terms import Term, TermSet

#: Cardinalities are estimated from at most this many rows.
_SAMPLE_ROWS = 30_000
#: The rows of a class that has more than those are counted up to this many.
_COUNTED_ROWS = 1_000_000
_UNSAMPLED_COLUMNS = ("kind", "e", "keys", STORED_SOURCE)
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
        comparer: Comparer,
        *,
        per_graph: bool,
        graph: int | None,
    ) -> None:
        self.repository, self.db, self.per_graph, self.graph = repository, db, per_graph, graph
        self._statistics, self.comparer = statistics, comparer
        self.source_kinds, self.edge_keys = 0, dict[str, int]()
        self._kinds: dict[int, dict[object, int]] = {TYPE: {}, RELATION: {}}
        for role, name, kinds, _ in db.execute("SELECT * FROM used"):
            if role == SOURCES:
                self.source_kinds = kinds
            elif role == OWN_KEY:
                self.edge_keys[name] = kinds
            else:
                earlier = self._kinds[role].get(name, 0)
                is_retyped = earlier & VALUE and kinds & VALUE
                self._kinds[role][name] = earlier | kinds | (RETYPED if is_retyped else 0)
        self._in_use = {
            role: {n for n in self._kinds[role] if isinstance(n, int)} for role in self._kinds
        }

    @property
    def ontology(self) -> Ontology:
        return self.repository.ontology

    def concepts_in_use(self, kind: int) -> set[int]:
        return self._in_use[kind]

    def kinds_under(self, kind: int, numbers: Iterable[object]) -> int:
        found, kinds = 0, self._kinds[kind]
        for number in numbers:
            found |= kinds.get(number, 0)
        return found

    def equal_terms(self, term: Term) -> list[Term]:
        query = "SELECT term FROM synonym WHERE key = ?1 UNION ALL SELECT ?1"
        found = self.db.execute(query, (self.comparer.equality_key(term),))
        return [each for (each,) in found if self.comparer.equal(each, term)]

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
        columns = tuple(column for column in columns if column not in _UNSAMPLED_COLUMNS)
        category = tuple(each for each in restrictions if each[0] in _CATEGORY_COLUMNS)
        if self.graph and "g" in columns:
            category += (("g", TermSet((self.graph,))),)
        counts = self._counts(table, columns, category)
        rows = counts.rows
        if others := [each for each in restrictions if each[0] in columns and each not in category]:
            (rows,) = self._count("count(*)", table, columns, [*category, *others])
        rows = max(rows, 1)
        fanouts = {c: rows / max(n, 1) for c, n in zip(columns, counts.distinct, strict=True)}
        return CardinalityEstimate(rows, fanouts)

    def _counts(
        self, table: str, columns: tuple[str, ...], category: tuple[Restriction, ...]
    ) -> SampleCounts:
        key = SampleKey(self.per_graph, table, columns, category)
        if key not in self._statistics:
            listed = ", ".join(f"count(DISTINCT {column})" for column in columns)
            total, *distinct = self._count(f"count(*), {listed}", table, columns, category)
            if total == _SAMPLE_ROWS:  # scale it up, within what each column can have
                (total,) = self._count("count(*)", table, columns, category, _COUNTED_ROWS)
                most = {column: len(allowed.terms) or total for column, allowed in category}
                if table == EDGE:
                    most["s"] = most["t"] = self._counts(TYPED, ("node",), ()).rows
                scaled = zip(columns, distinct, strict=True)
                distinct = [min(n * total // _SAMPLE_ROWS, most.get(c, total)) for c, n in scaled]
            self._statistics[key] = SampleCounts(total, distinct)
        return self._statistics[key]

    def _count(
        self,
        counts: str,
        table: str,
        columns: Sequence[str],
        restrictions: Sequence[Restriction],
        most: int = _SAMPLE_ROWS,
    ) -> list[int]:
        """The values of the SQL `counts` over a sample of the rows that meet the restrictions."""
        writer = SelectWriter(self)
        sample = writer.sample(table, columns, restrictions, most)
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
