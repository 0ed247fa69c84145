"""A repository that follows the shared log, and writes through it.

Writes use optimistic concurrency control. A machine catches up, makes the change in an open SQLite
transaction, appends its records to the log, and only then commits. Each append is conditional on
the message's sequence number, so of two machines that write at once, one gets a `WriteConflict`;
it rolls back, catches up and retries. A machine that sees another's unfinished write waits for as
long as that machine's heartbeat names the write. After a conflict, a write first appends an empty
part to claim the log, so that no work is wasted and short writes cannot starve a long one.
"""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

import msgpack

from keynet.errors import BusyError, InputError, StorageError
from keynet.limits import LOG_WAIT_S, WRITE_WAIT_S
from keynet.node.replication.members import Members
from keynet.node.replication.messages import LogMessage, sign, unverified, verify
from keynet.node.replication.stream import NEW_CLUSTER_HINT, LogUnreachable, Stream, WriteConflict
from keynet.node.serving.write_queue import NotAttempted
from keynet.node.store import log
from keynet.node.store.repository import Repository
from keynet.node.writing.writer import Writer
from keynet.wire.keys import Key

#: NATS takes messages of up to 1 MiB.
_PART_BYTES = 512 * 1024
#: A long write appends a part about this often, to show that it is alive.
_KEEP_ALIVE_S = 0.5
#: An unfinished write that no heartbeat names is abandoned this long after its latest part.
_ABANDONED_S = 2.0
#: A deposed leader may for a while report a log that ends early.
_SHORT_LOG_GRACE_S = 60.0
#: A write of this many parts is checked against the log's size.
_MANY_PARTS = 8
#: Catching up applies writes of up to this many parts, and bytes, in one transaction.
_BATCH_PARTS, _BATCH_BYTES = 256, 8 * 2**20
#: For this long after a conflict, each write claims the log before it does its work.
_CONTENDED_S = 1.0
_PAUSE_S = 0.1
T = TypeVar("T")


class FatalReplicationError(StorageError):
    """This machine cannot follow the log any further. Its process must stop."""


class _CompleteWrite(NamedTuple):
    """A write whose last part has been read."""

    first_sequence: int
    last_sequence: int
    #: Its leading parts, up to about `_BATCH_BYTES`.
    buffered: list[LogMessage]


