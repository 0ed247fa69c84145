"""The functions that give a served engine."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.client.async_engine import AsyncEngine
from keynet.client.engine import Engine
from keynet.client.remote.blocking import BlockingConnection


def connect(address: str | Sequence[str], *, key: str | None = None) -> Engine:
    """The engine that is served at `keynet://host:port`, or at any of several such addresses.

    With no `key`, the one in KEYNET_KEY or in the file KEYNET_KEY_FILE is used, if any.
    """
    return Engine(BlockingConnection(address, key))


def connect_async(address: str | Sequence[str], *, key: str | None = None) -> AsyncEngine:
    """Like `connect`, for asyncio. Await the result, or enter it with `async with`."""
    return AsyncEngine(address, key)
