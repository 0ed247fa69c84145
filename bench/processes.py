"""Other processes: what they cost, and how to run them a slice at a time. It needs Linux."""

from __future__ import annotations

import os
import select
import signal
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Self

_GONE = suppress(FileNotFoundError, ProcessLookupError)
_MEMORY_SAMPLE_S = 0.05


def family(pid: int) -> list[int]:
    """A process and all its descendants."""
    found = [pid]
    for parent in found:
        with _GONE:
            for task in Path(f"/proc/{parent}/task").iterdir():
                with _GONE:
                    found += map(int, (task / "children").read_bytes().split())
    return found


def cpu_seconds(pid: int) -> float:
    """A process's user and system time, to the nanosecond. Threads that have ended count too."""
    return time.clock_gettime(~pid << 3 | 2)  # the clock that clock_getcpuclockid(3) gives


def private_bytes(pid: int) -> int:
    """The memory of a process and its descendants, without the files that they map."""
    total = 0
    for each in family(pid):
        with _GONE:
            for line in Path(f"/proc/{each}/status").read_bytes().splitlines():
                if line.startswith((b"RssAnon", b"RssShmem")):
                    total += 1024 * int(line.split()[1])
    return total


def resident_bytes(pid: int, folder: Path) -> int:
    """How much of the files in a folder a process has mapped and in memory."""
    total, is_inside, prefix = 0, False, f" {folder.resolve()}/"
    for line in Path(f"/proc/{pid}/smaps").read_text(encoding="utf-8").splitlines():
        first = line.split(maxsplit=1)[0]
        if not first.endswith(":"):
            is_inside = prefix in line
        elif is_inside and first == "Rss:":
            total += 1024 * int(line.split()[1])
    return total


class Command:
    """A command that runs only within `run`, so that it can take turns with something else."""

    def __init__(self, *command: object, output: IO[bytes] | int = subprocess.DEVNULL) -> None:
        self._errors = TemporaryFile()  # noqa: SIM115
        #: How long it has been let run.
        self.seconds = 0.0
        #: Its processor time with that of its children, once it has ended.
        self.cpu_s = 0.0
        self.peak_bytes = 0
        self._process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=self._errors, process_group=0
        )
        self.pid = self._process.pid
        os.killpg(self.pid, signal.SIGSTOP)
        self._ended = os.pidfd_open(self.pid)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process.returncode is None:
            os.killpg(self.pid, signal.SIGKILL)
            self._process.wait()
        os.close(self._ended)
        self._errors.close()

    def run(self, seconds: float = float("inf")) -> bool:
        """Let it run for so long at most. Returns whether it has more to do."""
        began, has_ended = time.perf_counter(), False
        os.killpg(self.pid, signal.SIGCONT)
        while not has_ended and (left_s := began + seconds - time.perf_counter()) > 0:
            has_ended = bool(select.select([self._ended], [], [], min(left_s, _MEMORY_SAMPLE_S))[0])
            self.peak_bytes = max(self.peak_bytes, private_bytes(self.pid))
        os.killpg(self.pid, signal.SIGSTOP)
        self.seconds += time.perf_counter() - began
        if has_ended:
            _, self._process.returncode, usage = os.wait4(self.pid, 0)
            self.cpu_s = usage.ru_utime + usage.ru_stime
            with _GONE:
                os.killpg(self.pid, signal.SIGCONT)  # children that outlive it
            if self._process.returncode:
                self._errors.seek(0)
                raise RuntimeError(f"{self._process.args} failed: {self._errors.read().decode()}")
        return not has_ended


def run_command(*command: object) -> Command:
    """Run it to its end, and return it for its figures."""
    with Command(*command) as running:
        running.run()
    return running


class Worker:
    """An object in a new process, which shares no cache with this one. It must have `close`."""

    def __init__(self, make: Callable[..., object], *arguments: object) -> None:
        self._pool = ProcessPoolExecutor(1, get_context("spawn"))
        self._pool.submit(_make, make, arguments).result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._pool:
            self.call("close")

    def submit(self, method: str, *arguments: object) -> Future:
        return self._pool.submit(_call, method, arguments)

    def call(self, method: str, *arguments: object):
        return self.submit(method, *arguments).result()


def in_new_process(work: Callable[..., object], *arguments: object):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


#: In a worker's process, its object.
_made: list[object] = []


def _make(make: Callable[..., object], arguments: tuple[object, ...]) -> None:
    _made.append(make(*arguments))


def _call(method: str, arguments: tuple[object, ...]) -> object:
    return getattr(_made[0], method)(*arguments)
