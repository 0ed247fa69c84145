"""How things are timed: each query once, and the sides of a ratio by turns, in short slices.

A machine's speed drifts over seconds and minutes. Sides that take turns meet the same drift.
"""

from __future__ import annotations

import gc
import json
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from statistics import mean, quantiles

from keynet.files.json_values import JsonObject

#: An answer's ids and weights.
Ranking = list[tuple[str, float]]


@dataclass
class Slice:
    """What one side did in one turn."""

    queries: int
    seconds: float = 0.0
    #: The processor time of the process that asked.
    cpu_s: float = 0.0
    #: That of each of a server's processes, by its role.
    server_s: dict[str, float] = field(default_factory=dict)
    latencies: list[float] = field(default_factory=list)
    rankings: list[Ranking] = field(default_factory=list)


Side = Callable[[list[JsonObject]], Slice]
Cost = Callable[[Slice], float]


def wall(each: Slice) -> float:
    return each.seconds


def own_cpu(each: Slice) -> float:
    return each.cpu_s


def server_cpu(each: Slice) -> float:
    return sum(each.server_s.values())


class OutOfQueries(Exception):
    """Every query has been used once."""


class Feed:
    """Hands out each line of JSON once, decoded."""

    def __init__(self, lines: Sequence[bytes]) -> None:
        self._lines, self._taken = lines, 0

    def take(self, count: int) -> list[JsonObject]:
        if self._taken + count > len(self._lines):
            raise OutOfQueries
        self._taken += count
        return list(map(json.loads, self._lines[self._taken - count : self._taken]))


@contextmanager
def timed(queries: int) -> Iterator[Slice]:
    """A slice with the wall time and this process's processor time for the block.

    Garbage collection goes on, but passes over what the benchmark itself held beforehand.
    """
    gc.freeze()
    result, cpu_began, began = Slice(queries), time.process_time(), time.perf_counter()
    yield result
    result.seconds, result.cpu_s = time.perf_counter() - began, time.process_time() - cpu_began
    gc.unfreeze()


def time_each(
    search: Callable[[object], object], queries: Sequence[object]
) -> tuple[Slice, list[object]]:
    """One query at a time. Also returns the answers."""
    answers, clock = [], time.perf_counter
    with timed(len(queries)) as result:
        for query in queries:
            began = clock()
            answers.append(search(query))
            result.latencies.append(clock() - began)
    return result, answers


def by_turns(
    sides: dict[str, Side],
    feed: Feed,
    size: int,
    turns: int,
    *,
    most_s: float = float("inf"),
    same_queries: bool = True,
) -> dict[str, list[Slice]]:
    """Each side's slices of `size` queries. It ends early after `most_s`, or with the feed.

    Sides that one process answers must not have the `same_queries`. The order of the sides is
    reversed in every other turn.
    """
    slices: dict[str, list[Slice]] = {name: [] for name in sides}
    deadline = time.monotonic() + most_s
    with suppress(OutOfQueries):
        for turn in range(turns):
            if same_queries:
                batches = [feed.take(size)] * len(sides)
            else:
                batches = [feed.take(size) for _ in sides]
            for name, batch in zip(list(sides)[:: -1 if turn % 2 else 1], batches, strict=True):
                slices[name].append(sides[name](batch))
            if turn and time.monotonic() > deadline:
                break
    if not all(slices.values()):
        raise OutOfQueries("too few queries for one turn: raise --queries")
    return slices


def ratio(
    above: list[Slice], below: list[Slice], cost: Cost = wall, cost_below: Cost | None = None
) -> JsonObject:
    """The cost of a query `above` ÷ that `below`, over the turns in which both had queries.

    `low` and `high` are the quartiles of the single turns' ratios.
    """
    cost_below = cost_below or cost
    pairs = [pair for pair in zip(above, below, strict=True) if all(s.queries for s in pair)]
    tops, bottoms = zip(*pairs, strict=True)
    turns = [per_query([a], cost) / per_query([b], cost_below) for a, b in pairs]
    return with_spread(per_query(tops, cost) / per_query(bottoms, cost_below), turns)


def with_spread(value: float, turns: list[float]) -> JsonObject:
    low, _, high = quantiles(turns, method="inclusive") if len(turns) > 1 else turns * 3
    return {"value": value, "low": low, "high": high, "turns": len(turns)}


def per_query(slices: Sequence[Slice], cost: Cost) -> float:
    return sum(map(cost, slices)) / sum(each.queries for each in slices)


def percentiles(seconds: Iterable[float]) -> dict[str, float]:
    ordered = sorted(seconds)
    ranks = (50, 95, 99) if ordered else ()
    return {f"p{p}_ms": 1e3 * ordered[len(ordered) * p // 100] for p in ranks}


def summary(slices: list[Slice]) -> JsonObject:
    """One side's rate, processor time for a query, and latencies."""
    queries, roles = sum(each.queries for each in slices), Counter[str]()
    for each in slices:
        roles.update(each.server_s)
    return {
        "queries": queries,
        "rate": 1 / per_query(slices, wall),
        "cpu_us": 1e6 * per_query(slices, own_cpu),
        "server_us": {role: 1e6 * seconds / queries for role, seconds in roles.items()},
        **percentiles(seconds for each in slices for seconds in each.latencies),
    }


def agreement(theirs: list[Slice], ours: list[Slice]) -> float:
    """The mean share of Keynet's results that a peer has too."""
    return mean(
        len(dict(other).keys() & dict(own).keys()) / len(own)
        for one, another in zip(theirs, ours, strict=True)
        for other, own in zip(one.rankings, another.rankings, strict=False)
        if own
    )


def check_equal(served: list[Slice], embedded: list[Slice]) -> None:
    """Raise unless both sides gave every query the same ids and weights, in the same order."""
    for one, other in zip(served, embedded, strict=True):
        if len(one.rankings) != one.queries or one.rankings != other.rankings:
            raise RuntimeError("the served answers differ from the embedded engine's")
