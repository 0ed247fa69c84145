"""The answer to a pattern, read as it comes."""

from __future__ import annotations

import warnings
from collections.abc import AsyncIterator, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple, Self

from msgspec import Struct

from keynet.client.backend import Cursor
from keynet.client.results import IncompleteWarning
from keynet.operations.records import MatchPage
from keynet.patterns import paths, terms
from keynet.patterns.logic import NO_INDEX

#: From each variable's name to its cell. The pattern decides its type, so callers know best.
MatchRow = dict[str, Any]
_SHOWN_ROWS = 20


class Reference(Struct, frozen=True, gc=False):
    """A cell that is not a value."""

    id: str
    #: "instance", "type", "relation", "path", or "vertex" for one that has no instance.
    kind: str
    #: With `names=True`, its name, where that is not its id.
    name: str | None = None
    #: The label or named graph of a "vertex", when the pattern is matched in all of them together.
    graph: str | None = None
    #: The vertices of a "path", with the relation of an edge between each two. Its id is its text.
    steps: tuple[MatchCell, ...] = ()

    def __str__(self) -> str:
        return self.id


MatchCell = Reference | str | int | float | None


class RowPage(NamedTuple):
    #: Each has a cell for each of the `variables`.
    rows: list[Sequence[MatchCell]]
    is_last: bool


class Matches:
    """Each match is a dictionary from a variable's name to an instance's id or a value.

    NULL is None. A path is a tuple of its vertices, with the relation of an edge between each two.
    It can be read once: with `for`, with `async for`, or by its `pages`. Close it if it is not read
    to its end.
    """

    def __init__(self, cursor: Cursor[MatchPage], *, of_edges: bool = False) -> None:
        self._cursor, self._of_edges = cursor, of_edges
        self.variables: tuple[str, ...] = tuple(cursor.first.columns)
        #: True once all matches have come. It stays false if time ran out first.
        self.complete = False
        self.notices: tuple[str, ...] = ()
        self._has_more, self._is_cut_short = True, False
        self._unread: MatchPage | None = self._received(cursor.first)
        self._matches = chain.from_iterable(map(self._as_dicts, iter(self._next_page, None)))

    def _received(self, page: MatchPage) -> MatchPage:
        self._has_more = not page.last
        if self._of_edges:
            page.rows = [(s, r, None if i == NO_INDEX else i, t) for s, r, i, t in page.rows]
        if page.last:
            self.complete, self.notices = page.complete, tuple(page.notices)
            if not self.complete:
                self._is_cut_short = True
                warnings.warn("the answer is incomplete", IncompleteWarning, stacklevel=2)
        return page

    def _next_page(self) -> MatchPage | None:
        page, self._unread = self._unread, None
        if page is None and self._has_more:
            self._has_more = False  # an error ends the answer
            return self._received(self._cursor.fetch())
        return page

    def _as_dicts(self, page: MatchPage) -> Iterator[MatchRow]:
        mark = terms.MARK[0]
        columns = [
            [
                cell if type(cell) is not bytes else _plain(cell) if mark in cell else cell.decode()
                for cell in column
            ]
            for column in zip(*page.rows, strict=True)
        ]
        return map(dict, map(zip, repeat(self.variables), zip(*columns, strict=True)))

    def __iter__(self) -> Iterator[MatchRow]:
        return self._matches

    def __next__(self) -> MatchRow:
        return next(self._matches)

    async def __aiter__(self) -> AsyncIterator[MatchRow]:
        while page := self._unread or await self._fetch_async():
            self._unread = None
            for match in self._as_dicts(page):
                yield match

    async def _fetch_async(self) -> MatchPage | None:
        if not self._has_more:
            return None
        self._has_more = False
        return self._received(await self._cursor.fetch_async())

    def pages(self) -> Iterator[RowPage]:
        """The matches as rows, as they arrive, in which an id is a `Reference` and not text."""
        for page in iter(self._next_page, None):
            own = {cell for row in page.rows for cell in row if type(cell) is bytes}
            find = {term: _reference(term, page.names) for term in own}.get
            yield RowPage([tuple(map(find, row, row)) for row in page.rows], page.last)

    def _repr_html_(self) -> str:
        from keynet.client.notebook import of_matches

        first = self._cursor.first
        rows = list(self._as_dicts(MatchPage(first.rows[:_SHOWN_ROWS])))
        count = len(first.rows) if first.last else None
        return of_matches(self.variables, rows, count, self.notices, self._is_cut_short)

    def close(self) -> None:
        self._unread, self._has_more = None, False
        self._cursor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _plain(term: bytes) -> object:
    is_path = terms.kind_of(term) == "path"
    return tuple(map(terms.shown, paths.steps_of(term))) if is_path else terms.shown(term)


def _reference(term: bytes, names: dict[str, str]) -> Reference:
    if terms.MARK not in term:
        return Reference(key := term.decode(), "instance", names.get(key))
    key, kind = str(terms.shown(term)), terms.kind_of(term)
    if kind == "path":
        steps = (_reference(s, names) if isinstance(s, bytes) else s for s in paths.steps_of(term))
        return Reference(key, kind, steps=tuple(steps))
    graph = terms.graph_of(term) if kind == "vertex" else None
    return Reference(key, kind, names.get(key) if kind in terms.NAMED else None, graph or None)
