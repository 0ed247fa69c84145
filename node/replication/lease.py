"""A machine's *lease*: the time for which it can be sure that it has every acknowledged write.

A machine asks the log where it ends. Once it has applied all up to there, it holds a lease that
lasts `FRESH_S` from the asking. A writer, for its part, acknowledges a write only when each other
machine has it, or can hold no lease. That is so of one that has been silent for `STALE_S`, and of
one that still lacks a write which is `STALE_S` old. So a stuck machine holds up one write, not all.

Nothing here reads a clock, and the clocks of different machines need not agree.
"""

from __future__ import annotations

from collections import deque

from keynet.node.serving.roster import FRESH_S

STALE_S = FRESH_S + 0.25
#: How long writers may take to hear that a machine has caught up, and so to wait for it again.
_REJOIN_S = 0.1
_KEPT_ENDS = 32
_SAMPLE_GAP_S = 0.1


class Lease:
    def __init__(self) -> None:
        #: When the lease was last renewed, and since when it has been held without a gap.
        self.renewed_at = self.held_since = -FRESH_S
        #: This machine has applied every complete write up to this message.
        self.reached = 0
        #: The ends of the log that it has not reached yet, each after the time of its asking.
        self._ends: deque[tuple[float, int]] = deque(maxlen=_KEPT_ENDS)
        self._level_at = self._awaited_since = -FRESH_S

    def is_held(self, now: float) -> bool:
        return now < self.renewed_at + FRESH_S

    def observe_end(self, asked_at: float, end: int, now: float) -> None:
        self._ends.append((asked_at, end))
        self.reach(self.reached, now)

    def reach(self, sequence: int, now: float) -> None:
        self.reached = max(self.reached, sequence)
        while self._ends and self._ends[0][1] <= self.reached:
            asked_at, _ = self._ends.popleft()
            if now >= self._level_at + FRESH_S:  # writers may have stopped waiting for it
                self._awaited_since = now + _REJOIN_S
            self._level_at = asked_at
            if asked_at >= self._awaited_since:
                self.held_since = self.held_since if self.is_held(now) else now
                self.renewed_at = asked_at


class WriteHistory:
    """A writer's side: which writes are so old that a machine without them is stale."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, int]] = deque()
        self._overdue = 0

    def add(self, sequence: int, now: float) -> None:
        """The write that ends at that sequence is in the log by now."""
        self.overdue(now)
        if not self._recent or now >= self._recent[-1][0] + _SAMPLE_GAP_S:
            self._recent.append((now, sequence))

    def overdue(self, now: float) -> int:
        """A machine that has not applied this message holds no lease."""
        while self._recent and now >= self._recent[0][0] + STALE_S:
            _, self._overdue = self._recent.popleft()
        return self._overdue
