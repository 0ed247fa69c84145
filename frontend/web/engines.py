"""The engine, as the holder of a key reaches it."""

from __future__ import annotations

import asyncio
import threading
from functools import lru_cache
from hmac import compare_digest

from keynet import AsyncEngine, Engine, connect, connect_async
from keynet.errors import InputError
from keynet.frontend.web.errors import HttpError
from keynet.wire.keys import WRITE, Key


class EnginesByRole:
    """A connection for each role. It can do just what the caller's own key could."""

    def __init__(self, address: str, key: Key | None) -> None:
        self._address, self.key = address, key
        self._open: dict[int, Engine] = {}
        self._lock = threading.Lock()
        self._on_loop: dict[int, AsyncEngine] = {}
        self._opening = asyncio.Lock()
        #: The role of an `Authorization` header. Only those that are accepted are cached.
        self.role = lru_cache(16)(self._role)

    def _role(self, authorization: str | None) -> int:
        if self.key is None:
            return WRITE
        hint = "Send it as `Authorization: Bearer KEY`."
        scheme, _, text = (authorization or "").partition(" ")
        if scheme.lower() != "bearer":
            raise HttpError(401, "this engine needs a key", hint)
        try:
            given = Key.parse(text)
        except InputError as error:
            raise HttpError(401, error.message, error.mend) from None
        role = max(given.role, WRITE)
        secret, accepted = given.lowered(role).secret, self.key.lowered(role).accepted()
        if not any(compare_digest(secret, each.secret) for each in accepted):
            raise HttpError(401, "this engine does not take that key", "Ask its operator for one.")
        return role

    def of(self, role: int) -> Engine:
        with self._lock:
            if role not in self._open:
                self._open[role] = connect(self._address, key=self._key_of(role))
            return self._open[role]

    async def on_loop(self, role: int) -> AsyncEngine:
        """The connection of the web server's own event loop."""
        if role not in self._on_loop:
            async with self._opening:
                if role not in self._on_loop:
                    self._on_loop[role] = await self.apart(role)
        return self._on_loop[role]

    def apart(self, role: int) -> AsyncEngine:
        """A new connection, yet to be opened."""
        return connect_async(self._address, key=self._key_of(role))

    def _key_of(self, role: int) -> str | None:
        return self.key.lowered(role).text() if self.key else None
