"""The exact questions of one process. Threads may ask at once: each borrows a session of its own,
with its own connections, so none waits for another, and no search waits for any."""

from __future__ import annotations

import json
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import msgpack

from keynet import operations as ops
from keynet.errors import InputError, KeynetError, StorageError
from keynet.graph.columns import Graph
from keynet.limits import MAX_TAGGED_CHARS
from keynet.node.exact import answers
from keynet.node.exact.edges.files import discard
from keynet.node.exact.session import Session, find_graph
from keynet.node.store.connections import is_damage
from keynet.node.store.definitions import ROUTINES, RULES
from keynet.node.store.graphs import GraphInfo
from keynet.node.store.repository import Repository
from keynet.operations.calls import Call, Returned, dispatch
from keynet.operations.options import MATCH_OPTIONS, ROUTE_OPTIONS, MatchOptions, RouteOptions
from keynet.operations.records import (
    Chunk,
    DefinitionSummary,
    GraphSummary,
    MatchPage,
    Pages,
    Route,
    Tag,
)
from keynet.patterns.syntax import Pattern, Rule, parameters_of

if TYPE_CHECKING:
    from keynet.node.routes.router import Router

_IDLE_SESSIONS = 4
_PAGE_BYTES = 2**20
#: A question that will not `wait` still has this many labels indexed first.
_SHORT_BACKLOG = 5_000
_INDEXING = "the edges are being indexed, so ask again later"


class ExactService:
    def __init__(self, directory: Path, bounded_pages: bool) -> None:
        self._directory, self._bounded_pages = directory, bounded_pages
        self._sessions: list[Session] = []
        self._repositories: list[Repository] = []
        self._room = _IDLE_SESSIONS
        #: Held while a thread of its own brings the edge index up to date.
        self._indexing = threading.Lock()

    def close(self) -> None:
        """Whatever is borrowed is closed when it comes back."""
        self._room = 0
        while self._sessions:
            session = self._sessions.pop()
            session.close()
            session.repository.close()
        while self._repositories:
            self._repositories.pop().close()

    @contextmanager
    def repository(self) -> Iterator[Repository]:
        try:
            repository = self._repositories.pop()
        except IndexError:
            repository = Repository(self._directory)
        try:
            yield repository
        finally:
            if len(self._repositories) < self._room:
                self._repositories.append(repository)
            else:
                repository.close()

    def _new_session(self) -> Session:
        repository = Repository(self._directory)
        try:
            return Session(repository)
        except BaseException:
            repository.close()
            raise

    def matches(
        self,
        pattern: str | Pattern,
        options: MatchOptions,
        is_abandoned: Callable[[], bool],
        may_rebuild: bool = True,
    ) -> Pages[MatchPage]:
        """A damaged index is thrown away, and built again."""
        session, is_sound, has_begun = None, True, False
        try:
            try:
                session = self._sessions.pop()
            except IndexError:
                session = self._new_session()
            session.is_abandoned = is_abandoned
            if not (options.get("wait", True) or options["graph"]) and (
                session.index.backlog(per_graph=options["each"]) > _SHORT_BACKLOG
            ):
                self._index_meanwhile(options)
                yield MatchPage([], last=True, notices=[_INDEXING])
                return
            for page in answers.matches(session, pattern, options, self._bounded_pages):
                has_begun = True
                yield page
        except sqlite3.DatabaseError as error:
            is_sound = False
            if not (may_rebuild and is_damage(error)):
                raise
            self.close()
            self._room = _IDLE_SESSIONS
            discard(self._directory)
            if has_begun:
                hint = "Ask again: the edge index is built anew. `keynet check` verifies the rest."
                raise StorageError("the answer broke off at damaged data", hint) from error
        finally:
            if session and is_sound and len(self._sessions) < self._room:
                self._sessions.append(session)
            elif session:
                session.close()
                session.repository.close()
        if not is_sound:
            yield from self.matches(pattern, options, is_abandoned, may_rebuild=False)

    def _index_meanwhile(self, options: MatchOptions) -> None:
        """Ask for nothing in another thread, which waits. If that fails, the next question will."""

        def ask() -> None:
            try:
                with suppress(KeynetError, sqlite3.Error, OSError):
                    nothing = MATCH_OPTIONS.pick({"each": options["each"], "limit": 0})
                    list(self.matches(answers.edge_pattern(None), nothing, bool))
            finally:
                self._indexing.release()

        if self._indexing.acquire(blocking=False):
            threading.Thread(target=ask, name="edge index", daemon=True).start()

    def run(self, call: Call[Returned], is_abandoned: Callable[[], bool] = bool) -> Returned:
        """Answer one of the matcher's operations. A pattern's work stops once `is_abandoned()`."""
        return dispatch(ExactHandlers(self, is_abandoned), call)

    @cached_property
    def router(self) -> Router:
        from keynet.node.routes.router import Router

        return Router()


