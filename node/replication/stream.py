"""The connection to NATS, on a thread of its own so that heartbeats go on during a long write."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import threading
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

import nats
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import api
from nats.js.errors import APIError, NotFoundError, ServiceUnavailableError

from keynet.errors import StorageError, UnavailableError

_TIMEOUT_S = 1.0
_MEMBER_TIME_S = 10.0
#: The log keeps this much and this long, whichever is less. `nats stream edit` can change them.
KEPT_BYTES = 4 * 2**30
KEPT_S = 7 * 24 * 3600.0
_WRONG_LAST_SEQUENCE = (10071, 10164)
_NO_MESSAGE, _NO_STREAM = 10037, 10059
Value = TypeVar("Value")


class Unreachable(UnavailableError):
    """The log did not answer. What was asked of it may or may not have been done."""


class Overtaken(Exception):
    """Another message took that place in the log."""


class Stream:
    """Its methods block, for about a second at most."""

    def __init__(self, servers: list[str], name: str) -> None:
        self.name = name
        self._servers = servers
        self._client = Client()
        self._js = self._client.jetstream(timeout=_TIMEOUT_S)
        self._stream, self._bucket = f"keynet-{name}", f"keynet-{name}-members"
        self._subject = f"keynet.{name}.log"
        self.last_error = "not connected yet"
        self.loop = asyncio.new_event_loop()
        self._connected = threading.Event()
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        self.start(self._connect())
        self._connected.wait(_TIMEOUT_S)

    def start(self, work: Coroutine[Any, Any, object]) -> None:
        asyncio.run_coroutine_threadsafe(work, self.loop)

    def close(self) -> None:
        async def finish() -> None:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(self._client.close(), _TIMEOUT_S)
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

        asyncio.run_coroutine_threadsafe(finish(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()

    async def _connect(self) -> None:
        async def failed(error: Exception) -> None:
            self.last_error = str(error) or type(error).__name__

        logging.getLogger("nats").setLevel(logging.CRITICAL)
        try:
            await self._client.connect(
                self._servers,
                error_cb=failed,
                dont_randomize=True,
                connect_timeout=1,
                reconnect_time_wait=1,
                max_reconnect_attempts=-1,
                ping_interval=1,
                max_outstanding_pings=3,
            )
        except Exception as error:
            await failed(error)
        else:
            self._connected.set()

    def _wait(self, work: Callable[[], Awaitable[Value]]) -> Value:
        async def bounded() -> Value:
            if not self._client.is_connected:
                raise ConnectionError(self.last_error)
            return await asyncio.wait_for(work(), 5 * _TIMEOUT_S)

        try:
            return asyncio.run_coroutine_threadsafe(bounded(), self.loop).result()
        except (OSError, nats.errors.Error) as error:
            code = error.err_code if isinstance(error, APIError) else None
            if code in _WRONG_LAST_SEQUENCE:
                raise Overtaken from None
            if code == _NO_MESSAGE:
                raise LookupError from None
            reason = str(error) or "no answer"
            if code == _NO_STREAM:
                reason = f"NATS has no cluster {self.name!r}; is --cluster right?"
            elif isinstance(error, ServiceUnavailableError):
                reason = "JetStream is off, or has no majority"
            raise Unreachable(
                f"the cluster's log is unreachable ({reason})",
                "Searches go on. Writes need a majority of the NATS servers.",
            ) from None

    def ensure(self, replicas: int) -> None:
        """Make the log and the bucket of members, unless they are there."""

        async def work() -> None:
            try:
                await self._js.stream_info(self._stream)
            except NotFoundError:
                await self._js.add_stream(
                    name=self._stream,
                    subjects=[self._subject],
                    num_replicas=copies(),
                    storage=api.StorageType.FILE,
                    max_bytes=KEPT_BYTES,
                    max_age=KEPT_S,
                    deny_delete=True,
                )
            try:
                await self._js.key_value(self._bucket)
            except NotFoundError:
                await self._js.create_key_value(
                    bucket=self._bucket, ttl=_MEMBER_TIME_S, replicas=copies(), max_bytes=2**20
                )

        def copies() -> int:
            return replicas if self._client._server_info.get("cluster") else 1

        self._wait(work)

    def bounds(self) -> tuple[int, int]:
        """The first sequence that is still there, and the last that ever was."""
        state = self._wait(lambda: self._js.stream_info(self._stream)).state
        return state.first_seq, state.last_seq

    def capacity(self) -> float:
        most = self._wait(lambda: self._js.stream_info(self._stream)).config.max_bytes
        return most if most and most > 0 else float("inf")

    def read(self, sequence: int) -> bytes | None:
        """A message, from the log's leader; None if there is none at that place."""
        try:
            return self._wait(lambda: self._js.get_msg(self._stream, sequence)).data or b""
        except LookupError:
            return None

    def append(self, message: bytes, sequence: int) -> None:
        """Put the message at that place, which must be the next. Returns once a majority has it."""
        headers = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(sequence - 1)}
        placed = self._wait(lambda: self._js.publish(self._subject, message, headers=headers))
        if placed.seq != sequence:
            raise StorageError(f"the log put message {sequence} at {placed.seq}")

    def stored_heartbeats(self) -> list[bytes]:
        async def work() -> list[bytes]:
            bucket = await self._js.key_value(self._bucket)
            info = await self._js.stream_info(f"KV_{self._bucket}", subjects_filter=">")
            names = [subject.rpartition(".")[2] for subject in info.state.subjects or ()]
            return [(await bucket.get(name)).value or b"" for name in names]

        return self._wait(work)

    async def beat(self, member: str, message: bytes, stored: bool) -> None:
        """Members hear each other directly, so they still do while JetStream has no majority."""
        subject = f"$KV.{self._bucket}.{member}" if stored else f"keynet.{self.name}.beat"
        if self._client.is_connected:
            with contextlib.suppress(OSError, nats.errors.Error):
                await self._client.publish(subject, message)

    async def listen(self, heard: Callable[[bytes], None]) -> None:
        async def deliver(message: Msg) -> None:
            heard(message.data)

        while not self._client.is_connected:
            await asyncio.sleep(0.1)
        for subject in (f"$KV.{self._bucket}.*", f"keynet.{self.name}.beat"):
            await self._client.subscribe(subject, cb=deliver)
