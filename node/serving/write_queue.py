"""The writes that wait for the registrar's writer, and their group commit.

One group is made at a time. It is one transaction, one sync and one write of a cluster's log, and
has the small writes that came before its turn. Each write in it is still all or nothing, and gets
its own result or error. Any other write is a group by itself.

In a cluster, a group is acknowledged once the other machines have it. The next is made meanwhile.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from keynet import limits
from keynet.errors import UnavailableError
from keynet.node.serving.tasks import Offload
from keynet.node.writing.transactions import SpoiledGroup
from keynet.node.writing.writer import Change, Writer
from keynet.operations.calls import Returned

#: A write that came this soon after one whose time has run out fails with it.
_SAME_TIME_S = 0.25
#: The groups that may be unacknowledged. With more, each would be smaller, and cost nearly as much.
_MOST_GROUPS = 2
#: Calls its argument once every write made so far may be acknowledged.
WhenReplicated = Callable[[Callable[[], None]], None]


class NotAttempted(UnavailableError):
    """The log has been unreachable for as long as a write waits. Nothing was sent to it."""


class Commit(Protocol):
    """Makes a change with a writer: this machine's own, or one that uses the shared log."""

    def __call__(
        self, change: Callable[[Writer], Returned], waiting_since: float, /
    ) -> Returned: ...


class WaitingWrite(NamedTuple):
    change: Change
    #: The bytes of its request, or None if it must be made alone.
    size: int | None
    arrived_at: float
    #: Given its result, or its exception.
    done: Callable[[object], None]


class WriteQueue:
    def __init__(
        self, commit: Commit, offload: Offload, when_replicated: WhenReplicated | None = None
    ) -> None:
        self._commit, self._offload, self._when_replicated = commit, offload, when_replicated
        self._waiting: deque[WaitingWrite] = deque()
        self._is_busy = False
        self._unacknowledged = 0

    def add(self, write: WaitingWrite) -> None:
        self._waiting.append(write)
        self._start_group()

    def _start_group(self) -> None:
        if self._is_busy or self._unacknowledged >= _MOST_GROUPS or not self._waiting:
            return
        group = [self._waiting.popleft()]
        self._is_busy = True
        self._unacknowledged += 1
        self._offload(partial(self._make, group), partial(self._on_made, group))

    def _fill(self, group: list[WaitingWrite]) -> None:
        """Move waiting writes into the group. No other thread takes any while it is being made."""
        if group[0].size is None:
            return
        room = limits.MAX_GROUP_BYTES - sum(write.size or 0 for write in group)
        while self._waiting and len(group) < limits.MAX_GROUP_WRITES:
            size = self._waiting[0].size
            if size is None or (room := room - size) < 0:
                return
            group.append(self._waiting.popleft())

    def _make(self, group: list[WaitingWrite], *, may_fill: bool = True) -> list[object]:
        """Each write's result or exception. This runs in the writer's thread."""

        def change(writer: Writer) -> list[object]:
            if may_fill:  # again, since it may have waited for other machines' writes
                self._fill(group)
            if len(group) == 1:
                return [group[0].change(writer)]
            return writer.write_group([write.change for write in group])

        try:
            if may_fill:
                self._fill(group)
            return self._commit(change, group[0].arrived_at)
        except SpoiledGroup:
            return [self._make([write], may_fill=False)[0] for write in group]
        except Exception as error:
            return [error] * len(group)

    def _on_made(self, group: list[WaitingWrite], outcomes: list[object]) -> None:
        self._is_busy = False
        if self._when_replicated and not all(isinstance(each, Exception) for each in outcomes):
            self._when_replicated(partial(self._finish, group, outcomes))
            self._start_group()
        else:
            self._finish(group, outcomes)

    def _finish(self, group: list[WaitingWrite], outcomes: list[object]) -> None:
        later = []
        for write, outcome in zip(group, outcomes, strict=True):
            has_time_left = write.arrived_at > group[0].arrived_at + _SAME_TIME_S
            if isinstance(outcome, NotAttempted) and has_time_left:
                later.append(write)
            else:
                write.done(outcome)
        self._waiting.extendleft(reversed(later))
        self._unacknowledged -= 1
        self._start_group()
