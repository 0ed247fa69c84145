"""A connection that a slow or silent client cannot keep."""

from __future__ import annotations

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

from keynet.frontend.web.limits import MAX_CONNECTIONS, READER_TIME_S, REQUEST_TIME_S


class Connection(H11Protocol):
    """uvicorn itself times only the silence between two requests."""

    _idle_s = _unread_s = 0

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._timer: asyncio.Handle = self.loop.call_later(1, self._tick)
        if len(self.connections) > MAX_CONNECTIONS:
            others = [each for each in self.connections if isinstance(each, Connection)]
            idle = [each for each in others if each._is_idle() and not each.transport.is_closing()]
            max(idle, key=lambda each: (each._idle_s, each is not self)).transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        self._idle_s = 0
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._unread_s = 0
        super().resume_writing()

    def _is_idle(self) -> bool:
        is_answered = self.cycle is None or self.cycle.response_complete
        return is_answered and not self.transport.get_write_buffer_size()

    def _tick(self) -> None:
        self._timer = self.loop.call_later(1, self._tick)
        self._idle_s = self._idle_s + 1 if self._is_idle() else 0
        self._unread_s = self._unread_s + 1 if self.transport.get_write_buffer_size() else 0
        if self._idle_s >= REQUEST_TIME_S or self._unread_s >= READER_TIME_S:
            self.transport.abort()
