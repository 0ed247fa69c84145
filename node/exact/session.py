"""One connection to the edge index, which answers one question at a time."""

from __future__ import annotations

import math
import sqlite3
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from keynet.errors import InputError
from keynet.node.exact.edges.index import EdgeIndex
from keynet.node.exact.edges.scope import Census, Scope
from keynet.node.exact.planner import Planner
from keynet.node.store.definitions import RULES
from keynet.node.store.graphs import GraphInfo
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE
from keynet.ontology.evolution import declared
from keynet.patterns import terms
from keynet.patterns.binder.rules import Rules
from keynet.patterns.sql.functions import Functions
from keynet.patterns.syntax import Rule
from keynet.suggestions import did_you_mean, nearest, quoted

_STEPS_PER_LOOK = 20_000
_KEPT_TABLES, _KEPT_SCOPES, _KEPT_SIZES = 32, 16, 4_096


class TimeLimitReached(Exception):
    """The time limit has passed."""


def find_graph(repository: Repository, name: str) -> GraphInfo | int:
    """A named graph, or the serial of a label."""
    if found := repository.graphs.find(name) or repository.serials([name]).get(name):
        return found
    near = nearest(name, [each.name for each in repository.graphs.all()])
    hint = did_you_mean(near) or "`keynet graphs TARGET` lists the large ones."
    raise InputError(f"no graph or label is called {quoted(name)}", hint)


class Session:
    def __init__(self, repository: Repository) -> None:
        self.repository = repository
        self.index = EdgeIndex(repository)
        self.db = self.index.db
        self._functions = Functions(self.db, self.name_of)
        self._deadline = math.inf
        #: Says whether the question's asker has gone.
        self.is_abandoned: Callable[[], bool] = bool
        self.db.set_progress_handler(self._is_late, _STEPS_PER_LOOK)
        self._planners: dict[tuple[str | None, bool], Planner] = {}
        self._stamp: object = None
        self._census: Census = {}
        self._churn = 0
        self._latest: Planner | None = None

    def close(self) -> None:
        self.db.close()

    def _is_late(self) -> bool:
        deadline = self._deadline
        return time.monotonic() > deadline or (deadline < math.inf and self.is_abandoned())

    def name_of(self, term: Any) -> Any:
        """An instance's name, the title of a bare vertex's label, or else the term as shown."""
        text = terms.shown(term)
        if terms.kind_of(term) == "vertex":
            return self.repository.title(terms.graph_of(term)) or text
        if terms.kind_of(term) != "instance":
            return text
        found = declared(self.repository.ontology, INSTANCE, text)
        return (found and found.name) or text

    def begin(self, graph: str | None, each: bool) -> Planner:
        """Start reading a state that has every write made before now. `end` lets it go."""
        repository, index = self.repository, self.index
        repository.refresh()
        wanted, key = repository.position, (graph, each)
        while True:
            self.db.execute("BEGIN")
            (changes,) = self.db.execute("SELECT changes FROM head").fetchone()
            planner = self._planners.get(key)
            if (
                planner
                and (changes, wanted) == self._stamp
                and len(planner.deriver.tables) < _KEPT_TABLES
            ):
                self._latest = planner
                return planner
            found = None if graph is None else find_graph(repository, graph)
            source = -found.last_part if isinstance(found, GraphInfo) else found
            if index.is_of_this_repository() and (
                index.has(source) if source else index.has_all(each, wanted)
            ):
                break
            self.end()
            with index.writing():
                self.hold(graph, each)
        if (changes, wanted) != self._stamp or planner or len(self._planners) >= _KEPT_SCOPES:
            self.forget()
        self._stamp = changes, wanted
        self._planners[key] = self.planner(found, each)
        return self._planners[key]

    def end(self) -> None:
        if self.db.in_transaction:
            self.db.execute("COMMIT")

    def hold(self, graph: str | None, each: bool) -> None:
        """Bring a scope up to date, within `index.writing`."""
        if graph is None:
            self.index.catch_up(each)
        elif isinstance(found := find_graph(self.repository, graph), GraphInfo):
            self.index.hold_graphs([found], True)
        else:
            self.index.hold_label(graph, found)

    def planner(
        self,
        graph: GraphInfo | int | None,
        each: bool,
        rules: Iterable[Rule] | None = None,
        fresh: Collection[Rule] = (),
    ) -> Planner:
        """With no `rules`, the stored ones hold."""
        (churn,) = self.db.execute("SELECT churn FROM head").fetchone()
        if not self._churn <= churn <= 1.25 * self._churn or len(self._census) > _KEPT_SIZES:
            self._census, self._churn = {}, churn
        number = -graph.number if isinstance(graph, GraphInfo) else graph
        scope = Scope(self.repository, self.db, each or bool(graph), number, self._census)
        if rules is None:
            stored = self.repository.definitions.parsed(RULES).values()
            rules = [rule for own in stored for rule in own if isinstance(rule, Rule)]
        self._latest = Planner(scope, Rules(rules, scope, fresh), self._functions)
        return self._latest

    def forget(self) -> None:
        """Drop every plan, and all that rules have derived."""
        self._planners.clear()
        for (name,) in self.db.execute(
            "SELECT name FROM temp.sqlite_schema WHERE type = 'table'"
        ).fetchall():
            self.db.execute(f"DROP TABLE temp.{name}")

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """After the deadline, statements raise `TimeLimitReached`, or an error blaming a rule."""
        self._deadline = deadline
        try:
            yield
        except sqlite3.Error as error:
            self._stamp = None  # SQLite may have undone the temporary tables
            if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_INTERRUPT:
                raise self._functions.explained(error) from None
            if not self._is_late():  # SQLite swallows what its progress handler raises
                raise KeyboardInterrupt from None
            if rule := self._latest and self._latest.deriver.busy_with:
                hint = "Give it a constant to start from, bound it, or allow more time."
                noun = "repeated edge" if rule.endswith("+") else "rule"
                raise InputError(
                    f"the {noun} {rule} did not end within the time limit", hint
                ) from None
            raise TimeLimitReached from None
        except BaseException:
            if self._latest and self._latest.deriver.busy_with:
                self._stamp = None
            raise
        finally:
            self._deadline = math.inf
