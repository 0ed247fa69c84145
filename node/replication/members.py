"""Membership: each machine's heartbeat says where it is and how far it has applied the log."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import secrets
import threading
import time
from collections.abc import Callable

from keynet.node.replication.messages import sign, verify
from keynet.node.replication.stream import Stream
from keynet.node.serving import roster
from keynet.node.serving.roster import FRESH_S, Heartbeat, RosterState
from keynet.node.serving.settings import Settings
from keynet.wire.keys import Key

_HEARTBEAT_S = 0.25
#: One heartbeat in so many is also stored in NATS, where a joining machine looks for members.
_STORED_EVERY = 8
#: A machine that is silent this long has left, and its partitions go to others.
_EVICTION_S = 5.0
#: A machine that has been silent this long marks its own answers as possibly stale.
_STALE_S = FRESH_S + 0.25


class Members:
    """Sends this machine's heartbeats, receives everyone's, and publishes the roster.

    It runs on the stream's thread, and calls `on_behind` there when another machine is ahead.
    """

    def __init__(
        self, stream: Stream, key: Key, settings: Settings, on_behind: Callable[[], object]
    ) -> None:
        self._stream, self._key, self._own = stream, key, settings.machine
        self._directory, self._on_behind = settings.directory, on_behind
        self._replicas = settings.replicas
        self._run_id = secrets.token_hex(8)
        #: This machine's cluster, its sequence and log position, and when it was last caught up.
        self.cluster, self.sequence, self.position, self.fresh_at = "", 0, 0, -FRESH_S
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

    def report_progress(self, cluster: str, sequence: int, position: int) -> None:
        """Tell the other machines at once how far this one has applied the log."""
        self.cluster, self.sequence, self.position = cluster, sequence, position
        self._stream.start(self._send_heartbeat(stored=False))

    def is_in_progress(self, write_id: str) -> bool:
        """Whether another machine's recent heartbeat says that it is making that write."""
        with self._changed:
            recent = (each for at, each in self._latest.values() if time.monotonic() - at < FRESH_S)
            return any(
                each["writing"] == write_id and each["run"] != self._run_id for each in recent
            )

    def wait_for_replicas(self, sequence: int) -> None:
        """Block until each other machine has applied that message, or knows that it is stale."""

        def is_replicated() -> bool:
            now = time.monotonic()
            return now - self._connected_since > 2 * _HEARTBEAT_S and all(
                member["sequence"] >= sequence or now - max(at, self._connected_since) > _STALE_S
                for name, (at, member) in self._latest.items()
                if name != self._own.name
            )

        deadline = time.monotonic() + _STALE_S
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
        if member["sequence"] > self.sequence:
            self._on_behind()

    async def _heartbeat_loop(self) -> None:
        turn = 0
        while True:
            await self._send_heartbeat(stored=turn % _STORED_EVERY == 0)
            turn += 1
            # Silence counts only while this machine's own heartbeats come back, so one that has
            # lost NATS evicts nobody.
            with self._changed:
                self._latest = {
                    name: (at, member)
                    for name, (at, member) in self._latest.items()
                    if self._echoed_at - max(at, self._connected_since) < _EVICTION_S
                }
            members = [member for _, member in self._latest.values()]
            state = RosterState(members=members, fresh_at=self.fresh_at)
            # If the disk is full, the old file stays, and answers say that they may be stale.
            with contextlib.suppress(OSError):
                roster.publish(self._directory, state)
            await asyncio.sleep(_HEARTBEAT_S)
