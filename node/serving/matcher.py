"""The matcher answers a served engine's exact questions, so that no node stops searching for one.

A long answer is read through a cursor, a page at a time. The client chooses the cursor's name, and
asks for each next page by number, so a repeated request is harmless. An answer that is one value
travels as a single page that holds it.
"""

from __future__ import annotations

import threading
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import cast

from keynet import limits
from keynet import operations as ops
from keynet.errors import BusyError, UnavailableError
from keynet.node.exact.service import ExactService
from keynet.node.serving.faults import as_reply
from keynet.node.serving.tasks import Offload
from keynet.operations import calls
from keynet.operations.calls import Call, dispatch, serves
from keynet.operations.records import Chunk, MatchPage
from keynet.ttl_cache import TtlCache
from keynet.wire import failures, messages, packets
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import Address, MalformedPacket, Send

_AnyPages = Generator[MatchPage | Chunk, None, None]
#: How long the last page is kept, in case it is lost; and how long a cursor must have been idle
#: for a new question to evict it.
_LAST_PAGE_S, _IDLE_S = 10.0, 10.0


@dataclass
class _OpenCursor:
    pages: _AnyPages
    number: int
    page: MatchPage | Chunk
    read_at: float
    lock: threading.Lock = field(default_factory=threading.Lock)


class CursorHandlers:
    """The operations on the cursor of one name."""

    def __init__(self, matcher: Matcher, name: str) -> None:
        self._matcher, self._name = matcher, name

    @ops.fetch_page.handler
    def fetch_page(self, number: int) -> MatchPage | Chunk:
        if cursor := self._matcher.cursors.get(self._name):
            with cursor.lock:
                if number == cursor.number + 1 and (page := next(cursor.pages, None)):
                    cursor.number, cursor.page = number, page
                    if page.last:
                        next(cursor.pages, None)
                cursor.read_at = self._matcher.exchange.now
                if number == cursor.number:
                    return cursor.page
        raise UnavailableError("the engine no longer has the rest of this answer", "Ask again.")

    @ops.close_cursor.handler
    def close_cursor(self) -> None:
        self._matcher.abandoned.put(self._name, True)
        self._matcher.drop(self._name)


class Matcher:
    """An `Endpoint`. It hears only the front-end."""

    def __init__(self, directory: Path, frontend: Address, send: Send, run: Offload) -> None:
        self._directory, self._frontend, self._offload = directory, frontend, run
        self.exact = ExactService(directory, bounded_pages=True)
        self.exchange = Exchange(send, 0, self._serve)
        self.cursors: dict[str, _OpenCursor] = {}
        #: The cursors that their clients have closed. Work on one may still be under way.
        self.abandoned: TtlCache[str, bool] = TtlCache(
            limits.ANSWER_TIME_S, limits.MAX_PENDING_CALLS
        )

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        if sender == self._frontend:
            self.exchange.receive(packets.packet_type(data), data, sender)

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self.abandoned.expire(now)
        for name, cursor in list(self.cursors.items()):
            if now > cursor.read_at + (_LAST_PAGE_S if cursor.page.last else limits.ANSWER_TIME_S):
                self.drop(name)

    def delay(self) -> float:
        return self.exchange.delay()

    def _serve(self, key: Key, message: bytes) -> None:
        try:
            operation, arguments, *_ = messages.read_request(message)
            if not (arguments and isinstance(name := arguments[0], str)):
                raise MalformedPacket("the call names no cursor")
            call = calls.find(operation, ops.MATCHER).decode_call(arguments[1:])
            is_closing = operation == ops.close_cursor.name
            if not is_closing and len(self.exchange.working) > limits.MAX_OPEN_ANSWERS:
                raise failures.busy()
        except Exception as error:
            return self.exchange.reply(key, failures.failure(as_reply(error, self._directory)))
        work = partial(self._reply, call, name)
        if is_closing or operation == ops.graphs.name:  # too quick to wait behind long patterns
            return self.exchange.reply(key, work())
        return self._offload(work, partial(self.exchange.reply, key))

    def _reply(self, call: Call[object], name: str) -> bytes:
        is_abandoned = partial(self.abandoned.__contains__, name)
        handlers = CursorHandlers(self, name)
        try:
            if serves(handlers, call):
                return failures.success(dispatch(handlers, call))
            if name in self.cursors:  # the first page was lost
                return failures.success(handlers.fetch_page(0))
            result = self.exact.run(call, is_abandoned)
            if call.operation.is_paged:
                return failures.success(self._open(name, cast(_AnyPages, result)))
            return failures.success({"value": result, "last": True})
        except Exception as error:
            return failures.failure(as_reply(error, self._directory))
        finally:
            if is_abandoned():
                self.drop(name)

    def _open(self, name: str, pages: _AnyPages) -> MatchPage | Chunk:
        """Returns the first page. If it is the only one, no cursor is kept."""
        page = next(pages)
        if page.last:
            next(pages, None)
            return page
        unread = [(c.read_at, own) for own, c in list(self.cursors.items()) if not c.page.last]
        if len(unread) >= limits.MAX_OPEN_ANSWERS:
            read_at, oldest = min(unread)
            if self.exchange.now < read_at + _IDLE_S:
                pages.close()
                raise BusyError("too many answers are being read at once", "Try again later.")
            self.drop(oldest)
        self.cursors[name] = _OpenCursor(pages, 0, page, self.exchange.now)
        return page

    def drop(self, name: str) -> None:
        """Close a cursor, unless a thread is reading its next page."""
        cursor = self.cursors.get(name)
        if cursor and cursor.lock.acquire(blocking=False):
            try:
                self.cursors.pop(name, None)
                cursor.pages.close()
            finally:
                cursor.lock.release()
