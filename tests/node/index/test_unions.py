"""Unions that are cached, evicted and recycled give the answers of those that are made afresh."""

from random import Random

import pytest
import worlds

import keynet
from keynet.node.index.kernel import set_union_limits, union_counts

LABELS = 400


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    """An engine, some queries, and their answers with no union cached."""
    rng = Random(3)
    with keynet.init(tmp_path_factory.mktemp("unions"), worlds.ONTOLOGY) as engine:
        engine.add(worlds.label(rng, f"L{number}") for number in range(LABELS))
        queries = [worlds.query(rng) for _ in range(40)] * 2
        answers = [engine.search(query) for query in queries]
        assert not any(union_counts())
        yield engine, queries, answers


@pytest.mark.parametrize(
    ("cached_bytes", "is_recycled"), [(LABELS, True), (6 * LABELS, True), (1 << 25, None)]
)
@pytest.mark.parametrize("threads", [1, 3])
def test_cached_unions_change_no_answer(asked, cached_bytes, is_recycled, threads):
    engine, queries, answers = asked
    before = set_union_limits(cached_bytes, 1)
    try:
        assert list(engine.search_many(queries, threads=threads)) == answers
        found, recycled = union_counts()
    finally:
        set_union_limits(*before)
    if threads == 1:  # else it depends on which thread's store each query meets
        assert recycled if is_recycled else found
