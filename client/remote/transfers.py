"""Uploads and backups, which are many calls under one name, all to one front-end."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Protocol

from keynet import operations as ops
from keynet.client.remote.protocol import ReadResult
from keynet.errors import KeynetError, UnavailableError
from keynet.graph.entry import Entry
from keynet.node.store.upgrades import FORMAT_VERSION
from keynet.operations.calls import Call, Returned
from keynet.operations.records import AddOptions, AddReport, WriteMode
from keynet.wire import uploads
from keynet.wire.packets import Address, MalformedPacket

_PART_BYTES = 512 * 1024


class Channel(Protocol):
    async def live_frontend(self) -> Address: ...

    async def call(self, call: Call[Returned], at: Address | None = None) -> Returned: ...

    async def read(self, message: bytes, at: Address | None = None) -> ReadResult: ...

    def notify(self, message: bytes, at: Address) -> None: ...


class RunBlocking(Protocol):
    def __call__(self, work: Callable[[], Returned]) -> Awaitable[Returned]: ...


def _parts(entries: Iterator[Entry]) -> Iterator[bytes]:
    """All are full but the last, which may be empty."""
    rows = bytearray()
    for entry in entries:
        rows += uploads.pack(entry)
        while len(rows) >= _PART_BYTES:
            yield bytes(rows[:_PART_BYTES])
            del rows[:_PART_BYTES]
    yield bytes(rows)


async def upload(
    channel: Channel,
    entries: Iterator[Entry],
    mode: WriteMode,
    options: AddOptions | None,
    run_blocking: RunBlocking,
) -> AddReport:
    def part(rows: bytes, last: WriteMode | None) -> Call[AddReport | None]:
        if options:
            return ops.upload(name, sent, rows, last, options)
        return ops.upload(name, sent, rows, last)

    name, at = secrets.token_hex(8), await channel.live_frontend()
    next_part, sent = partial(next, _parts(entries)), 0
    try:
        while len(rows := await run_blocking(next_part)) == _PART_BYTES:
            await channel.call(part(rows, None), at)
            sent += 1
    except BaseException as error:
        abort = ops.upload(name, sent, None, None)
        if isinstance(error, asyncio.CancelledError):
            channel.notify(abort.encode(), at)
        elif sent and not isinstance(error, UnavailableError):
            with suppress(KeynetError):
                await channel.call(abort, at)
        raise
    report = await channel.call(part(rows, mode), at)
    if report is None:
        raise MalformedPacket("the engine did not report on the write")
    return report


async def download_backup(channel: Channel, path: Path, run_blocking: RunBlocking) -> None:
    name, at = ops.FORMAT_PREFIXES[FORMAT_VERSION] + secrets.token_hex(8), None
    with path.open("wb") as file:
        for number in count():
            value, at = await channel.read(ops.backup(name, number).encode(), at)
            if not (part := ops.backup.decode_result(value)):
                return
            await run_blocking(partial(file.write, part))
