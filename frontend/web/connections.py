"""A connection that a slow or silent client cannot keep."""

from __future__ import annotations

import asyncio
import time

from uvicorn.protocols.http.h11_impl import H11Protocol

from keynet.errors import InputError
from keynet.frontend.web.errors import error_response
from keynet.frontend.web.limits import (
    MAX_CONNECTIONS,
    MAX_HEAD_BYTES,
    READER_TIME_S,
    REQUEST_TIME_S,
)

_MALFORMED = InputError(
    f"this is not HTTP, or its address and headers are over {MAX_HEAD_BYTES:,} bytes",
    "Send long text by POST.",
)
_MALFORMED_HEAD = (
    b"HTTP/1.1 400 Bad Request\r\ncontent-type: application/json\r\nconnection: close\r\n"
    b"content-length: %d\r\n\r\n"
)


class HttpConnection(H11Protocol):
    """uvicorn itself times only the silence between two requests."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._is_refused = False
        self._answered_at = self._read_at = time.monotonic()
        self._timer: asyncio.Handle = self.loop.call_later(1, self._tick)
        if len(self.connections) > MAX_CONNECTIONS:
            every = (each for each in self.connections if isinstance(each, HttpConnection))
            living = [each for each in every if not each.transport.is_closing()]
            if len(living) > MAX_CONNECTIONS:
                idle = (each for each in living if each._is_idle())
                min(idle, key=lambda each: each._answered_at).transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if not self._is_refused:
            super().data_received(data)

    def send_400_response(self, msg: str) -> None:
        """The rest is read and dropped, since closing on it would lose the client the response."""
        if not self._is_idle():
            self.transport.abort()
        elif not self._is_refused:
            self._is_refused, body = True, bytes(error_response(_MALFORMED).body)
            self.transport.write(_MALFORMED_HEAD % len(body) + body)
            self.transport.write_eof()

    def on_response_complete(self) -> None:
        self._answered_at = time.monotonic()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._read_at = time.monotonic()
        super().resume_writing()

    def _is_idle(self) -> bool:
        is_answered = self.cycle is None or self.cycle.response_complete
        return is_answered and not self.transport.get_write_buffer_size()

    def _tick(self) -> None:
        self._timer, now = self.loop.call_later(1, self._tick), time.monotonic()
        if not self.transport.get_write_buffer_size():
            self._read_at = now
        is_silent = self._is_idle() and now >= self._answered_at + REQUEST_TIME_S
        if is_silent or now >= self._read_at + READER_TIME_S:
            self.transport.abort()
