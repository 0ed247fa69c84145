"""Keynet's weighted probes and their posting lists, ready-made for PISA. None of this is timed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from keynet.files.json_values import JsonObject
from keynet.fragments.query import Query
from keynet.graph.form import draft
from keynet.node.embedded import EmbeddedNode
from keynet.node.store.repository import Repository
from keynet.operations.options import SEARCH_OPTIONS
from keynet.scoring import SERIAL_BITS

DEFAULT_BROADEN, DEFAULT_SLOPE = (SEARCH_OPTIONS.defaults[name] for name in ("broaden", "slope"))
#: About as many as a query of three edges has vertices, edges and pairs of edges.
LEAN_PROBES = 12
_QUERY_TERM = np.dtype([("hash", "<u8"), ("flags", "<u4")])
_WEIGHT_BITS, _ALTERNATIVE = (1 << 25) - 1, 1 << 29
_IMPACT_BITS = 7
_SLOTS = 1 << 22
_CHUNK_LABELS = 20_000
#: A probe's terms. A label has the probe if it has any of them.
Probe = tuple[int, ...]


def weighted_probes(
    node: EmbeddedNode, graph: JsonObject, broaden: float = DEFAULT_BROADEN
) -> dict[Probe, float]:
    """Each probe's share of the query's weight."""
    repository, view = node.repository, node.index.latest()
    probes = _query(repository, graph, broaden).probes
    probes.gather(0, view.shard.count(probes.scatter(bytes(256))[0]))
    plan = probes.weigh(view.labels, False)
    wanted = np.frombuffer(plan.batches(0, len(plan))[0][0], _QUERY_TERM)
    total = int((wanted["flags"] & _WEIGHT_BITS).sum())
    starts = np.flatnonzero(wanted["flags"] & _ALTERNATIVE == 0)
    shares: dict[Probe, float] = defaultdict(float)
    for terms in np.split(wanted, starts[1:]):
        share = int(terms["flags"][0] & _WEIGHT_BITS) / total
        shares[tuple(sorted(set(terms["hash"].tolist())))] += share
    return shares


def lean_probes(node: EmbeddedNode, graph: JsonObject) -> dict[Probe, float]:
    """The same without broadening, and cut to the probes that weigh most."""
    shares = weighted_probes(node, graph, 1)
    return dict(sorted(shares.items(), key=lambda item: -item[1])[:LEAN_PROBES])


def partitions(repository: Repository, graph: JsonObject) -> set[int]:
    """The partitions of a query's instances. Its other probes go to whichever node is home."""
    owners = bytes(range(256))
    one, other = (_query(repository, graph, 1).probes.scatter(owners, home) for home in (0, 1))
    return one.keys() & other.keys()


def _query(repository: Repository, graph: JsonObject, broaden: float) -> Query:
    drafted = draft(graph, repository.ontology.schema, query=True)
    return Query(drafted, repository.vocabulary, broaden)


class PostingLists:
    """The lists of some probes. Labels are in Keynet's order, shortest first, which helps PISA."""

    def __init__(self, repository: Repository, probes: Iterable[Probe]) -> None:
        self._probes = sorted(set(probes))
        self._wanted = np.unique(np.array([t for each in self._probes for t in each], np.uint64))
        # Most hashes are ruled in or out by their low bits. The rest are found by bisection.
        self._slots = np.full(_SLOTS, -1, np.int32)
        self._slots[self._wanted.view(np.int64) & _SLOTS - 1] = np.arange(len(self._wanted))
        self._parts: dict[int, list[np.ndarray]] = defaultdict(list)
        self.ids: list[str] = []
        norms, terms = [], repository.vocabulary.terms
        rows = iter(repository.added(0, repository.clock))
        while chunk := list(islice(rows, _CHUNK_LABELS)):
            self._add([terms(row) for row in chunk], len(self.ids))
            self.ids += (row[2] for row in chunk)
            norms += (row[0] >> SERIAL_BITS for row in chunk)
        #: What each label's sum is divided by.
        self.divisors = DEFAULT_SLOPE * np.array(norms) + (1 - DEFAULT_SLOPE) * np.mean(norms)

    def _add(self, labels: list[tuple[bytes, bytes]], first: int) -> None:
        hashes = np.frombuffer(b"".join(each[0] for each in labels), np.uint64)
        impacts = np.frombuffer(b"".join(each[1] for each in labels), np.uint8)
        numbers = np.arange(first, first + len(labels), dtype=np.uint32) << _IMPACT_BITS
        postings = np.repeat(numbers, [len(each[1]) for each in labels]) | impacts
        places = self._slots[hashes.view(np.int64) & _SLOTS - 1]
        at = np.flatnonzero(places >= 0)
        places, hashes, postings = places[at], hashes[at], postings[at]
        unsure = np.flatnonzero(self._wanted[places] != hashes)
        places[unsure] = np.searchsorted(self._wanted, hashes[unsure]) % len(self._wanted)
        kept = self._wanted[places] == hashes
        ordered = np.sort(places[kept].astype(np.uint64) << 32 | postings[kept])
        bounds = np.searchsorted(ordered, np.arange(len(self._wanted) + 1, dtype=np.uint64) << 32)
        postings = ordered.astype(np.uint32)
        for place in np.flatnonzero(np.diff(bounds)).tolist():
            part = postings[bounds[place] : bounds[place + 1]]
            self._parts[int(self._wanted[place])].append(part)

    def __iter__(self) -> Iterator[tuple[Probe, np.ndarray, np.ndarray]]:
        """Each probe, with its labels' numbers and the highest impact of its terms in each."""
        for probe in self._probes:
            postings = np.concatenate([part for term in probe for part in self._parts[term]])
            if len(probe) > 1:
                postings.sort()
                labels = postings >> _IMPACT_BITS
                postings = postings[np.append(labels[1:] != labels[:-1], True)]
            yield probe, postings >> _IMPACT_BITS, postings & (1 << _IMPACT_BITS) - 1
