"""One connection to the edge index, with its caches. It runs one query at a time."""

from __future__ import annotations

import math
import sqlite3
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager

from keynet.errors import InputError
from keynet.node.exact.edges.index import EdgeIndex
from keynet.node.exact.edges.scope import Scope, StatisticsCache
from keynet.node.exact.planner import Planner
from keynet.node.store.definitions import RULES
from keynet.node.store.graphs import GraphInfo
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION
from keynet.ontology.evolution import find_by_id
from keynet.patterns import terms
from keynet.patterns.binder.rules import RuleSet
from keynet.patterns.sql.functions import SqlFunctions
from keynet.patterns.syntax import Rule
from keynet.patterns.terms import PlainTerm, Term
from keynet.suggestions import did_you_mean, nearest, quoted

#: The deadline is checked after this many steps of SQLite's virtual machine.
_STEPS_PER_CHECK = 20_000
_MAX_DERIVED_TABLES, _MAX_PLANNERS, _MAX_STATISTICS = 32, 16, 4_096
#: Statistics are sampled again once the index's count of changed rows has grown by this factor.
_STALE_CHURN_FACTOR = 1.25


class TimeLimitReached(Exception):
    """The time limit has passed."""


def find_graph(repository: Repository, name: str) -> GraphInfo | int:
    """The named graph, or else the serial of the label, with this name; or an `InputError`."""
    if found := repository.graphs.find(name) or repository.serials([name]).get(name):
        return found
    similar = nearest(name, [graph.name for graph in repository.graphs.all()])
    hint = did_you_mean(similar) or "`keynet graphs TARGET` lists the large ones."
    raise InputError(f"no graph or label is called {quoted(name)}", hint)


