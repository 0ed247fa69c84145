"""The cluster's log on NATS. It has its own thread, so heartbeats go on during a long write."""

from __future__ import annotations

import asyncio
import contextlib
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import NamedTuple, TypeVar

import nats
import uvloop
from nats.js import JetStreamContext, api
from nats.js.errors import APIError, NotFoundError, ServiceUnavailableError

from keynet.errors import StorageError, UnavailableError
from keynet.limits import LOG_WAIT_S
from keynet.node.replication.connection import NatsConnection
from keynet.node.serving.tls import TlsFiles

_TIMEOUT_S = 1.0
_RETRY_PAUSE_S = 0.1
_HEARTBEAT_TTL_S = 10.0
#: The log's leader is believed only if a majority has answered it this recently. They answer once a
#: second, and elect another no sooner than 4 s after they last did, when a lease must have ended.
_QUORUM_NS = 1_900_000_000
#: The log keeps this much and this long, whichever is less. `nats stream edit` can change them.
KEPT_BYTES = 4 * 2**30
KEPT_S = 7 * 24 * 3600.0
_WRONG_LAST_SEQUENCE = (10071, 10164)
_NO_MESSAGE, _NO_STREAM = 10037, 10059
NEW_CLUSTER_HINT = (
    "run `keynet backup` on the most up-to-date member, `keynet restore` that into a new "
    "directory, and serve it with a new --cluster name."
)
T = TypeVar("T")


class LogUnreachable(UnavailableError):
    """The log did not answer. What was asked of it may or may not have been done."""


class LogMissing(LogUnreachable):
    """NATS answers, and has no log of that name."""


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

    def __init__(self, servers: list[str], name: str, tls: TlsFiles) -> None:
        self.name = name
        self._connection = NatsConnection(servers, tls)
        self._stream, self._bucket = f"keynet-{name}", f"keynet-{name}-members"
        self._subject = f"keynet.{name}.log"
        #: While the log is unreachable: since when, and the latest error.
        self.outage: tuple[float, LogUnreachable] | None = None
        self.loop = uvloop.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        connected = threading.Event()
        self.start(self._connection.run(connected.set))
        connected.wait(_TIMEOUT_S)

    @property
    def _js(self) -> JetStreamContext:
        return self._connection.client().jetstream(timeout=_TIMEOUT_S)

    def connected_for_s(self) -> float:
        """How long the present connection has lasted. It is 0 if there is none."""
        with contextlib.suppress(ConnectionError):
            self._connection.client()
            return time.monotonic() - self._connection.connected_at
        return 0.0

    def start(self, work: Coroutine[object, None, object]) -> None:
        """Run a coroutine on the stream's thread, without waiting for it."""
        asyncio.run_coroutine_threadsafe(work, self.loop)

    def close(self) -> None:
        async def finish() -> None:
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

        asyncio.run_coroutine_threadsafe(finish(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()

    def _call(self, work: Callable[[], Awaitable[T]]) -> T:
        """Make a request on the stream's thread, and wait for it."""
        return asyncio.run_coroutine_threadsafe(self._request(work), self.loop).result()

    async def _request(self, work: Callable[[], Awaitable[T]]) -> T:
        """Make a request, and translate the errors of NATS."""
        began_at = time.monotonic()
        try:
            async with asyncio.timeout(5 * _TIMEOUT_S):
                return await work()
        except (OSError, nats.errors.Error) as error:
            code = error.err_code if isinstance(error, APIError) else None
            if code in _WRONG_LAST_SEQUENCE:
                raise WriteConflict from None
            if code == _NO_MESSAGE:
                raise LookupError from None
            failure = self._unreachable(error, is_missing=code == _NO_STREAM)
        since = self.outage[0] if self.outage else began_at
        self.outage = since, failure
        if min(began_at - since, self.connected_for_s()) > LOG_WAIT_S:
            self._connection.try_another_server()  # this one may be cut off from the majority
        raise failure

    def _unreachable(self, error: Exception, *, is_missing: bool) -> LogUnreachable:
        if is_missing:
            return LogMissing(
                f"the cluster's log is unreachable (NATS has no cluster {self.name!r})",
                f"Is --cluster right? If NATS has lost its store: {NEW_CLUSTER_HINT}",
            )
        reason = str(error) or "no answer"
        if isinstance(error, ServiceUnavailableError):
            reason = "JetStream is off, or has no majority"
        return LogUnreachable(
            f"the cluster's log is unreachable ({reason})",
            "Reads go on. Writes need a majority of the NATS servers.",
        )

    def overdue_error(self, waiting_since: float) -> LogUnreachable | None:
        """The latest error, if the log has been unreachable for `LOG_WAIT_S` of a write's wait."""
        outage = self.outage
        if outage and time.monotonic() > max(outage[0], waiting_since) + LOG_WAIT_S:
            return outage[1]
        return None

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

        async def work_if_room() -> None:
            try:
                await work()
            except APIError as error:
                if "insufficient storage" not in str(error.description):
                    raise
                raise UnavailableError(
                    f"NATS has no room for the log of the cluster {self.name!r}",
                    f"Each cluster reserves just over {KEPT_BYTES / 2**30:g} GiB."
                    " Raise `max_file_store` on every NATS server.",
                ) from None

        def replica_count() -> int:
            return replicas if self._connection.client()._server_info.get("cluster") else 1

        self._call(work_if_room)

    def bounds(self) -> SequenceBounds:
        return asyncio.run_coroutine_threadsafe(self.ask_bounds(), self.loop).result()

    async def ask_bounds(self) -> SequenceBounds:
        """From a leader that has a majority. A deposed one may not know the latest messages."""

        async def work() -> SequenceBounds:
            info = await self._js.stream_info(self._stream)
            replicas = (info.cluster and info.cluster.replicas) or []
            recent = sum(0 < (each.active or 0) < _QUORUM_NS for each in replicas)
            is_led = info.cluster and info.cluster.leader and 2 * recent >= len(replicas)
            if replicas and not is_led:
                raise ServiceUnavailableError
            return SequenceBounds(info.state.first_seq, info.state.last_seq)

        bounds = await self._request(work)
        self.outage = None
        return bounds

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
        self.outage = None
        if ack.seq != sequence:
            raise StorageError(f"the log put message {sequence} at {ack.seq}")

    def append_with_retries(
        self, message: bytes, sequence: int, waiting_since: float, *, ends_write: bool
    ) -> None:
        """`append`, retried until the log has been unreachable for `LOG_WAIT_S` of the wait.

        An attempt that got no answer may have succeeded, so a later conflict is checked by reading
        the message back. With `ends_write`, the final error says that the write is in doubt.
        """
        deadline = time.monotonic() + LOG_WAIT_S
        in_doubt, failure = False, self._unreachable(TimeoutError(), is_missing=False)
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
            if time.monotonic() > deadline or self.overdue_error(waiting_since):
                hint = "The write may or may not be made. It is safe to make it again."
                raise LogUnreachable(failure.message, hint if ends_write else failure.mend)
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
        with contextlib.suppress(OSError, nats.errors.Error):
            async with asyncio.timeout(_TIMEOUT_S):
                await self._connection.client().publish(subject, message)

    async def subscribe_to_heartbeats(self, on_heartbeat: Callable[[bytes], None]) -> None:
        for subject in (f"$KV.{self._bucket}.*", f"keynet.{self.name}.beat"):
            await self._connection.subscribe(subject, on_heartbeat)
