"""The exact questions of one process. Threads may ask at once: each borrows a session of its own,
with its own connections, so none waits for another, and no search waits for any."""

from __future__ import annotations

import json
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgpack

from keynet.graph.columns import Graph
from keynet.node.exact import answers
from keynet.node.exact.answers import Pages
from keynet.node.exact.edges.tables import discard
from keynet.node.exact.session import Session, find_graph
from keynet.node.store.definitions import ROUTINES, RULES
from keynet.node.store.graphs import GraphInfo
from keynet.node.store.repository import Repository
from keynet.patterns.requests import checked
from keynet.patterns.syntax import Pattern, Rule, parameters_of

if TYPE_CHECKING:
    from keynet.node.routes.router import Router

_IDLE_SESSIONS = 4
_PAGE_BYTES = 2**20
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class ExactService:
    def __init__(self, directory: Path, weighed: bool) -> None:
        self._directory, self._weighed = directory, weighed
        self._sessions: list[Session] = []
        self._repositories: list[Repository] = []
        self._room = _IDLE_SESSIONS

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
    def _repository(self) -> Iterator[Repository]:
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

    def _answer(
        self,
        pattern: str | Pattern,
        options: Mapping[str, Any],
        is_abandoned: Callable[[], bool],
        may_rebuild: bool = True,
    ) -> Pages:
        """A damaged index is thrown away, and built again."""
        session, is_sound, has_begun = None, True, False
        try:
            try:
                session = self._sessions.pop()
            except IndexError:
                session = Session(Repository(self._directory))
            session.is_abandoned = is_abandoned
            for page in answers.matches(session, pattern, options, self._weighed):
                has_begun = True
                yield page
        except sqlite3.DatabaseError as error:
            is_sound = False
            if not may_rebuild or getattr(error, "sqlite_errorcode", 0) & 0xFF not in _DAMAGE:
                raise
            self.close()
            self._room = _IDLE_SESSIONS
            discard(self._directory)
            if has_begun:
                raise
        finally:
            if session and is_sound and len(self._sessions) < self._room:
                self._sessions.append(session)
            elif session:
                session.close()
                session.repository.close()
        if not is_sound:
            yield from self._answer(pattern, options, is_abandoned, may_rebuild=False)

    def ask(
        self, operation: str, arguments: Sequence[Any], is_abandoned: Callable[[], bool] = bool
    ) -> Pages:
        """One of `wire.calls.EXACT`. A pattern's work stops once it `is_abandoned`."""
        if operation not in ("match", "edges"):
            pages: Pages = getattr(self, f"_{operation}")(*arguments)
            return pages
        text, given = arguments
        options = checked("match", given, text or "")
        return self._answer(
            text if operation == "match" else answers.edge_pattern(text), options, is_abandoned
        )

    def _graphs(self) -> Pages:
        with self._repository() as repository:
            listed = repository.graphs.all()
        keys = "name", "vertices", "edges"
        yield {
            "value": [{key: getattr(each, key) for key in keys} for each in listed],
            "last": True,
        }

    def _graph(self, name: str) -> Pages:
        """Its columns, packed, in pieces."""
        with self._repository() as repository, repository.reading():
            data = msgpack.packb(_load(repository, name))
        for start in range(0, len(data), _PAGE_BYTES):
            yield {
                "value": data[start : start + _PAGE_BYTES],
                "last": start + _PAGE_BYTES >= len(data),
            }

    def _definitions(self) -> Pages:
        from keynet.node.routes.routines import BUILT_IN

        with self._repository() as repository:
            stored = list(repository.definitions.parsed(RULES + ROUTINES).values())
        listed = [
            {
                "name": own[0].name,
                "kind": own[0].kind,
                "parameters": parameters_of(own),
                "text": "\n".join(f"{each.text}." for each in own),
                "built_in": at >= len(stored),
            }
            for at, own in enumerate(stored + [[each] for each in BUILT_IN])
        ]
        yield {"value": listed, "last": True}

    @cached_property
    def _router(self) -> Router:
        from keynet.node.routes.router import Router

        return Router()

    def _route(self, name: str, source: str, target: str, options: Mapping[str, Any]) -> Pages:
        options = checked("route", options, name, source, target)
        with self._repository() as repository, repository.reading():
            found = find_graph(repository, name)
            stored = repository.definitions.parsed(ROUTINES).values()
            route = self._router.route(
                (name, -found.last_part if isinstance(found, GraphInfo) else found),
                lambda: _load(repository, name),
                name,
                source,
                target,
                [each for own in stored for each in own if not isinstance(each, Rule)],
                deadline=time.monotonic() + options.pop("timeout"),
                **options,
            )
        yield {"value": route, "last": True}


def _load(repository: Repository, name: str) -> Graph:
    if isinstance(found := find_graph(repository, name), GraphInfo):
        return repository.graphs.load(found)
    return Graph.from_form(json.loads(repository.body(name) or b""))
