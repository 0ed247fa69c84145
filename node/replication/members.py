"""Membership: each machine's heartbeat says where it is and how far it has applied the log."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import logging
import secrets
import threading
import time
from collections.abc import Callable

from keynet.node.replication.lease import STALE_S, Lease, WriteHistory
from keynet.node.replication.messages import sign, verify
from keynet.node.replication.stream import LogUnreachable, Stream
from keynet.node.serving import roster
from keynet.node.serving.roster import FRESH_S, REPORT_TIME_S, Heartbeat, RosterState
from keynet.node.serving.settings import Settings
from keynet.node.store import log
from keynet.wire.keys import Key

_HEARTBEAT_S = 0.25
#: One heartbeat in so many is also stored in NATS, where a joining machine looks for members.
_STORED_EVERY = 8
#: A machine that is silent this long has left, and its partitions go to others.
_EVICTION_S = 5.0
#: How often the log is asked for its end while there is no lease.
_REGAIN_S = 0.05
#: A machine that said that it was not following the log acknowledges no write for this long after,
#: since others rely on that for `REPORT_TIME_S`.
_SETTLE_S = REPORT_TIME_S + 0.15


class Members:
    """Sends and receives heartbeats, renews the lease, and publishes the roster.

    It runs on the stream's thread, and calls `on_behind` there when the log has more to apply.
    """

    def __init__(
        self, stream: Stream, key: Key, settings: Settings, on_behind: Callable[[], object]
    ) -> None:
        self._stream, self._key, self._own = stream, key, settings.machine
        self._directory, self._on_behind = settings.directory, on_behind
        self._replicas = settings.replicas
        self._run_id = secrets.token_hex(8)
        self._fingerprints = [each.fingerprint() for each in key.accepted()]
        #: This machine's cluster, and its sequence and log position.
        self.cluster, self.sequence, self.position = "", 0, 0
        #: The last message that the log is known to have.
        self.known_end = 0
        #: Whether its latest attempt to follow the log failed.
        self.is_stuck = False
        self._working_at = -FRESH_S
        self._lease, self._history = Lease(), WriteHistory()
        #: The id of the write that this machine is making.
        self.writing = ""
        self._heartbeat_count = 0
        #: By machine name: when its latest heartbeat came, and that heartbeat.
        self._latest: dict[str, tuple[float, Heartbeat]] = {}
        #: By run id: the highest `beat` so far, so that a replayed heartbeat is ignored.
        self._last_counts: dict[str, int] = {}
        #: Since when its own heartbeats have come back without a gap, and when the last one did.
        self._connected_since = self._echoed_at = float("-inf")
        self._changed = threading.Condition()
        stream.start(stream.subscribe_to_heartbeats(self._on_heartbeat))
        stream.start(self._heartbeat_loop())
        stream.start(self._lease_loop())

    def report_progress(self, cluster: str, sequence: int, position: int) -> None:
        """Tell the other machines at once how far this one has applied the log."""
        self.cluster, self.sequence, self.position = cluster, sequence, position
        self._stream.start(self._send_heartbeat(stored=False))
        with self._changed:
            self._history.add(sequence, time.monotonic())

    def report_appended(self, sequence: int) -> None:
        """Tell the other machines of a write, so that they apply it while this one does."""
        self.known_end = max(self.known_end, sequence)
        self._stream.start(self._send_heartbeat(stored=False))

    def reach(self, sequence: int) -> None:
        """This machine has applied every write that is complete at that message."""
        with self._changed:
            self._lease.reach(sequence, time.monotonic())

    def is_in_touch(self) -> bool:
        """Whether it holds its lease, so that it has, or knows of, every acknowledged write."""
        return self._lease.is_held(time.monotonic()) and not self._stream.outage

    def is_in_progress(self, write_id: str) -> bool:
        """Whether another machine's recent heartbeat says that it is making that write."""
        with self._changed:
            recent = (each for at, each in self._latest.values() if time.monotonic() - at < FRESH_S)
            return any(
                each["writing"] == write_id and each["run"] != self._run_id for each in recent
            )

    def outdated(self) -> list[str]:
        """The names of the live machines that cannot apply records of the latest format."""
        with self._changed:
            self._changed.wait_for(  # until it has listened long enough to have heard them all
                lambda: self._echoed_at > self._connected_since + 2 * _HEARTBEAT_S, 4 * _HEARTBEAT_S
            )
            return sorted(
                name
                for name, (_, member) in self._latest.items()
                if member.get("log_format", 2) < log.FORMAT
            )

    def wait_for_replicas(self, sequence: int, made_at: float) -> None:
        """Block until each other machine has applied that write, or can hold no lease."""

        def is_replicated() -> bool:
            now = time.monotonic()
            overdue = self._history.overdue(now)
            is_settled = self._lease.is_held(now) and now > self._lease.held_since + _SETTLE_S
            return (
                is_settled
                and now - self._connected_since > 2 * _HEARTBEAT_S
                and all(
                    not overdue <= member["sequence"] < sequence
                    or now - max(at, self._connected_since) > STALE_S
                    for name, (at, member) in self._latest.items()
                    if name != self._own.name
                )
            )

        deadline = made_at + STALE_S
        with self._changed:
            while not is_replicated() and time.monotonic() < deadline:
                self._changed.wait(_HEARTBEAT_S / 2)

    async def _send_heartbeat(self, *, stored: bool) -> None:
        self._heartbeat_count += 1
        heartbeat = Heartbeat(
            name=self._own.name,
            frontend=self._own.frontend,
            nodes=self._own.nodes,
            cluster=self.cluster,
            sequence=self.sequence,
            position=self.position,
            run=self._run_id,
            beat=self._heartbeat_count,
            writing=self.writing,
            replicas=self._replicas,
            known_end=self.known_end,
            keys=self._fingerprints,
            log_format=log.FORMAT,
        )
        message = sign(self._key, b"member", heartbeat)
        await self._stream.publish_heartbeat(self._own.name, message, stored=stored)

    def _on_heartbeat(self, message: bytes) -> None:
        member = verify(self._key, b"member", message, Heartbeat)
        if not member or member["cluster"] != self.cluster:
            return
        if member["beat"] <= self._last_counts.get(member["run"], 0):
            return
        if member["run"] not in self._last_counts and member["replicas"] != self._replicas:
            logging.getLogger("keynet").warning("%s has other --replicas", member["name"])
        self._last_counts[member["run"]] = member["beat"]
        with self._changed:
            now = time.monotonic()
            self._latest[member["name"]] = now, member
            if member["run"] == self._run_id:
                if now - self._echoed_at > 4 * _HEARTBEAT_S:
                    self._connected_since = now
                self._echoed_at = now
            self._changed.notify_all()
        if member["run"] != self._run_id:
            self._learn_of(max(member["sequence"], member.get("known_end", 0)))

    def _learn_of(self, sequence: int) -> None:
        self.known_end = max(self.known_end, sequence)
        if sequence > self._lease.reached:
            self._on_behind()

    async def _lease_loop(self) -> None:
        """It is renewed here, so that a long write of this machine's own does not end it."""
        while True:
            asked_at, applied, pause_s = time.monotonic(), self.sequence, _HEARTBEAT_S
            with contextlib.suppress(LogUnreachable):
                end = (await self._stream.ask_bounds()).last
                was_held = self._lease.is_held(now := time.monotonic())
                if end >= applied > 0:  # a shorter log is not the one that it has followed
                    with self._changed:
                        self._lease.observe_end(asked_at, end, now)
                    self._learn_of(end)
                if not was_held and not self.is_stuck:
                    pause_s = _REGAIN_S
                    self._publish_roster()
            await asyncio.sleep(pause_s)

    async def _heartbeat_loop(self) -> None:
        for turn in itertools.count():
            await self._send_heartbeat(stored=turn % _STORED_EVERY == 0)
            # Silence counts only while this machine's own heartbeats come back and it holds its
            # lease, so one that has lost NATS, or is with its minority, evicts nobody.
            with self._changed:
                if self._lease.is_held(time.monotonic()):
                    self._latest = {
                        name: (at, member)
                        for name, (at, member) in self._latest.items()
                        if self._echoed_at - max(at, self._connected_since) < _EVICTION_S
                    }
            self._publish_roster()
            await asyncio.sleep(_HEARTBEAT_S)

    def _publish_roster(self) -> None:
        members = [member for _, member in self._latest.values()]
        if not (self.is_stuck or self._stream.outage):
            self._working_at = time.monotonic()
        state = RosterState(
            members=members, fresh_at=self._lease.renewed_at, working_at=self._working_at
        )
        with contextlib.suppress(OSError):  # the lease that was last published then runs out
            roster.publish(self._directory, state)
