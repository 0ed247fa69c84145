"""Matches, sent as JSON or CSV a page at a time, as fast as the client reads them."""

from __future__ import annotations

import asyncio
import json
import math
from collections.abc import Iterator

from starlette.types import Receive, Scope, Send

from keynet import Matches, Reference
from keynet.client.matches import MatchCell
from keynet.client.spreadsheet import csv_lines
from keynet.errors import KeynetError
from keynet.frontend.web.api.names import Cells, NameColumns
from keynet.frontend.web.worker_pools import WorkerPool

_HEADERS = {
    "json": [(b"content-type", b"application/json")],
    "csv": [
        (b"content-type", b"text/csv; charset=utf-8"),
        (b"content-disposition", b'attachment; filename="matches.csv"'),
    ],
}


class MatchStream:
    def __init__(
        self,
        matches: Matches,
        form: str,
        graph: str | None,
        name_columns: NameColumns | None,
    ) -> None:
        self._matches, self._form, self._graph = matches, form, graph
        self._name_columns = name_columns
        self._complete, self._notices = False, list[str]()

    def close(self) -> None:
        self._matches.close()

    async def send(self, pool: WorkerPool, scope: Scope, receive: Receive, send: Send) -> None:
        """CSV cannot say that it is incomplete in a way that every reader sees. So its last line
        says so, and then the transfer is broken off, which any HTTP client reports."""
        chunks = self._csv() if self._form == "csv" else self._json()
        gone = asyncio.create_task(_disconnected(receive))
        try:
            head = {"status": 200, "headers": _HEADERS[self._form]}
            await send({"type": "http.response.start", **head})
            while (chunk := await pool.run(lambda: next(chunks, None))) is not None:
                if gone.done():
                    return
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            if self._complete or self._form == "json":
                await send({"type": "http.response.body"})
        finally:
            gone.cancel()

    def _pages(self) -> Iterator[list[Cells]]:
        """An error ends them, and becomes the notice of an incomplete answer."""
        try:
            yield from (page.rows for page in self._matches.pages())
            self._complete, self._notices = self._matches.complete, list(self._matches.notices)
        except KeynetError as error:
            self._notices = [error.message]

    def _csv(self) -> Iterator[bytes]:
        name_columns = self._name_columns
        yield csv_lines([name_columns.header if name_columns else self._matches.variables]).encode()
        try:
            for rows in self._pages():
                yield csv_lines(name_columns.rows(rows) if name_columns else rows).encode()
        except KeynetError as error:  # the titles could not be read
            self._notices = [error.message]
        if not self._complete:
            yield csv_lines([[f"INCOMPLETE: {'; '.join(self._notices)}"]]).encode()

    def _json(self) -> Iterator[bytes]:
        yield b'{"variables":%s,"rows":[' % _dumped(self._matches.variables)
        comma = b""
        for rows in self._pages():
            shown = [list(map(self._cell, row)) for row in rows]
            yield comma + _dumped(shown)[1:-1] if rows else b""
            comma = b"," if rows else comma
        yield b"]," + _dumped({"complete": self._complete, "notices": self._notices})[1:]

    def _cell(self, cell: MatchCell) -> object:
        if not isinstance(cell, Reference):
            return str(cell) if type(cell) is float and not math.isfinite(cell) else cell
        fields: dict[str, object] = {"id": cell.id, "kind": cell.kind}
        if cell.kind == "instance" and cell.name is not None:
            fields["name"] = cell.name
        elif cell.kind == "vertex" and (graph := cell.graph or self._graph):
            fields["graph"] = graph
        elif cell.kind == "path":
            fields["steps"] = list(map(self._cell, cell.steps))
        return fields


def _dumped(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


async def _disconnected(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
