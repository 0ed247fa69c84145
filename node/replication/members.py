"""Membership: each machine's heartbeat says where it is and how far it has followed the log."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from keynet.node.replication.messages import signed, verified
from keynet.node.replication.stream import Stream
from keynet.node.serving import roster
from keynet.node.serving.roster import FRESH_S
from keynet.node.serving.settings import Settings
from keynet.wire.keys import Key

_BEAT_S = 0.25
_STORED_EVERY = 8
#: A machine that is silent this long has left, and its partitions go to others.
_GONE_S = 5.0
#: By then a machine that lacks a write knows that it may, and says so.
_SETTLED_S = FRESH_S + 0.25


class Members:
    """Runs on the stream's thread. `behind` is called there when another has followed further."""

    def __init__(
        self, stream: Stream, key: Key, settings: Settings, behind: Callable[[], object]
    ) -> None:
        self._stream, self._key, self._own = stream, key, settings.machine
        self._directory, self._behind = settings.directory, behind
        self._replicas = settings.replicas
        self._run = secrets.token_hex(8)
        #: This machine's cluster, its sequence and log position, and when it was last level.
        self.cluster, self.sequence, self.position, self.fresh_at = "", 0, 0, -FRESH_S
        #: The id of the write that this machine is making.
        self.writing = ""
        self._beats = 0
        self._heard: dict[str, tuple[float, dict[str, Any]]] = {}
        self._last_beats: dict[str, int] = {}
        #: Since when this machine has heard itself without a break, and so could hear the others.
        self._hearing_since = self._echoed_at = float("-inf")
        self._changed = threading.Condition()
        stream.start(stream.listen(self._hear))
        stream.start(self._keep_beating())

    def followed(self, cluster: str, sequence: int, position: int) -> None:
        self.cluster, self.sequence, self.position = cluster, sequence, position
        self._stream.start(self._beat(stored=False))

    def is_being_made(self, write: str) -> bool:
        with self._changed:
            recent = (each for at, each in self._heard.values() if time.monotonic() - at < FRESH_S)
            return any(each["writing"] == write and each["run"] != self._run for each in recent)

    def wait_for_others(self, sequence: int) -> None:
        """Until every other machine has followed so far, or will say that it may not have."""

        def settled() -> bool:
            now = time.monotonic()
            return now - self._hearing_since > 2 * _BEAT_S and all(
                member["sequence"] >= sequence or now - max(at, self._hearing_since) > _SETTLED_S
                for name, (at, member) in self._heard.items()
                if name != self._own.name
            )

        deadline = time.monotonic() + _SETTLED_S
        with self._changed:
            while not settled() and time.monotonic() < deadline:
                self._changed.wait(_BEAT_S / 2)

    async def _beat(self, stored: bool) -> None:
        self._beats += 1
        progress = {"cluster": self.cluster, "sequence": self.sequence, "position": self.position}
        beat = self._own._asdict() | progress | {"run": self._run, "beat": self._beats}
        beat |= {"writing": self.writing, "replicas": self._replicas}
        await self._stream.beat(self._own.name, signed(self._key, b"member", beat), stored)

    def _hear(self, message: bytes) -> None:
        member = verified(self._key, b"member", message)
        if not member or member["cluster"] != self.cluster:
            return
        if member["beat"] <= self._last_beats.get(member["run"], 0):
            return
        if member["run"] not in self._last_beats and member["replicas"] != self._replicas:
            logging.getLogger("keynet").warning("%s has other --replicas", member["name"])
        self._last_beats[member["run"]] = member["beat"]
        with self._changed:
            now = time.monotonic()
            self._heard[member["name"]] = now, member
            if member["run"] == self._run:
                if now - self._echoed_at > 4 * _BEAT_S:
                    self._hearing_since = now
                self._echoed_at = now
            self._changed.notify_all()
        if member["sequence"] > self.sequence:
            self._behind()

    async def _keep_beating(self) -> None:
        turn = 0
        while True:
            await self._beat(stored=turn % _STORED_EVERY == 0)
            turn += 1
            # Silence counts only while this machine hears itself. So one that has lost NATS keeps
            # the members that it knew.
            with self._changed:
                self._heard = {
                    name: (at, member)
                    for name, (at, member) in self._heard.items()
                    if self._echoed_at - max(at, self._hearing_since) < _GONE_S
                }
            state = {
                "members": [each[1] for each in self._heard.values()],
                "fresh_at": self.fresh_at,
            }
            with contextlib.suppress(
                OSError
            ):  # a full disk: answers then say that they may be stale
                roster.publish(self._directory, state)
            await asyncio.sleep(_BEAT_S)
