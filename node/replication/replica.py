"""A repository that follows the shared log, and writes through it.

To write, a machine catches up, makes the change in an open SQLite transaction, appends its records
to the log, and only then commits. Each message is appended on condition that it comes next, so of
two machines that write at once, one is overtaken; it rolls back, catches up and starts again. A
machine that sees another's write under way waits while that one's heartbeat claims it. A write that
was overtaken first appends an empty part as its claim, so long writes do not starve behind short.
"""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import msgpack

from keynet.errors import BusyError, InputError, StorageError
from keynet.limits import LOG_WAIT_S, WRITE_WAIT_S
from keynet.node.replication.members import Members
from keynet.node.replication.messages import Part, signed, verified
from keynet.node.replication.stream import Overtaken, Stream, Unreachable
from keynet.node.store import log
from keynet.node.store.repository import Repository
from keynet.node.writing.writer import Writer
from keynet.wire.keys import Key

#: NATS takes messages of up to 1 MiB.
_PART_BYTES = 512 * 1024
#: A long write appends about this often. One that no heartbeat claims is dead after so long.
_KEEP_ALIVE_S = 0.5
_ABANDONED_S = 2.0
#: A deposed leader may for a while report a log that ends early.
_DOUBT_S = 60.0
#: A write of this many parts is checked against the log's size.
_MANY_PARTS = 8
#: Catching up applies writes of up to this many parts, and bytes, in one transaction.
_BATCH_PARTS, _BATCH_BYTES = 256, 8 * 2**20
_PAUSE_S = 0.1
Value = TypeVar("Value")


class Lost(StorageError):
    """This machine cannot follow the log any further. Its process must stop."""


