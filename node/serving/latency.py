"""How long a node's searches take."""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate

_BOUNDS_S = tuple(step / 10**power for power in range(4, -1, -1) for step in (1, 2.5, 5))


class Latency:
    def __init__(self) -> None:
        self._counts = [0] * (len(_BOUNDS_S) + 1)
        self._sum_s = 0.0

    def add(self, took_s: float) -> None:
        self._counts[bisect_left(_BOUNDS_S, took_s)] += 1
        self._sum_s += took_s

    def report(self) -> dict[str, object]:
        """`counts` has the searches that took at most each bound, and then all of them."""
        counts = list(accumulate(self._counts))
        return {"bounds_s": _BOUNDS_S, "counts": counts, "sum_s": self._sum_s}