class Replica:
    """Applies the shared log to a repository.

    It is also its writer's `Journal`: `record`, `keep_alive` and `commit` send a write to the log.
    """

    def __init__(self, repository: Repository, stream: Stream, key: Key, members: Members) -> None:
        self._repository, self._stream, self._key, self._members = repository, stream, key, members
        self.writer = Writer(repository, self)
        self._cluster, self._applied = repository.membership() or ("", 0)
        self._last_read = self._applied
        #: Of the unfinished write at the log's end: its first sequence (0 if there is none), when
        #: its latest part was read, and its leading parts.
        self._open_at, self._open_read_at = 0, 0.0
        self._open_parts: list[LogMessage] = []
        #: Of this machine's own write: the bytes not yet sent, its id, and the parts sent.
        self._outgoing, self._write_id, self._parts_sent = bytearray(), "", 0
        self._position, self._sent_at, self._waiting_since = 0, 0.0, 0.0
        self._is_committed = self._is_verified = False
        #: Since when the log has seemed to end before `_applied`, or 0.
        self._short_since = 0.0
        self._capacity, self._claim_until = float("inf"), 0.0
        self._report_progress()

    def _report_progress(self) -> None:
        self._members.report_progress(self._cluster, self._applied, self._repository.position)

    def _fatal(self, why: str, hint: str = "") -> FatalReplicationError:
        return FatalReplicationError(
            f"{self._repository.directory} cannot follow the cluster's log: {why}",
            f"{hint}Keep this directory, which may hold the only copy of its labels. If another "
            "member is running and has them all, serve a new directory here, which will copy it. "
            f"If none is, {NEW_CLUSTER_HINT}",
        )

    def _read(self, sequence: int) -> LogMessage | None:
        """The verified message with that sequence number, or None past the log's end."""
        message = self._stream.read(sequence)
        if message is None:
            first, last = self._stream.bounds()
            self._short_since = (
                (self._short_since or time.monotonic()) if last < self._applied else 0.0
            )
            if 0 < last < self._applied and (other := self._stream.read(last)):
                self._check_cluster(other, last)
            if last < self._applied and time.monotonic() < self._short_since + _SHORT_LOG_GRACE_S:
                raise LogUnreachable("the cluster's log seems to end too early")
            if last < self._applied:
                raise self._fatal(f"the log ends at {last}, before this machine's {self._applied}")
            if sequence < first and sequence <= last:
                raise self._fatal(f"it needs message {sequence}, and the log now starts at {first}")
            if sequence > last:
                return None
            if (message := self._stream.read(sequence)) is None:
                raise self._fatal(f"message {sequence} is missing")
        self._check_cluster(message, sequence)
        if (part := verify(self._key, b"log", message, LogMessage)) is None:
            raise self._fatal(
                f"message {sequence} is damaged, forged, or signed with another key",
                "If the cluster's key has been changed, give this machine both keys. Otherwise: ",
            )
        return part

    def _check_cluster(self, message: bytes, sequence: int) -> None:
        part = unverified(message, LogMessage)
        if part and part.cluster != self._cluster:
            raise self._fatal("it is another cluster's; NATS may have lost the first one's")
        if part is None or part.sequence != sequence:
            raise self._fatal(f"message {sequence} is damaged, forged, or out of its place")

    def catch_up(self, *, to_end: bool = True) -> bool:
        """Apply one batch of new writes. Returns True if that reached the end of the log.

        Without `to_end` it stops at the last message that it has heard of, and spares the asking.
        """
        if not self._is_verified and (message := self._stream.read(self._applied)) is not None:
            self._check_cluster(message, self._applied)  # its key may be out of use by now
        self._is_verified = True
        complete: list[_CompleteWrite] = []
        count = size = 0
        is_at_end = False
        try:
            while count < _BATCH_PARTS and size < _BATCH_BYTES:
                may_have_more = to_end or self._last_read < self._members.known_end
                if not may_have_more or (part := self._read(self._last_read + 1)) is None:
                    is_at_end = True
                    break
                self._last_read, count, size = part.sequence, count + 1, size + len(part.data)
                if part.part_number == 0:  # any write that was open is abandoned
                    self._open_at, self._open_parts = part.sequence, []
                if part.sequence != self._open_at + part.part_number:
                    raise self._fatal(f"message {part.sequence} is out of its order")
                self._open_read_at = time.monotonic()
                if part.part_number * _PART_BYTES < _BATCH_BYTES:
                    self._open_parts.append(part)
                if part.is_last:
                    complete.append(_CompleteWrite(self._open_at, part.sequence, self._open_parts))
                    self._open_at = 0
            if complete:
                self.writer.follow(self._records(complete), complete[-1].last_sequence)
        except BaseException:
            if complete:
                self._last_read, self._open_at = self._applied, 0
            raise
        if complete:
            self._applied = complete[-1].last_sequence
            self._report_progress()
        self._members.reach(self._last_read)
        return is_at_end

    def _records(self, writes: list[_CompleteWrite]) -> Iterator[log.LogRecord]:
        """The writes' records. Parts that were not buffered are read again, one at a time."""
        for first, last, buffered in writes:
            if buffered[0].position != self._repository.position:
                raise self._fatal(
                    f"message {first} follows record {buffered[0].position}, "
                    f"and this machine is at record {self._repository.position}"
                )
            records = msgpack.Unpacker(use_list=False, max_buffer_size=0)
            for sequence in range(first, last + 1):
                part = (
                    buffered[sequence - first]
                    if sequence - first < len(buffered)
                    else self._read(sequence)
                )
                if part is None:
                    raise self._fatal(f"message {sequence} is missing")
                records.feed(part.data)
                yield from map(log.decode, records)

    def _is_other_write_open(self) -> bool:
        """Whether another machine's write is under way."""
        return bool(self._open_at) and (
            time.monotonic() < self._open_read_at + _ABANDONED_S
            or self._members.is_in_progress(self._open_parts[0].write_id)
        )

    def abort_abandoned_write(self) -> None:
        """Append a no-op after an abandoned write, or trimming the log would leave a gap there."""
        if self._open_at and not self._is_other_write_open():
            self._append_no_op(self._last_read + 1)

    def _append_no_op(self, sequence: int) -> None:
        part = LogMessage.no_op(self._cluster, sequence, self._repository.position)
        with suppress(WriteConflict, LogUnreachable):
            self._stream.append(sign(self._key, b"log", part), sequence)

    def write(self, change: Callable[[Writer], T], waiting_since: float) -> T:
        """Run `change` as one write and return its result. After a conflict it is run again."""
        began_at, self._waiting_since = time.monotonic(), waiting_since
        had_conflict = False
        while time.monotonic() < began_at + WRITE_WAIT_S:
            if overdue := self._stream.overdue_error(waiting_since):
                raise NotAttempted(overdue.message, overdue.mend)
            try:
                caught_up = self.catch_up(to_end=had_conflict or not self._members.is_in_touch())
                had_conflict = had_conflict and not caught_up
            except LogUnreachable as error:
                if (
                    self._short_since
                    and time.monotonic() > max(self._short_since, waiting_since) + LOG_WAIT_S
                ):
                    raise NotAttempted(error.message, error.mend) from None
                time.sleep(_PAUSE_S)
                continue
            if caught_up and self._is_other_write_open():
                time.sleep(_PAUSE_S / 50)
            elif caught_up:
                try:
                    return self._attempt(change, claim=time.monotonic() < self._claim_until)
                except WriteConflict:
                    had_conflict, self._claim_until = True, time.monotonic() + _CONTENDED_S
                finally:
                    self._members.writing = ""
        raise BusyError("other machines keep writing", "Try again when they have finished.")

    def _attempt(self, change: Callable[[Writer], T], *, claim: bool) -> T:
        """Run `change` once. With `claim`, first append an empty part, so that others wait."""
        self._outgoing, self._parts_sent, self._is_committed = bytearray(), 0, False
        self._members.writing = self._write_id = secrets.token_hex(8)
        self._position, self._sent_at = self._repository.position, time.monotonic()
        try:
            if claim:
                self._append_part(is_last=False)
            outcome = change(self.writer)
        except (WriteConflict, LogUnreachable):
            raise
        except Exception as error:
            if self._is_committed:
                raise StorageError(
                    f"the cluster has made the write, but this machine cannot store it: {error}",
                    "Do not repeat it. Mend this machine's disk, and it will catch up.",
                ) from error
            if self._parts_sent:  # so that others need not wait for it
                self._append_no_op(self._last_read + self._parts_sent + 1)
            raise
        if self._is_committed:
            self._last_read = self._applied = self._last_read + self._parts_sent
            self._open_at = 0
            self._report_progress()
            self._members.reach(self._applied)
        elif self._parts_sent:
            self._append_no_op(self._last_read + self._parts_sent + 1)
        return outcome

    def outdated_members(self) -> list[str]:
        return self._members.outdated()

    def record(self, data: bytes) -> None:
        self._outgoing += data
        while len(self._outgoing) > _PART_BYTES:
            self._append_part(is_last=False)
        self.keep_alive()

    def keep_alive(self) -> None:
        if time.monotonic() > self._sent_at + _KEEP_ALIVE_S:
            self._append_part(is_last=False)

    def commit(self) -> int | None:
        """Append the write's last part. Returns its sequence, or None if the write is empty."""
        if not (self._outgoing or self._parts_sent):
            return None
        self._append_part(is_last=True)
        self._is_committed = True
        self._members.report_appended(self._last_read + self._parts_sent)
        return self._last_read + self._parts_sent

    def _append_part(self, *, is_last: bool) -> None:
        if self._parts_sent == _MANY_PARTS:
            self._capacity = self._stream.capacity()
        if self._parts_sent >= _MANY_PARTS and self._parts_sent * _PART_BYTES > self._capacity / 2:
            raise InputError(
                "the write would fill over half of the cluster's log", "Make it in parts."
            )
        sequence = self._last_read + self._parts_sent + 1
        data = bytes(self._outgoing[:_PART_BYTES])
        part = LogMessage(
            self._cluster, sequence, self._write_id, self._parts_sent, is_last, self._position, data
        )
        self._stream.append_with_retries(
            sign(self._key, b"log", part), sequence, self._waiting_since, ends_write=is_last
        )
        del self._outgoing[:_PART_BYTES]
        self._parts_sent, self._sent_at = self._parts_sent + 1, time.monotonic()
        if not is_last:
            self._members.reach(sequence)
