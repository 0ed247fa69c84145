"""What passes between scattered nodes, counted on the tests' simulated network."""

from __future__ import annotations

import sys
import time
from collections import Counter
from contextlib import closing
from math import sqrt
from statistics import mean, median, stdev

from bench.harness import ROOT
from bench.speed.searchers import Searcher
from bench.speed.terms import partitions
from bench.speed.turns import Feed
from bench.speed.workspace import Workload, Workspace
from keynet.files.json_values import JsonObject
from keynet.node.store.repository import Repository

_WARM_UP_QUERIES = 300
#: Counting ends after this long for one cluster, with however many queries it has had.
_MOST_S = 15


def traffic(space: Workspace) -> JsonObject:
    """Datagrams and bytes between nodes for a query, and the hottest partition's share of work."""
    queries = space.scaled(8_000)
    return {
        "grown": {str(nodes): _count(space.grown, nodes, queries) for nodes in (8, 64)},
        "diseases": {"8": _count(space.diseases, 8, min(queries, len(space.diseases.timed)))},
        "hottest_partition": _hottest_share(space.grown, queries),
    }


def _count(workload: Workload, nodes: int, queries: int) -> JsonObject:
    """Every datagram from a node to a node counts. One that is sent after the answer counts with
    the next query. There is no key, whose seal would add 43 bytes to each."""
    sys.path.insert(0, str(ROOT / "tests" / "support"))
    from simulation import SimulatedCluster

    warm_up = workload.warm_up_queries()[:_WARM_UP_QUERIES]
    sizes, datagrams, rankings, asked = [], [], [], Feed(workload.timed).take(queries)
    with SimulatedCluster(workload.directory(), nodes, scatter="always") as cluster:
        for query in warm_up:
            cluster.search(query)
        deadline = time.monotonic() + _MOST_S
        for query in asked:
            cluster.forget_traffic()
            rankings.append([(each.id, each.weight) for each in cluster.search(query)])
            sizes.append(cluster.between_nodes(cluster.bytes))
            datagrams.append(cluster.between_nodes(cluster.datagrams))
            if time.monotonic() > deadline:
                break
    with closing(Searcher(workload.directory())) as embedded:
        if embedded.search(asked[: len(rankings)]).rankings != rankings:
            raise RuntimeError("the scattered answers differ from the embedded engine's")
    return {
        "queries": len(sizes),
        "datagrams": mean(datagrams),
        "standard_error": stdev(datagrams) / sqrt(len(datagrams)),
        "median_bytes": median(sizes),
        "mean_bytes": mean(sizes),
        "p99_bytes": sorted(sizes)[len(sizes) * 99 // 100],
    }


def _hottest_share(workload: Workload, count: int) -> float:
    """Each query's embedded time is divided equally among the partitions of its instances."""
    directory, feed, seconds = workload.directory(), Feed(workload.timed), Counter[int]()
    feed.take(count)  # this process has seen these
    queries = feed.take(count)
    with closing(Searcher(directory)) as embedded:
        embedded.drain(workload.warm_up_queries()[:count])
        latencies = embedded.search(queries).latencies
    with closing(Repository(directory)) as repository:
        for query, latency in zip(queries, latencies, strict=True):
            own = partitions(repository, query)
            seconds.update({partition: latency / len(own) for partition in own})
    return max(seconds.values()) / sum(latencies)
