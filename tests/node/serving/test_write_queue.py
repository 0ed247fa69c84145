"""Group commit, against an embedded engine that makes the same writes one at a time."""

import shutil
from random import Random

import pytest
import worlds
from simulation import SimulatedCluster, at_once

import keynet
from keynet import operations as ops
from keynet.graph.entry import DefinitionsEntry, LabelEntry
from keynet.node.serving.write_queue import NotAttempted, WaitingWrite, WriteQueue
from keynet.operations.records import WriteMode
from keynet.wire import failures, uploads
from keynet.wire.messages import Fence


def random_write(rng, may_spoil):
    """Entries and whether to extend, or ids to remove. About a third fail."""
    draw, ids = rng.random(), [f"L{rng.randrange(25)}" for _ in range(2)]
    if draw < 0.25:
        return ids[: rng.randint(1, 2)], None
    novel = worlds.chain(ids[1], f"Kind{rng.randrange(30)}=N:{rng.randrange(30)}")
    novel["vertices"].append({"id": "y", "type": "Year", "value": rng.randrange(99)})
    entries = [LabelEntry(worlds.label(rng, ids[0])), LabelEntry(novel)]
    if draw < 0.4:  # after new names and values have been staged
        entries.append(LabelEntry({"vertices": [{"type": "Plant"}]}))
    elif draw < 0.5 and may_spoil:  # after its labels have been stored
        entries.append(DefinitionsEntry("broken(", False))
    return entries, rng.random() < 0.8


def result_of(work, *arguments):
    try:
        return work(*arguments)
    except keynet.InputError as error:
        return error.message


def make_alone(engine, given, extend):
    if extend is None:
        return engine.remove(given)
    added = engine.add(given, extend=extend)
    return added.added, added.replaced, added.new_types, added.new_instances


def read_reply(reply):
    value = failures.outcome(reply)
    fields = "added", "replaced", "new_types", "new_instances"
    return tuple(map(value.get, fields)) if isinstance(value, dict) else value


def send_together(cluster, requests):
    """Each one's reply, and how many groups there were."""
    cluster.held_groups, replies, groups = [], [[] for _ in requests], 0
    for request, reply in zip(requests, replies, strict=True):
        cluster.session.write(request, reply.append, cluster.now, cluster.own.frontend)
        cluster.run_for(0.001)
    while cluster.held_groups:
        cluster.held_groups.pop()()
        groups += 1
    cluster.run_until(lambda: all(replies))
    return [reply for (reply,) in replies], groups


@pytest.mark.parametrize("seed", range(4))
def test_writes_made_together_end_as_if_made_one_by_one(directory, tmp_path, seed):
    rng = Random(seed)
    writes = [random_write(rng, may_spoil=seed == 0) for _ in range(60)]
    calls = [
        ops.remove(given)
        if extend is None
        else ops.upload(str(at), 0, b"".join(map(uploads.pack, given)), WriteMode(extend=extend))
        for at, (given, extend) in enumerate(writes)
    ]
    with keynet.open(shutil.copytree(directory, tmp_path / "alone")) as alone:
        expected = [result_of(make_alone, alone, *each) for each in writes]
        with SimulatedCluster(directory, 1) as cluster:
            requests = [call.encode(fence=Fence(f"w{at}", [])) for at, call in enumerate(calls)]
            replies, groups = send_together(cluster, requests)
        assert groups == 1
        assert [result_of(read_reply, reply) for reply in replies] == expected
        assert 10 < sum(isinstance(each, str) for each in expected) < 45
        with keynet.open(directory) as together:
            assert list(together.export()) == list(alone.export())
            assert together.ontology() == alone.ontology()
            for query in map(worlds.query, [rng] * 20):
                assert together.search(query) == alone.search(query)
            assert not together.check()["problems"]


def test_a_fence_holds_within_a_group(directory, engine):
    engine.add(worlds.chain(name, "Plant") for name in "abc")
    fences = Fence("first", []), Fence("later", ["stuck"]), Fence("stuck", [])
    requests = [ops.remove([name]).encode(fence=f) for name, f in zip("abc", fences, strict=True)]
    with SimulatedCluster(directory, 1) as cluster:
        replies, _ = send_together(cluster, requests)
    with pytest.raises(keynet.UnavailableError, match="gave it up"):
        failures.outcome(replies[2])
    assert [label["id"] for label in engine.export()] == ["c"]


def test_without_the_log_each_write_waits_from_its_own_arrival():
    held, waited_since, failed = [], [], []

    def commit(_, waiting_since):
        waited_since.append(waiting_since)
        raise NotAttempted("the log is unreachable")

    queue = WriteQueue(commit, lambda *job: held.append(job))
    for at in (0.0, 1.0, 1.1, 5.0):
        queue.add(
            WaitingWrite(print, 1, at, lambda _, at=at: failed.append((at, waited_since[-1])))
        )
    while held:
        at_once(*held.pop())
    assert failed == [(0.0, 0.0), (1.0, 1.0), (1.1, 1.0), (5.0, 5.0)]