class Replica:
    """Also the `Journal` of its writer."""

    def __init__(self, repository: Repository, stream: Stream, key: Key, members: Members) -> None:
        self._repository, self._stream, self._key, self._members = repository, stream, key, members
        self.writer = Writer(repository, self)
        self._cluster, self._applied = repository.membership() or ("", 0)
        #: The last message that was read; and of a write that it left open, where it began, when
        #: its last part was read, and its parts if they are few.
        self._seen = self._applied
        self._open_at, self._open_since = 0, 0.0
        self._open_parts: list[Part] = []
        self._outgoing, self._write, self._parts_sent = bytearray(), "", 0
        self._position, self._sent_at = 0, 0.0
        self._is_placed, self._is_verified, self._short_since = False, False, 0.0
        self._capacity = float("inf")
        self._tell()

    def _tell(self) -> None:
        self._members.followed(self._cluster, self._applied, self._repository.position)

    def _lost(self, why: str) -> Lost:
        return Lost(
            f"{self._repository.directory} cannot follow the cluster's log: {why}",
            "Move the directory away and start again; the machine then copies another member.",
        )

    def _read(self, sequence: int) -> Part | None:
        """The part at that place, or None past the end."""
        message = self._stream.read(sequence)
        if message is None:
            first, last = self._stream.bounds()
            self._short_since = (
                (self._short_since or time.monotonic()) if last < self._applied else 0.0
            )
            if last < self._applied and time.monotonic() < self._short_since + _DOUBT_S:
                raise Unreachable("the cluster's log seems to end too early")
            if last < self._applied:
                raise self._lost(f"the log ends at {last}, before this machine's {self._applied}")
            if sequence < first and sequence <= last:
                raise self._lost(f"it needs message {sequence}, and the log now starts at {first}")
            if sequence > last:
                return None
            if (message := self._stream.read(sequence)) is None:
                raise self._lost(f"message {sequence} is missing")
        fields = verified(self._key, b"log", message)
        if fields is None or fields[:2] != [self._cluster, sequence]:
            raise self._lost(f"message {sequence} is damaged, forged, or of another cluster or key")
        return Part(*fields)

    def catch_up(self) -> bool:
        """Apply some of what is new. True once there is no more."""
        began_at = time.monotonic()
        if not self._is_verified and self._stream.read(self._applied) is not None:
            self._read(self._applied)  # this is the log that the repository has followed
        self._is_verified = True
        whole: list[tuple[int, int, list[Part]]] = []
        count = size = 0
        part = None
        try:
            while (
                count < _BATCH_PARTS
                and size < _BATCH_BYTES
                and (part := self._read(self._seen + 1))
            ):
                self._seen, count, size = part.sequence, count + 1, size + len(part.data)
                if part.number == 0:  # any write that was open is abandoned
                    self._open_at, self._open_parts = part.sequence, []
                if part.sequence != self._open_at + part.number:
                    raise self._lost(f"message {part.sequence} is out of its order")
                self._open_since = time.monotonic()
                if part.number * _PART_BYTES < _BATCH_BYTES:
                    self._open_parts.append(part)
                if part.is_last:
                    whole.append((self._open_at, part.sequence, self._open_parts))
                    self._open_at = 0
            if whole:
                self.writer.follow(self._records(whole), whole[-1][1])
        except BaseException:
            if whole:
                self._seen, self._open_at = self._applied, 0
            raise
        if whole:
            self._applied = whole[-1][1]
            self._tell()
        if part is None:
            self._members.fresh_at = began_at
        return part is None

    def _records(self, writes: list[tuple[int, int, list[Part]]]) -> Iterator[log.Record]:
        """A long write's later parts are read again, so that it is never all in memory."""
        for first, last, held in writes:
            if held[0].position != self._repository.position:
                raise self._lost(
                    f"message {first} follows record {held[0].position}, "
                    f"and this machine is at record {self._repository.position}"
                )
            records = msgpack.Unpacker(use_list=False, max_buffer_size=0)
            for sequence in range(first, last + 1):
                part = (
                    held[sequence - first] if sequence - first < len(held) else self._read(sequence)
                )
                if part is None:
                    raise self._lost(f"message {sequence} is missing")
                records.feed(part.data)
                yield from map(log.decode, records)

    def _is_taken(self) -> bool:
        """Whether another machine's write is under way."""
        return bool(self._open_at) and (
            time.monotonic() < self._open_since + _ABANDONED_S
            or self._members.is_being_made(self._open_parts[0].write)
        )

    def close_abandoned(self) -> None:
        """End the log with a whole write, or else a gap would open there when it is trimmed."""
        if self._open_at and not self._is_taken():
            self._append_nothing(self._seen + 1)

    def _append_nothing(self, sequence: int) -> None:
        part = Part(self._cluster, sequence, "", 0, True, self._repository.position, b"")
        with suppress(Overtaken, Unreachable):
            self._stream.append(signed(self._key, b"log", part), sequence)

    def write(self, change: Callable[[Writer], Value]) -> Value:
        """Make a change, which may have to be made several times over before it holds."""
        began_at = heard_at = time.monotonic()
        overtaken = False
        while time.monotonic() < began_at + WRITE_WAIT_S:
            try:
                level = self.catch_up()
            except Unreachable:
                if time.monotonic() > heard_at + LOG_WAIT_S:
                    raise
                time.sleep(_PAUSE_S)
                continue
            heard_at = time.monotonic()
            if level and self._is_taken():
                time.sleep(_PAUSE_S / 10)
            elif level:
                try:
                    return self._attempt(change, claim=overtaken)
                except Overtaken:
                    overtaken = True
                finally:
                    self._members.writing = ""
        raise BusyError("other machines keep writing", "Try again when they have finished.")

    def _attempt(self, change: Callable[[Writer], Value], claim: bool) -> Value:
        self._outgoing, self._parts_sent, self._is_placed = bytearray(), 0, False
        self._members.writing = self._write = secrets.token_hex(8)
        self._position, self._sent_at = self._repository.position, time.monotonic()
        try:
            if claim:
                self._append(is_last=False)
            outcome = change(self.writer)
        except (Overtaken, Unreachable):
            raise
        except Exception as error:
            if self._is_placed:
                raise StorageError(
                    f"the cluster has made the write, but this machine cannot store it: {error}",
                    "Do not repeat it. Mend this machine's disk, and it will catch up.",
                ) from error
            if self._parts_sent:  # so that others need not wait for it
                self._append_nothing(self._seen + self._parts_sent + 1)
            raise
        if self._is_placed:
            self._seen = self._applied = self._seen + self._parts_sent
            self._open_at = 0
            self._tell()
            self._members.wait_for_others(self._applied)
        elif self._parts_sent:
            self._append_nothing(self._seen + self._parts_sent + 1)
        return outcome

    def record(self, data: bytes) -> None:
        self._outgoing += data
        while len(self._outgoing) > _PART_BYTES:
            self._append(is_last=False)
        self.keep_alive()

    def keep_alive(self) -> None:
        if time.monotonic() > self._sent_at + _KEEP_ALIVE_S:
            self._append(is_last=False)

    def commit(self) -> int | None:
        """Returns the sequence that ends the write, or None if it had no record."""
        if not (self._outgoing or self._parts_sent):
            return None
        self._append(is_last=True)
        self._is_placed = True
        return self._seen + self._parts_sent

    def _append(self, is_last: bool) -> None:
        if self._parts_sent == _MANY_PARTS:
            self._capacity = self._stream.capacity()
        if self._parts_sent >= _MANY_PARTS and self._parts_sent * _PART_BYTES > self._capacity / 2:
            raise InputError(
                "the write would fill over half of the cluster's log", "Make it in parts."
            )
        sequence = self._seen + self._parts_sent + 1
        data = bytes(self._outgoing[:_PART_BYTES])
        part = Part(
            self._cluster, sequence, self._write, self._parts_sent, is_last, self._position, data
        )
        began_at = time.monotonic()
        place(self._stream, signed(self._key, b"log", part), sequence, is_last)
        del self._outgoing[:_PART_BYTES]
        self._parts_sent, self._sent_at = self._parts_sent + 1, time.monotonic()
        self._members.fresh_at = began_at


def place(stream: Stream, message: bytes, sequence: int, is_last: bool) -> None:
    """Append a message, and find out what became of it if the log's answer is lost."""
    give_up_at = time.monotonic() + LOG_WAIT_S
    in_doubt = False
    while True:
        try:
            try:
                return stream.append(message, sequence)
            except Overtaken:
                found: Any = stream.read(sequence) if in_doubt else b""
                if found == message:
                    return None
                if found is not None:
                    raise
        except Unreachable as error:
            in_doubt, unreachable = True, error
        if time.monotonic() > give_up_at:
            if is_last:
                unreachable.mend = "The write may or may not be made. It is safe to make it again."
            raise unreachable
        time.sleep(_PAUSE_S)