class ExactHandlers:
    def __init__(self, service: ExactService, is_abandoned: Callable[[], bool]) -> None:
        self._service, self._is_abandoned = service, is_abandoned

    @ops.match.handler
    def match(self, pattern: str, options: MatchOptions) -> Pages[MatchPage]:
        return self._service.matches(pattern, MATCH_OPTIONS.pick(options), self._is_abandoned)

    @ops.edges.handler
    def edges(self, relation: str | None, options: MatchOptions) -> Pages[MatchPage]:
        pattern = answers.edge_pattern(relation)
        return self._service.matches(pattern, MATCH_OPTIONS.pick(options), self._is_abandoned)

    @ops.tag.handler
    def tag(self, texts: Sequence[str], under: Sequence[str]) -> list[list[Tag]]:
        if sum(map(len, texts)) > MAX_TAGGED_CHARS:
            raise InputError(f"one call tags at most {MAX_TAGGED_CHARS:,} characters")
        with self._service.repository() as repository, repository.reading():
            tagger = repository.vocabulary.tagger(under)
            return [
                [
                    Tag(c.id, c.name or c.id, start, end, no)
                    for c, start, end, no in tagger.tags(text)
                ]
                for text in texts
            ]

    @ops.graphs.handler
    def graphs(self) -> list[GraphSummary]:
        with self._service.repository() as repository:
            listed = repository.graphs.all()
        return [GraphSummary(name=g.name, vertices=g.vertices, edges=g.edges) for g in listed]

    @ops.graph.handler
    def graph(self, name: str) -> Pages[Chunk]:
        with self._service.repository() as repository, repository.reading():
            data = msgpack.packb(_load(repository, name))
        for start in range(0, len(data), _PAGE_BYTES):
            yield Chunk(data[start : start + _PAGE_BYTES], last=start + _PAGE_BYTES >= len(data))

    @ops.definitions.handler
    def definitions(self) -> list[DefinitionSummary]:
        from keynet.node.routes.routines import BUILT_IN

        with self._service.repository() as repository:
            stored = list(repository.definitions.parsed(RULES + ROUTINES).values())
        return [
            DefinitionSummary(
                name=own[0].name,
                kind=own[0].kind,
                parameters=parameters_of(own),
                text="\n".join(f"{each.text}." for each in own),
                built_in=at >= len(stored),
            )
            for at, own in enumerate(stored + [[each] for each in BUILT_IN])
        ]

    @ops.route.handler
    def route(self, graph: str, source: str, target: str, options: RouteOptions) -> Route:
        options = ROUTE_OPTIONS.pick(options)
        with self._service.repository() as repository, repository.reading():
            found = find_graph(repository, graph)
            stored = repository.definitions.parsed(ROUTINES).values()
            return self._service.router.route(
                (graph, -found.last_part if isinstance(found, GraphInfo) else found),
                lambda: _load(repository, graph),
                graph,
                source,
                target,
                [each for own in stored for each in own if not isinstance(each, Rule)],
                where=options["where"],
                max_slope=options["max_slope"],
                algorithm=options["algorithm"],
                approximate=options["approximate"],
                deadline=time.monotonic() + options["timeout"],
            )


def _load(repository: Repository, name: str) -> Graph:
    if isinstance(found := find_graph(repository, name), GraphInfo):
        return repository.graphs.load(found)
    return Graph.from_form(json.loads(repository.body(name) or b""))
