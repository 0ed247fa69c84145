"""Keynet's terms and weighted probes, ready-made for the peers. None of this is timed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from keynet.files.json_values import JsonObject
from keynet.fragments.query import Query
from keynet.graph.form import draft
from keynet.node.embedded import EmbeddedNode
from keynet.operations.options import SEARCH_OPTIONS
from keynet.scoring import SERIAL_BITS

DEFAULT_BROADEN, DEFAULT_SLOPE = (SEARCH_OPTIONS.defaults[name] for name in ("broaden", "slope"))
#: About as many as a query of three edges has vertices, edges and pairs of edges.
LEAN_PROBES = 12
_WANTED = np.dtype([("hash", "<u8"), ("flags", "<u4")])
_WEIGHT_BITS, _ALTERNATIVE = (1 << 25) - 1, 1 << 29
#: A probe's terms. A label has the probe if it has any of them.
Probe = tuple[int, ...]


class Terms:
    """Labels are numbered by Keynet's own order, shortest first, which helps the peers too."""

    def __init__(self, directory: Path, queries: list[JsonObject]) -> None:
        self._directory = directory
        with closing(EmbeddedNode(directory)) as node:
            repository, view = node.repository, node.index.latest()
            rows = [(row[0], row[2]) for row in repository.added(0, repository.clock)]
            self.ids = [label_id for _, label_id in rows]
            norms = np.array([key >> SERIAL_BITS for key, _ in rows])
            self.divisors = DEFAULT_SLOPE * norms + (1 - DEFAULT_SLOPE) * norms.mean()
            self.postings = sum(tier.added.postings for tier in view.tiers)
            #: For each query, each probe's share of the weight.
            self.queries = [_weighted_probes(node, query, DEFAULT_BROADEN) for query in queries]
            #: The same without broadening, and cut to the probes that weigh most.
            self.lean_queries = [_heaviest(_weighted_probes(node, query, 1)) for query in queries]

    def labels(self) -> Iterator[tuple[bytes, bytes]]:
        """Each label's hashes and impacts."""
        with closing(EmbeddedNode(self._directory)) as node:
            repository = node.repository
            for _, packed, *_ in repository.added(0, repository.clock):
                yield repository.vocabulary.fragmenter.terms(packed)

    def lists(self) -> Iterator[tuple[Probe, np.ndarray, np.ndarray]]:
        """Each distinct probe, with its labels and their impacts."""
        probes = sorted({probe for query in self.queries + self.lean_queries for probe in query})
        wanted = np.unique(np.array([term for probe in probes for term in probe], dtype=np.uint64))
        parts: dict[int, list[np.ndarray]] = defaultdict(list)
        labels, first = self.labels(), 0
        while chunk := list(islice(labels, 50_000)):
            hashes = np.frombuffer(b"".join(each[0] for each in chunk), np.uint64)
            impacts = np.frombuffer(b"".join(each[1] for each in chunk), np.uint8)
            numbers = np.arange(first, first + len(chunk), dtype=np.uint32)
            postings = np.repeat(numbers, [len(each[1]) for each in chunk]) << 7 | impacts
            places = np.searchsorted(wanted, hashes).clip(max=len(wanted) - 1)
            kept = wanted[places] == hashes
            ordered = np.sort(places[kept].astype(np.uint64) << 32 | postings[kept])
            present, starts = np.unique(ordered >> 32, return_index=True)
            for place, part in zip(
                present, np.split(ordered.astype(np.uint32), starts[1:]), strict=True
            ):
                parts[int(wanted[place])].append(part)
            first += len(chunk)
        for probe in probes:
            postings = np.sort(np.concatenate([part for term in probe for part in parts[term]]))
            highest = np.append(postings[1:] >> 7 != postings[:-1] >> 7, True)
            yield probe, postings[highest] >> 7, postings[highest] & 127


def _heaviest(shares: dict[Probe, float]) -> dict[Probe, float]:
    return dict(sorted(shares.items(), key=lambda item: -item[1])[:LEAN_PROBES])


def _weighted_probes(node: EmbeddedNode, graph: JsonObject, broaden: float) -> dict[Probe, float]:
    repository, view = node.repository, node.index.latest()
    drafted = draft(graph, repository.ontology.schema, query=True)
    probes = Query(drafted, repository.vocabulary, broaden).probes
    probes.gather(0, view.shard.count(probes.scatter(bytes(256))[0]))
    plan = probes.weigh(view.labels, False)
    wanted = np.frombuffer(plan.batches(0, len(plan))[0][0], _WANTED)
    total = int((wanted["flags"] & _WEIGHT_BITS).sum())
    starts = np.flatnonzero(wanted["flags"] & _ALTERNATIVE == 0)
    shares: dict[Probe, float] = defaultdict(float)
    for terms in np.split(wanted, starts[1:]):
        share = int(terms["flags"][0] & _WEIGHT_BITS) / total
        shares[tuple(sorted(set(terms["hash"].tolist())))] += share
    return shares
