"""Searches of an index that is large enough for posting lists of every encoding.

Adding so many labels is slow under the sanitizers. So an ordinary process makes the index and
answers the queries, and the sanitized kernels must give the same answers.
"""

import sys
from random import Random

import keynet
from bench.fuzz.sanitizers import ROOT

sys.path.insert(0, str(ROOT / "tests" / "support"))
import worlds
from simulation import SimulatedCluster

LABELS, REMOVED = 9_000, 700
QUERIES, SCATTERED_QUERIES = 400, 60


def searches():
    rng = Random(2)
    return [(worlds.query(rng), rng.choice([1, 10, 10, 100])) for _ in range(QUERIES)]


def make(directory):
    """Fill a new data directory, and return the answers to the searches."""
    rng = Random(1)
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        engine.add([worlds.label(rng, f"L{number}") for number in range(LABELS)])
        engine.remove(f"L{number}" for number in range(REMOVED))
        return [engine.search(query, top=top) for query, top in searches()]


def check(directory, answers):
    cases = list(zip(searches(), answers, strict=True))
    with keynet.open(directory) as engine:
        for (query, top), answer in cases:
            assert engine.search(query, top=top) == answer, query
    with SimulatedCluster(directory, 5, scatter="always") as cluster:
        for (query, top), answer in cases[:SCATTERED_QUERIES]:
            assert cluster.search(query, top=top) == answer, query
