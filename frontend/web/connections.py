"""A connection that a slow or silent client cannot keep."""

from __future__ import annotations

import asyncio
import time
from typing import cast

import httptools
from starlette.types import Scope
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from keynet.errors import InputError
from keynet.frontend.web.bodies import HAS_ARRIVED
from keynet.frontend.web.errors import error_response
from keynet.frontend.web.limits import (
    MAX_CONNECTIONS,
    MAX_HEAD_BYTES,
    MAX_PIPELINED,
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


class _Coalescer:
    """One response's transport. uvicorn writes the head and the body apart, which costs two
    packets and wakes the client twice. So a head that gives a length waits here for its body."""

    __slots__ = ("_head", "_is_begun", "_transport")

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self._head, self._is_begun = transport, b"", False

    def write(self, data: bytes) -> None:
        is_first, self._is_begun = not self._is_begun, True
        if is_first and data.startswith(b"HTTP/1.1 200") and _has_body(data):
            self._head = data
        else:
            head, self._head = self._head, b""
            self._transport.write(head + data if head else data)

    def is_closing(self) -> bool:
        return self._transport.is_closing()

    def close(self) -> None:
        self._transport.close()


def _has_body(head: bytes) -> bool:
    return b"\r\ncontent-length: " in head and b"\r\ncontent-length: 0" not in head


class HttpConnection(HttpToolsProtocol):
    """uvicorn itself times only the silence between two requests, and bounds nothing."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._is_refused = False
        #: What has been read since a head, a part of a body or a request last ended.
        self._unfinished_bytes = 0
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
        self._unset_keepalive_if_required()
        while data and not self._is_refused:
            self._unfinished_bytes += len(data)
            try:
                self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                data = self._decline_upgrade() + data[upgrade.args[0] :]
                continue
            except httptools.HttpParserError:
                self._refuse()
            if self._unfinished_bytes > MAX_HEAD_BYTES:
                self._refuse()
            return

    def _decline_upgrade(self) -> bytes:
        """The parser skips the body of a request that offers another protocol, as clients that
        prefer HTTP/2 do. So a new parser is given the same head without the offer."""
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        self.parser = httptools.HttpRequestParser(self)
        if method == b"CONNECT":
            self._refuse()
        kept = (b"%s: %s\r\n" % each for each in self.headers if each[0] != b"upgrade")
        return b"%s %s HTTP/%s\r\n%s\r\n" % (method, self.url, version, b"".join(kept))

    def on_headers_complete(self) -> None:
        """What this raises, the parser reports as a malformed request."""
        self._unfinished_bytes = 0
        if self.parser.should_upgrade():
            return
        hosts = [name for name, _ in self.headers].count(b"host")
        if hosts > 1 or not (hosts or self.parser.get_http_version() == "1.0"):
            raise ValueError("a request names one host")
        if len(self.pipeline) >= MAX_PIPELINED:
            raise ValueError("too many requests are waiting")
        super().on_headers_complete()
        if self.scope["method"] == "POST":
            self.cycle.transport = cast(asyncio.Transport, _Coalescer(self.transport))
        self.headers = []  # so that a chunked body's trailers do not join the request's headers

    def on_body(self, body: bytes) -> None:
        self._unfinished_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unfinished_bytes = 0
        if not self.parser.should_upgrade():
            cast(Scope, self.scope)[HAS_ARRIVED] = True
            super().on_message_complete()

    def _refuse(self) -> None:
        """The rest is read and dropped, since closing on it would lose the client the response."""
        if not self._is_idle():
            self._is_refused = True
            self.transport.abort()
        elif not self._is_refused:
            self._is_refused, body = True, bytes(error_response(_MALFORMED).body)
            self.transport.write(_MALFORMED_HEAD % len(body) + body)
            if self.transport.can_write_eof():  # TLS cannot close one direction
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
