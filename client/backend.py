"""What an engine's methods need of the place where the labels are.

There are three backends: `EmbeddedBackend`, on a directory; `Connection`, to a served engine from
an event loop; and `BlockingConnection`, to one from the calling thread. Only the second suspends.
"""

from __future__ import annotations

from collections.abc import AsyncGenerator, Iterable, Iterator
from pathlib import Path
from typing import Protocol

from keynet.client.inputs import QueryInput
from keynet.client.results import Answer
from keynet.errors import InputError
from keynet.graph.entry import Entry
from keynet.operations.calls import Call, Returned
from keynet.operations.options import SearchOptions
from keynet.operations.records import AddOptions, AddReport, Page, Pages, Progress, WriteMode


class Cursor(Protocol[Page]):
    """The pages of one answer. Nothing is fetched after the page that is `last`."""

    first: Page

    def fetch(self) -> Page:
        """Wait for the next page."""

    async def fetch_async(self) -> Page:
        """The next page, without blocking the running loop."""

    def close(self) -> None: ...


class Backend(Protocol):
    @property
    def key(self) -> str | None:
        """The key that the engine was reached with, which also serves for its lower engines."""

    async def call(self, call: Call[Returned]) -> Returned:
        """Any operation whose result is not in pages."""

    def call_blocking(self, call: Call[Returned]) -> Returned:
        """Like `call`, for a file's reader, which is never on the event loop's thread."""

    async def open_cursor(self, call: Call[Pages[Page]]) -> Cursor[Page]: ...

    async def search(self, query: QueryInput, options: SearchOptions) -> Answer: ...

    def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions, threads: int | None = None
    ) -> AsyncGenerator[Answer | InputError, None]:
        """`threads` is for an embedded engine. A served one has many queries in flight."""

    async def add(
        self,
        entries: Iterator[Entry],
        mode: WriteMode,
        progress: Progress | None = None,
        options: AddOptions | None = None,
    ) -> AddReport:
        """Store the entries in one write. Reading them may block, and call `call_blocking`."""

    async def backup(self, path: Path) -> None: ...

    async def close(self) -> None: ...
