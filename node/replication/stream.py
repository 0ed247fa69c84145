"""The connection to NATS, on a thread of its own so that heartbeats go on during a long write."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import NamedTuple, TypeVar

import nats
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import api
from nats.js.errors import APIError, NotFoundError, ServiceUnavailableError

from keynet.errors import StorageError, UnavailableError
from keynet.limits import LOG_WAIT_S

_TIMEOUT_S = 1.0
_RETRY_PAUSE_S = 0.1
_HEARTBEAT_TTL_S = 10.0
#: The log keeps this much and this long, whichever is less. `nats stream edit` can change them.
KEPT_BYTES = 4 * 2**30
KEPT_S = 7 * 24 * 3600.0
_WRONG_LAST_SEQUENCE = (10071, 10164)
_NO_MESSAGE, _NO_STREAM = 10037, 10059
T = TypeVar("T")


class LogUnreachable(UnavailableError):
    """The log did not answer. What was asked of it may or may not have been done."""


class WriteConflict(Exception):
    """Another machine appended a message with that sequence number first."""


class SequenceBounds(NamedTuple):
    #: The oldest message that the log still has.
    first: int
    #: The latest that was ever appended, or 0.
    last: int


class Stream:
    """A cluster's log and heartbeats on NATS JetStream.

    A request blocks, for about a second at most, and raises `LogUnreachable` if it gets no answer.
    """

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

    def start(self, work: Coroutine[object, None, object]) -> None:
        """Run a coroutine on the stream's thread, without waiting for it."""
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
        async def on_error(error: Exception) -> None:
            self.last_error = str(error) or type(error).__name__

        logging.getLogger("nats").setLevel(logging.CRITICAL)
        try:
            await self._client.connect(
                self._servers,
                error_cb=on_error,
                dont_randomize=True,
                connect_timeout=1,
                reconnect_time_wait=1,
                max_reconnect_attempts=-1,
                ping_interval=1,
                max_outstanding_pings=3,
            )
        except Exception as error:
            await on_error(error)
        else:
            self._connected.set()

    def _call(self, work: Callable[[], Awaitable[T]]) -> T:
        """Make a request on the stream's thread, and translate the errors of NATS."""

        async def with_timeout() -> T:
            if not self._client.is_connected:
                raise ConnectionError(self.last_error)
            return await asyncio.wait_for(work(), 5 * _TIMEOUT_S)

        try:
            return asyncio.run_coroutine_threadsafe(with_timeout(), self.loop).result()
        except (OSError, nats.errors.Error) as error:
            code = error.err_code if isinstance(error, APIError) else None
            if code in _WRONG_LAST_SEQUENCE:
                raise WriteConflict from None
            if code == _NO_MESSAGE:
                raise LookupError from None
            reason = str(error) or "no answer"
            if code == _NO_STREAM:
                reason = f"NATS has no cluster {self.name!r}; is --cluster right?"
            elif isinstance(error, ServiceUnavailableError):
                reason = "JetStream is off, or has no majority"
            raise LogUnreachable(
                f"the cluster's log is unreachable ({reason})",
                "Searches go on. Writes need a majority of the NATS servers.",
            ) from None

    def create_if_missing(self, replicas: int) -> None:
        """Make the log and the bucket of members, unless they are there."""

        async def work() -> None:
            try:
                await self._js.stream_info(self._stream)
            except NotFoundError:
                await self._js.add_stream(
                    name=self._stream,
                    subjects=[self._subject],
                    num_replicas=replica_count(),
                    storage=api.StorageType.FILE,
                    max_bytes=KEPT_BYTES,
                    max_age=KEPT_S,
                    deny_delete=True,
                )
            try:
                await self._js.key_value(self._bucket)
            except NotFoundError:
                await self._js.create_key_value(
                    bucket=self._bucket,
                    ttl=_HEARTBEAT_TTL_S,
                    replicas=replica_count(),
                    max_bytes=2**20,
                )

        def replica_count() -> int:
            return replicas if self._client._server_info.get("cluster") else 1

        self._call(work)

    def bounds(self) -> SequenceBounds:
        state = self._call(lambda: self._js.stream_info(self._stream)).state
        return SequenceBounds(state.first_seq, state.last_seq)

    def capacity(self) -> float:
        """How many bytes the log keeps, which may be infinite."""
        max_bytes = self._call(lambda: self._js.stream_info(self._stream)).config.max_bytes
        return max_bytes if max_bytes and max_bytes > 0 else float("inf")

    def read(self, sequence: int) -> bytes | None:
        """The message with that sequence number, from the log's leader; None if it has none."""
        try:
            return self._call(lambda: self._js.get_msg(self._stream, sequence)).data or b""
        except LookupError:
            return None

    def append(self, message: bytes, sequence: int) -> None:
        """Return once a majority has the message. A `WriteConflict` if `sequence` is not next."""
        headers = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(sequence - 1)}
        ack = self._call(lambda: self._js.publish(self._subject, message, headers=headers))
        if ack.seq != sequence:
            raise StorageError(f"the log put message {sequence} at {ack.seq}")

    def append_with_retries(self, message: bytes, sequence: int, *, ends_write: bool) -> None:
        """`append`, retried for up to `LOG_WAIT_S` while the log is unreachable.

        An attempt that got no answer may have succeeded, so a later conflict is checked by reading
        the message back. With `ends_write`, the final error says that the write is in doubt.
        """
        deadline = time.monotonic() + LOG_WAIT_S
        in_doubt = False
        while True:
            try:
                try:
                    return self.append(message, sequence)
                except WriteConflict:
                    found = self.read(sequence) if in_doubt else b""
                    if found == message:
                        return None
                    if found is not None:
                        raise
            except LogUnreachable as error:
                in_doubt, failure = True, error
            if time.monotonic() > deadline:
                if ends_write:
                    failure.mend = "The write may or may not be made. It is safe to make it again."
                raise failure
            time.sleep(_RETRY_PAUSE_S)

    def stored_heartbeats(self) -> list[bytes]:
        """Each member's latest stored heartbeat, unless it has expired."""

        async def work() -> list[bytes]:
            bucket = await self._js.key_value(self._bucket)
            info = await self._js.stream_info(f"KV_{self._bucket}", subjects_filter=">")
            names = [subject.rpartition(".")[2] for subject in info.state.subjects or ()]
            return [(await bucket.get(name)).value or b"" for name in names]

        return self._call(work)

    async def publish_heartbeat(self, member: str, message: bytes, *, stored: bool) -> None:
        """Send it by core NATS, which needs no majority. If `stored`, the bucket keeps it too."""
        subject = f"$KV.{self._bucket}.{member}" if stored else f"keynet.{self.name}.beat"
        if self._client.is_connected:
            with contextlib.suppress(OSError, nats.errors.Error):
                await self._client.publish(subject, message)

    async def subscribe_to_heartbeats(self, on_heartbeat: Callable[[bytes], None]) -> None:
        async def deliver(message: Msg) -> None:
            on_heartbeat(message.data)

        while not self._client.is_connected:
            await asyncio.sleep(0.1)
        for subject in (f"$KV.{self._bucket}.*", f"keynet.{self.name}.beat"):
            await self._client.subscribe(subject, cb=deliver)
