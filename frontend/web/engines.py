"""The engine, as the holder of a key reaches it."""

from __future__ import annotations

import threading
from hmac import compare_digest

from keynet import Engine, connect
from keynet.errors import InputError
from keynet.frontend.web.errors import HttpError
from keynet.wire.keys import WRITE, Key


class EnginesByRole:
    """A connection for each role. A role has one key, so that is the caller's own."""

    def __init__(self, address: str, key: Key | None) -> None:
        self._address, self.key = address, key
        self._open: dict[int, Engine] = {}
        self._lock = threading.Lock()

    def role(self, authorization: str | None) -> int:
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
        if not compare_digest(given.lowered(role).secret, self.key.lowered(role).secret):
            raise HttpError(401, "this engine does not take that key", "Ask its operator for one.")
        return role

    def of(self, role: int) -> Engine:
        with self._lock:
            if role not in self._open:
                key = self.key.lowered(role).text() if self.key else None
                self._open[role] = connect(self._address, key=key)
            return self._open[role]
