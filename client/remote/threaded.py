"""The backend of a served engine for callers that block. Its connection has a thread of its own."""

from __future__ import annotations

import asyncio
import threading
from collections import deque
from collections.abc import AsyncGenerator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from itertools import islice
from pathlib import Path

from keynet.client.coroutines import inline, run
from keynet.client.inputs import QueryInput
from keynet.client.remote import transfers
from keynet.client.remote.connection import Connection
from keynet.client.remote.cursor import RemoteCursor
from keynet.client.results import Answer
from keynet.errors import InputError
from keynet.graph.entry import Entry
from keynet.operations.calls import Call, Returned
from keynet.operations.options import SearchOptions
from keynet.operations.records import AddReport, Page, Pages, Progress, WriteMode
from keynet.wire.packets import Address

#: Queries cross to the loop's thread this many at a time.
_QUERY_BATCH = 64


class ThreadedBackend:
    """Its coroutines never suspend."""

    def __init__(self, address: str | Sequence[str], key: str | None) -> None:
        self._connection = connection = Connection(address, key)
        self.key, self.notify = connection.key, connection.notify
        self._loop = connection.loop = asyncio.new_event_loop()
        self._thread: threading.Thread | None = threading.Thread(
            target=self._loop.run_forever, name="keynet", daemon=True
        )
        self._thread.start()
        try:
            connection.wait(connection.open())
        except BaseException:
            run(self.close())
            raise

    async def live_frontend(self) -> Address:
        return self._connection.wait(self._connection.live_frontend())

    async def call(self, call: Call[Returned], at: Address | None = None) -> Returned:
        return self._connection.wait(self._connection.call(call, at))

    def call_blocking(self, call: Call[Returned]) -> Returned:
        return self._connection.call_blocking(call)

    async def open_cursor(self, call: Call[Pages[Page]]) -> RemoteCursor[Page]:
        cursor = RemoteCursor(self._connection, call)
        cursor.first = cursor.fetch()
        return cursor

    async def search(self, query: QueryInput, options: SearchOptions) -> Answer:
        return self._connection.wait(self._connection.search(query, options))

    async def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions
    ) -> AsyncGenerator[Answer | InputError, None]:
        async def search_all(batch: list[QueryInput]) -> list[Answer | BaseException]:
            searches = (self._connection.search(query, options) for query in batch)
            return await asyncio.gather(*searches, return_exceptions=True)

        remaining = iter(queries)
        pending: deque[Future[list[Answer | BaseException]]] = deque()
        while True:
            while len(pending) < 2 and (batch := list(islice(remaining, _QUERY_BATCH))):
                pending.append(self._connection.submit(search_all(batch)))
            if not pending:
                return
            for answer in pending.popleft().result():
                if not isinstance(answer, Answer | InputError):
                    raise answer
                yield answer

    async def add(
        self, entries: Iterator[Entry], mode: WriteMode, progress: Progress | None = None
    ) -> AddReport:
        return await transfers.upload(self, entries, mode, inline)

    async def backup(self, path: Path) -> None:
        await transfers.download_backup(self, path, inline)

    async def close(self) -> None:
        async def finish() -> None:
            await self._connection.close()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            await asyncio.gather(*others, return_exceptions=True)

        thread, self._thread = self._thread, None
        if thread:
            self._connection.wait(finish())
            self._loop.call_soon_threadsafe(self._loop.stop)
            thread.join()
            self._loop.close()
