"""Work that takes turns, so that a heavy query does not hold up the light ones behind it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from typing import Protocol, TypeVar

#: What a task yields to be left alone until it is resumed. Yielding None asks for another turn.
WAIT = True
Steps = Generator[bool | None, None, None]
Outcome = TypeVar("Outcome")


class Offload(Protocol):
    """Does the work in another thread, and gives its outcome to `done` in this one."""

    def __call__(self, work: Callable[[], Outcome], done: Callable[[Outcome], None], /) -> None: ...


class Task:
    steps: Steps
    waiting = False


class Tasks:
    def __init__(self) -> None:
        self.ready: deque[Task] = deque()

    def run(self, task: Task) -> None:
        """Give it one turn."""
        task.waiting = False
        yielded = next(task.steps, False)
        if yielded is None:
            self.ready.append(task)
        task.waiting = bool(yielded)

    def resume(self, task: Task) -> None:
        if task.waiting:
            self.run(task)

    def turn(self) -> None:
        if self.ready:
            self.run(self.ready.popleft())
