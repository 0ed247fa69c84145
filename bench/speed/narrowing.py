"""The stage that filters, counts and sorts the grown labels, embedded."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median
from typing import Unpack

import keynet
from bench.speed.turns import Feed, Slice, by_turns, ratio, summary, time_each
from bench.speed.workspace import Workspace
from keynet.files.json_values import JsonObject

KEPT_SHARES = (0.001, 0.1, 0.9)
_TURNS, _REPEATS = 8, 15


def _every(facets: Sequence[keynet.Facet]) -> Iterator[keynet.Facet]:
    for facet in facets:
        yield facet
        yield from _every(facet.children)


def _milliseconds(engine: keynet.Engine, **options: Unpack[keynet.SearchOptions]) -> JsonObject:
    """The first time, and the median of the times after it."""
    times = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        answer = engine.search(**options)
        times.append(1e3 * (time.perf_counter() - began))
    return {"labels": answer.total, "first_ms": times[0], "ms": median(times[1:])}


def narrowing(space: Workspace) -> JsonObject:
    """The filters are the types, relations and instances that come nearest to each share."""
    workload = space.grown
    with keynet.open(workload.directory()) as engine:
        relations = sorted({e["type"] for label in space.shapes.labels for e in label["edges"]})
        facets = list(_every(engine.search(facets=True, facet_size=200).facets))
        facets += engine.search(facets=[f"[{each}]" for each in relations[:100]]).facets
    filters = {
        share: min(facets, key=lambda each: abs(math.log((each.count or 1) / space.labels / share)))
        for share in KEPT_SHARES
    }
    with keynet.open(workload.directory()) as engine:  # which has read no label yet
        for query in workload.warm_up_queries()[:5_000]:
            engine.search(query)

        def side(given: str | None, queries: list[JsonObject]) -> Slice:
            return time_each(partial(engine.search, filter=given), queries)[0]  # type: ignore[arg-type]

        sides = {"plain": partial(side, None)}
        sides |= {str(share): partial(side, each.filter) for share, each in filters.items()}
        size = space.scaled(500)
        slices = by_turns(dict(sides), Feed(workload.timed), size, _TURNS, same_queries=False)
        middle = filters[KEPT_SHARES[1]]
        return {
            "plain": summary(slices["plain"]),
            "filters": {
                str(share): summary(some := slices[str(share)])
                | {"filter": each.filter, "kept": each.count / space.labels}
                | {"ratio": ratio(some, slices["plain"]), "first_ms": 1e3 * some[0].latencies[0]}
                for share, each in filters.items()
            },
            "counting": {
                "A total": _milliseconds(engine, filter=middle.filter, total=True),
                "Facets of every type": _milliseconds(engine, filter=middle.filter, facets=True),
            },
        }
