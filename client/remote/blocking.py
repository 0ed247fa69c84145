"""A served engine, for callers that wait. The link runs on an event loop in another thread."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
import threading
from collections import deque
from collections.abc import Callable, Coroutine, Iterable, Iterator, Sequence
from concurrent.futures import Future
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Any, TypeVar

from keynet.client.engine import Engine
from keynet.client.exact import Flags, Progress
from keynet.client.matches import Pages
from keynet.client.remote.link import Link
from keynet.client.results import Answer
from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.graph.entry import Entry
from keynet.scoring import Options
from keynet.wire import uploads

_PART_BYTES = 512 * 1024
#: Queries cross to the loop's thread this many at a time.
_QUERY_BATCH = 64
Value = TypeVar("Value")


class RemoteEngine(Engine):
    def __init__(self, link: Link, loop: asyncio.AbstractEventLoop) -> None:
        self._link, self._loop = link, loop
        self._thread: threading.Thread | None = None

    def _submit(self, work: Coroutine[Any, Any, Value]) -> Future[Value]:
        if self._loop.is_closed():
            work.close()
            raise KeynetError("the connection is closed")
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def _key(self) -> str | None:
        return self._link.key.text() if self._link.key else None

    def _call(self, operation: str, *arguments: Any) -> Any:
        return self._submit(self._link.call(operation, *arguments)).result()

    def _pages(self, operation: str, *arguments: Any) -> Pages:
        answer, page = secrets.token_hex(16), {"last": False}
        try:
            page = self._call(operation, answer, *arguments)
            for number in count(1):
                yield page
                if page["last"]:
                    return
                if asyncio._get_running_loop() is self._loop:
                    raise KeynetError("these matches come through this loop", "Use `async for`.")
                page = self._call("page", answer, number)
        except InputError:
            page = {"last": True}
            raise
        finally:
            if not page["last"]:
                with contextlib.suppress(KeynetError, RuntimeError):
                    self._submit(self._link.call("forget", answer))

    def _search(self, query: Any, options: Options) -> Answer:
        return self._submit(self._link.search(query, options)).result()

    def _search_many(
        self, queries: Iterable[Any], options: Options
    ) -> Iterator[Answer | InputError]:
        async def search_all(batch: list[Any]) -> list[Answer | BaseException]:
            searches = (self._link.search(query, options) for query in batch)
            return await asyncio.gather(*searches, return_exceptions=True)

        remaining = iter(queries)
        pending: deque[Future[list[Answer | BaseException]]] = deque()
        while True:
            while len(pending) < 2 and (batch := list(islice(remaining, _QUERY_BATCH))):
                pending.append(self._submit(search_all(batch)))
            if not pending:
                return
            for answer in pending.popleft().result():
                if not isinstance(answer, Answer | InputError):
                    raise answer
                yield answer

    def _transfer(self, operation: str) -> Callable[..., Any]:
        """Calls that all go to one front-end, under one name."""
        name, at = secrets.token_hex(8), self._submit(self._link.living_frontend()).result()
        return lambda *given: self._submit(self._link.call(operation, name, *given, at=at)).result()

    def _add(self, entries: Iterator[Entry], flags: Flags, progress: Progress | None) -> Any:
        upload, parts, rows = self._transfer("upload"), 0, bytearray()
        try:
            for entry in entries:
                rows += uploads.pack(entry)
                while len(rows) >= _PART_BYTES:
                    upload(parts, bytes(rows[:_PART_BYTES]), None)
                    parts += 1
                    del rows[:_PART_BYTES]
        except BaseException as error:
            if parts and not isinstance(error, UnavailableError):
                with contextlib.suppress(KeynetError):
                    upload(parts, None, None)
            raise
        return upload(parts, bytes(rows), flags)

    def _backup(self, path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(takewhile(bool, map(self._transfer("backup"), count())))

    def close(self) -> None:
        async def finish() -> None:
            self._link.close()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            await asyncio.gather(*others, return_exceptions=True)

        thread, self._thread = self._thread, None
        if thread:
            self._submit(finish()).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            thread.join()
            self._loop.close()


def connect(address: str | Sequence[str], *, key: str | None = None) -> Engine:
    """The engine that is served at `keynet://host:port`, or at any of several such addresses.

    With no `key`, the one in KEYNET_KEY or in the file KEYNET_KEY_FILE is used, if any.
    """
    link = Link(address, key)
    loop = asyncio.new_event_loop()
    engine = RemoteEngine(link, loop)
    engine._thread = threading.Thread(target=loop.run_forever, name="keynet", daemon=True)
    engine._thread.start()
    try:
        engine._submit(link.open()).result()
    except BaseException:
        engine.close()
        raise
    return engine
