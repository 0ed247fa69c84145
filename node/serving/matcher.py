"""The matcher answers a served engine's exact questions, so that no node stops searching for one.

An answer is a series of pages. The client names it in each call, and asks for each next page by
number, so a repeated request is harmless.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from keynet import limits
from keynet.errors import BusyError, UnavailableError
from keynet.node.exact.answers import Page, Pages
from keynet.node.exact.service import ExactService
from keynet.node.serving.faults import as_reply
from keynet.ttl_cache import TtlCache
from keynet.wire import calls, failures, packets
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import Address, Send

#: Does the work elsewhere, and gives its outcome to the second function in this thread.
Run = Callable[[Callable[[], bytes], Callable[[bytes], None]], None]
#: How long the last page is kept, in case it is lost; and how long an answer must have lain
#: unread for a new question to push it out.
_LAST_PAGE_S, _IDLE_S = 10.0, 10.0


@dataclass
class _Answer:
    pages: Pages
    number: int
    page: Page
    read_at: float
    lock: threading.Lock = field(default_factory=threading.Lock)


class Matcher:
    """An `Endpoint`. It hears only the front-end."""

    def __init__(self, directory: Path, frontend: Address, send: Send, run: Run) -> None:
        self._directory, self._frontend, self._run = directory, frontend, run
        self.exact = ExactService(directory, weighed=True)
        self.exchange = Exchange(send, 0, self._serve)
        self.answers: dict[str, _Answer] = {}
        self._abandoned: TtlCache[str, bool] = TtlCache(
            limits.ANSWER_TIME_S, limits.MAX_PENDING_CALLS
        )

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        if sender == self._frontend:
            self.exchange.receive(packets.packet_type(data), data, sender)

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self._abandoned.expire(now)
        for name, answer in list(self.answers.items()):
            if now > answer.read_at + (
                _LAST_PAGE_S if answer.page["last"] else limits.ANSWER_TIME_S
            ):
                self._forget(name)

    def delay(self) -> float:
        return self.exchange.delay()

    def _serve(self, key: Key, message: bytes) -> None:
        try:
            operation, (name, *arguments), _ = calls.read_request(message)
            if operation == "forget":
                self._abandoned.put(name, True)
                self._forget(name)
                return self.exchange.reply(key, failures.success(None))
            if len(self.exchange.working) > limits.MAX_OPEN_ANSWERS:
                raise failures.busy()
        except Exception as error:
            return self.exchange.reply(key, failures.failure(as_reply(error, self._directory)))
        work = partial(self._reply, operation, name, arguments)
        if operation == "graphs":  # it is quick, and need not wait behind long patterns
            return self.exchange.reply(key, work())
        return self._run(work, partial(self.exchange.reply, key))

    def _reply(self, operation: str, name: str, arguments: list[Any]) -> bytes:
        is_abandoned = partial(self._abandoned.__contains__, name)
        try:
            if operation == "page":
                return failures.success(self._page(name, *arguments))
            if name in self.answers:  # the first page was lost
                return failures.success(self._page(name, 0))
            return failures.success(
                self._begin(name, self.exact.ask(operation, arguments, is_abandoned))
            )
        except Exception as error:
            return failures.failure(as_reply(error, self._directory))
        finally:
            if is_abandoned():
                self._forget(name)

    def _begin(self, name: str, pages: Pages) -> Page:
        page = next(pages)
        if page["last"]:
            next(pages, None)
            return page
        unread = [(a.read_at, own) for own, a in list(self.answers.items()) if not a.page["last"]]
        if len(unread) >= limits.MAX_OPEN_ANSWERS:
            read_at, oldest = min(unread)
            if self.exchange.now < read_at + _IDLE_S:
                pages.close()
                raise BusyError("too many answers are being read at once", "Try again later.")
            self._forget(oldest)
        self.answers[name] = _Answer(pages, 0, page, self.exchange.now)
        return page

    def _page(self, name: str, number: int) -> Page:
        if answer := self.answers.get(name):
            with answer.lock:
                if number == answer.number + 1 and (page := next(answer.pages, None)):
                    answer.number, answer.page = number, page
                    if page["last"]:
                        next(answer.pages, None)
                answer.read_at = self.exchange.now
                if number == answer.number:
                    return answer.page
        raise UnavailableError("the engine no longer has the rest of this answer", "Ask again.")

    def _forget(self, name: str) -> None:
        answer = self.answers.get(name)
        if answer and answer.lock.acquire(blocking=False):
            try:
                self.answers.pop(name, None)
                answer.pages.close()
            finally:
                answer.lock.release()
