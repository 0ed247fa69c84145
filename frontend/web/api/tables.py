"""Matches, sent as JSON or CSV a page at a time, as fast as the client reads them."""

from __future__ import annotations

import asyncio
import json
import math
from collections.abc import Callable, Iterator
from typing import Any

from starlette.types import Receive, Scope, Send

from keynet.errors import KeynetError
from keynet.frontend.web.api.names import Namer, Row
from keynet.frontend.web.engines import Matches
from keynet.frontend.web.worker_pools import Lane
from keynet.patterns import terms
from keynet.patterns.spreadsheet import csv_lines

_HEADERS = {
    "json": [(b"content-type", b"application/json")],
    "csv": [
        (b"content-type", b"text/csv; charset=utf-8"),
        (b"content-disposition", b'attachment; filename="matches.csv"'),
    ],
}


class Table:
    def __init__(
        self,
        matches: Matches,
        form: str,
        graph: str | None,
        namer: Namer | None,
        tidy: Callable[[Row], Row] = tuple,
    ) -> None:
        self._matches, self._form, self._graph, self._tidy = matches, form, graph, tidy
        self._namer = namer
        self._complete, self._notices = False, list[str]()

    def close(self) -> None:
        self._matches.close()

    async def send(self, lane: Lane, scope: Scope, receive: Receive, send: Send) -> None:
        """CSV cannot say that it is incomplete in a way that every reader sees. So its last line
        says so, and then the transfer is broken off, which any HTTP client reports."""
        chunks = self._csv() if self._form == "csv" else self._json()
        gone = asyncio.create_task(_disconnected(receive))
        try:
            head = {"status": 200, "headers": _HEADERS[self._form]}
            await send({"type": "http.response.start", **head})
            while (chunk := await lane.run(lambda: next(chunks, None))) is not None:
                if gone.done():
                    return
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            if self._complete or self._form == "json":
                await send({"type": "http.response.body"})
        finally:
            gone.cancel()

    def _pages(self) -> Iterator[tuple[list[Row], dict[str, str]]]:
        """Rows, and the names of their instances."""
        try:
            for page in self._matches._pages():
                yield list(map(self._tidy, page["rows"])), page["names"]
                if page["last"]:
                    self._complete, self._notices = page["complete"], page["notices"]
        except KeynetError as error:
            self._notices = [error.message]

    def _csv(self) -> Iterator[bytes]:
        namer = self._namer
        yield csv_lines([namer.header if namer else self._matches.variables]).encode()
        try:
            for rows, names in self._pages():
                yield csv_lines(namer.rows(rows, names) if namer else rows).encode()
        except KeynetError as error:  # the titles could not be read
            self._notices = [error.message]
        if not self._complete:
            yield csv_lines([[f"INCOMPLETE: {'; '.join(self._notices)}"]]).encode()

    def _json(self) -> Iterator[bytes]:
        yield b'{"variables":%s,"rows":[' % _dumped(self._matches.variables)
        comma = b""
        for rows, names in self._pages():
            own = {cell for row in rows for cell in row if type(cell) is bytes}
            cells = {term: self._concept(term, names) for term in own}
            shown = [[cells.get(cell) or _finite(cell) for cell in row] for row in rows]
            yield comma + _dumped(shown)[1:-1] if rows else b""
            comma = b"," if rows else comma
        yield b"]," + _dumped({"complete": self._complete, "notices": self._notices})[1:]

    def _concept(self, term: bytes, names: dict[str, str]) -> dict[str, str]:
        cell = {"id": terms.shown(term), "kind": terms.kind_of(term)}
        if cell["kind"] == "instance" and cell["id"] in names:
            cell["name"] = names[cell["id"]]
        elif cell["kind"] == "vertex" and (graph := terms.graph_of(term) or self._graph):
            cell["graph"] = graph
        return cell


def _finite(value: Any) -> Any:
    return str(value) if type(value) is float and not math.isfinite(value) else value


def _dumped(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


async def _disconnected(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
