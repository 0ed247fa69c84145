"""A cursor at a served engine's matcher."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Coroutine
from typing import Generic, Protocol

from keynet import operations as ops
from keynet.client.remote import stale_reads
from keynet.client.remote.protocol import ReadResult
from keynet.errors import InputError, KeynetError
from keynet.operations.calls import Call, Returned
from keynet.operations.records import MatchPage, Page, Pages
from keynet.wire.packets import Address


class Reader(Protocol):
    """A connection, as a cursor uses it from any thread or loop."""

    async def read(
        self, message: bytes, at: Address | None, on_mark: Callable[[str], None]
    ) -> ReadResult: ...

    def notify(self, message: bytes, at: Address | None) -> None: ...

    def is_own_thread(self) -> bool: ...

    def wait(self, work: Coroutine[object, None, Returned]) -> Returned: ...

    async def wait_async(self, work: Coroutine[object, None, Returned]) -> Returned: ...


class RemoteCursor(Generic[Page]):
    """`open` makes the call. The engine is told if the last page is never fetched."""

    first: Page

    def __init__(self, connection: Reader, call: Call[Pages[Page]]) -> None:
        self._connection = connection
        self._call: Call[Pages[Page]] = call
        self._name, self._fetched = secrets.token_hex(16), 0
        self._is_open = False
        self._frontend: Address | None = None
        self._stale_notices: list[str] = []

    async def open(self) -> None:
        """Fetch the `first` page. It is one of the connection's own coroutines."""
        try:
            self.first = await self._fetch()
        except BaseException:
            self.close()
            raise

    def fetch(self) -> Page:
        if self._connection.is_own_thread():
            self.close()
            raise KeynetError("these matches come through this loop", "Use `async for`.")
        try:
            return self._connection.wait(self._fetch())
        except BaseException:
            self.close()
            raise

    async def fetch_async(self) -> Page:
        try:
            return await self._connection.wait_async(self._fetch())
        except BaseException:
            self.close()
            raise

    async def _fetch(self) -> Page:
        call = ops.fetch_page(self._fetched) if self._fetched else self._call
        message = call.encode(cursor=self._name)
        self._is_open = True
        try:
            value, self._frontend = await self._connection.read(message, self._frontend, self._mark)
            page: Page = self._call.operation.decode_page(value)
        except InputError:  # the engine has dropped the cursor
            self._is_open = False
            raise
        self._fetched, self._is_open = self._fetched + 1, not page.last
        if self._stale_notices and isinstance(page, MatchPage) and page.last:
            page.complete, page.notices = False, [*page.notices, *self._stale_notices]
        return page

    def _mark(self, notice: str) -> None:
        self._stale_notices.append(notice)
        stale_reads.report(notice)

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._connection.notify(ops.close_cursor().encode(cursor=self._name), self._frontend)

    __del__ = close