class Session:
    """Methods take a scope as users give it: one `graph`, `each` label, or else their union."""

    def __init__(self, repository: Repository) -> None:
        self.repository = repository
        self.index = EdgeIndex(repository)
        self.db = self.index.db
        self.functions = SqlFunctions(self.db, self.name_of, self._relation_named)
        self._deadline = math.inf
        #: Tells whether the caller no longer wants the answer, which stops the query.
        self.is_abandoned: Callable[[], bool] = bool
        self.db.set_progress_handler(self._should_stop, _STEPS_PER_CHECK)
        self._planners: dict[tuple[str | None, bool], Planner] = {}
        #: The index's change counter and the log position for which the planners are valid.
        self._planned_version: tuple[int, int] | None = None
        self._current_planner: Planner | None = None
        self._statistics: StatisticsCache = {}
        self._churn_at_sampling = 0

    def close(self) -> None:
        self.db.close()

    def _should_stop(self) -> bool:
        deadline = self._deadline
        return time.monotonic() > deadline or (deadline < math.inf and self.is_abandoned())

    def _relation_named(self, number: int) -> str:
        return self.repository.ontology.get(RELATION, number).id

    def name_of(self, term: Term) -> PlainTerm:
        """An instance's name, or the title of a plain vertex's label; or else the term as shown."""
        if not isinstance(term, bytes):
            return term
        text, kind = terms.shown(term), terms.kind_of(term)
        if kind == "vertex":
            return self.repository.title(terms.graph_of(term)) or text
        if kind != "instance":
            return text
        instance = find_by_id(self.repository.ontology, INSTANCE, text)
        return (instance and instance.name) or text

    def begin(self, graph: str | None, each: bool) -> Planner:
        """Open a read transaction that sees every write so far, and return the scope's planner.

        The edge index is first brought up to date if need be. `end` closes the transaction.
        """
        repository, index = self.repository, self.index
        repository.refresh()
        position, key = repository.position, (graph, each)
        while True:
            self.db.execute("BEGIN")
            (changes,) = self.db.execute("SELECT changes FROM head").fetchone()
            is_unchanged = (changes, position) == self._planned_version
            planner = self._planners.get(key)
            if planner and is_unchanged and len(planner.evaluator.tables) < _MAX_DERIVED_TABLES:
                self._current_planner = planner
                return planner
            found = None if graph is None else find_graph(repository, graph)
            source = -found.last_part if isinstance(found, GraphInfo) else found
            if index.is_of_this_repository() and (
                index.has_source(source, per_graph=True)
                if source
                else index.has_reached(position, per_graph=each)
            ):
                break
            self.end()
            with index.writing():
                self.sync_scope(graph, each)
        if not is_unchanged or planner or len(self._planners) >= _MAX_PLANNERS:
            self.forget()
        self._planned_version = changes, position
        self._planners[key] = self.new_planner(found, each)
        return self._planners[key]

    def end(self) -> None:
        """Close the transaction that `begin` opened, if it is open."""
        self.functions.reset()
        if self.db.in_transaction:
            self.db.execute("COMMIT")

    def sync_scope(self, graph: str | None, each: bool) -> None:
        """Index whatever the scope needs and the index lacks. Call it within `index.writing`."""
        if graph is None:
            self.index.catch_up(per_graph=each)
        elif isinstance(found := find_graph(self.repository, graph), GraphInfo):
            self.index.sync_graphs([found], per_graph=True)
        else:
            self.index.sync_label(graph, found)

    def new_planner(
        self,
        graph: GraphInfo | int | None,
        each: bool,
        *,
        rules: Iterable[Rule] | None = None,
        new_rules: Collection[Rule] = (),
    ) -> Planner:
        """A new planner for the index as it is now. `graph` is a result of `find_graph`.

        `rules` take the place of the stored ones, and `new_rules` are as in `RuleSet`.
        """
        (churn,) = self.db.execute("SELECT churn FROM head").fetchone()
        is_fresh = self._churn_at_sampling <= churn <= _STALE_CHURN_FACTOR * self._churn_at_sampling
        if not is_fresh or len(self._statistics) > _MAX_STATISTICS:
            self._statistics, self._churn_at_sampling = {}, churn
        self.functions.comparer.tables = self.index.comparer().tables
        scope = Scope(
            self.repository,
            self.db,
            self._statistics,
            self.functions.comparer,
            per_graph=each or bool(graph),
            graph=-graph.number if isinstance(graph, GraphInfo) else graph,
        )
        if rules is None:
            stored = self.repository.definitions.parsed(RULES).values()
            rules = [rule for group in stored for rule in group if isinstance(rule, Rule)]
        self._current_planner = Planner(scope, RuleSet(rules, scope, new_rules), self.functions)
        return self._current_planner

    def forget(self) -> None:
        """Drop the cached planners, with their compiled queries and derived tables."""
        self._planners.clear()
        query = "SELECT name FROM temp.sqlite_schema WHERE type = 'table'"
        for (table,) in self.db.execute(query).fetchall():
            self.db.execute(f"DROP TABLE temp.{table}")

    def _interrupted_rule(self) -> str | None:
        return self._current_planner.evaluator.current_rule if self._current_planner else None

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Interrupt the block's SQL at a `time.monotonic` deadline, and translate SQLite's errors.

        The interruption raises `TimeLimitReached`, or `InputError` if a rule was being evaluated.
        """
        self._deadline = deadline
        try:
            yield
        except sqlite3.Error as error:
            self._planned_version = None  # SQLite may have undone the temporary tables
            if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_INTERRUPT:
                raise self.functions.translate_error(error) from None
            if not self._should_stop():  # SQLite swallowed a Ctrl-C in its progress handler
                raise KeyboardInterrupt from None
            if rule := self._interrupted_rule():
                hint = "Give it a constant to start from, bound it, or allow more time."
                noun = "repeated edge" if rule.endswith("+") else "rule"
                message = f"the {noun} {rule} did not end within the time limit"
                raise InputError(message, hint) from None
            raise TimeLimitReached from None
        except BaseException:
            if self._interrupted_rule():  # its tables are half filled
                self._planned_version = None
            raise
        finally:
            self._deadline = math.inf
