"""Clocks and summaries."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any

Figures = dict[str, float]
#: What to time, and what to give it.
Task = tuple[Callable[[Any], object], Sequence[Any]]


def percentiles(seconds: Sequence[float]) -> Figures:
    ordered = sorted(seconds)
    return {f"p{p}_ms": 1e3 * ordered[len(ordered) * p // 100] for p in (50, 95, 99)}


def time_by_turns(tasks: dict[str, Task], passes: int = 5) -> dict[str, Figures]:
    """After one pass to warm up, each task's pass with the median rate.

    The tasks take turns, so that a drift in the machine's speed falls on all alike.
    """
    runs: dict[str, list[Figures]] = {name: [] for name in tasks}
    for _ in range(passes + 1):
        for name, (work, items) in tasks.items():
            seconds = []
            for item in items:
                start = time.perf_counter()
                work(item)
                seconds.append(time.perf_counter() - start)
            runs[name].append({"rate": len(items) / sum(seconds), **percentiles(seconds)})
    return {
        name: sorted(each[1:], key=lambda run: run["rate"])[passes // 2]
        for name, each in runs.items()
    }


def time_each(work: Callable[[Any], object], items: Sequence[Any]) -> Figures:
    """One pass, after one to warm up."""
    return time_by_turns({"": (work, items)}, 1)[""]


def time_command(*command: object) -> Figures:
    """Its wall time, and the peak of its memory that is not mapped from files."""
    start, peak = time.perf_counter(), 0
    arguments = list(map(str, command))
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while True:
            peak = max(peak, resident(process.pid, "RssAnon"))
            pid, status = os.waitpid(process.pid, os.WNOHANG)
            if pid:
                break
            time.sleep(min(0.05, 0.001 + (time.perf_counter() - start) / 200))
    if status:
        raise RuntimeError(f"{arguments} failed")
    return {"seconds": time.perf_counter() - start, "peak_mb": peak / 1e6}


def median_seconds(runs: int, *command: object) -> float:
    return median(time_command(*command)["seconds"] for _ in range(runs))


def resident(pid: int, field: str) -> int:
    with open(f"/proc/{pid}/status", encoding="ascii") as lines:  # noqa: PTH123
        return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))
