"""Merges of large tiers, which go on beside the writes. Here every tier counts as large."""

import subprocess
import sys
from contextlib import closing
from random import Random

import pytest
import worlds

import keynet
from keynet.node.index import merging, runs, snapshot, tier_merge
from keynet.node.index.snapshot import Snapshot
from keynet.node.store.repository import Repository
from keynet.node.writing import merger


@pytest.fixture(autouse=True)
def small_bounds(monkeypatch):
    monkeypatch.setattr(snapshot, "SMALL_TIER_BYTES", 0)
    monkeypatch.setattr(snapshot, "TAIL_CHANGES", 1)
    monkeypatch.setattr(merging, "PART_BYTES", 20_000)
    monkeypatch.setattr(merger, "_PURGED_AT_ONCE", 25)


def labels(first, count):
    return [worlds.label(Random(n), f"L{n}") for n in range(first, first + count)]


def listed(directory):
    with closing(Repository(directory)) as repository:
        return Snapshot(repository).listed()


def settle(engine):
    engine._backend.node.writer.merger.wait()


def add_unmerged(directory, *batches):
    with tier_merge.merge_lock(directory) as is_held, keynet.open(directory) as engine:
        assert is_held
        for batch in batches:
            engine.add(batch)


def assert_as_if_rebuilt(directory):
    """Nothing is left over, and the answers are those of an index that is built afresh."""
    assert not (directory / tier_merge.FOLDER_NAME).exists()
    names = {path.stem for path in (directory / "index").iterdir()}
    assert names == {tier.name for tier in listed(directory)}
    queries = [worlds.query(Random(seed)) for seed in range(15)]
    with keynet.open(directory) as engine:
        report = engine.check()
        assert report["problems"] == report["repaired"] == []
        answers = [engine.search(query) for query in queries]
        engine._backend.node.writer.reindex()
    with keynet.open(directory) as engine:
        assert [engine.search(query) for query in queries] == answers


@pytest.mark.parametrize("seed", range(3))
def test_two_writers_and_their_merges_leave_a_few_sound_tiers(directory, seed, monkeypatch, caplog):
    monkeypatch.setattr(runs, "BATCH_LABELS", 30)
    monkeypatch.setattr(runs, "HELD_BYTES", 50_000)
    monkeypatch.setattr(merger, "_SLICE_S", 0)
    rng, live = Random(seed), set()
    with keynet.open(directory) as one, keynet.open(directory) as other:
        for _ in range(30):
            engine = rng.choice([one, other])
            if live and rng.random() < 0.3:
                gone = rng.sample(sorted(live), rng.randint(1, len(live)))
                engine.remove(gone)
                live -= set(gone)
            else:
                batch = labels(rng.randrange(300), rng.choice([1, 10, 120]))
                engine.add(batch + batch[:5])
                live |= {label["id"] for label in batch}
            assert one.status()["labels"] == other.status()["labels"] == len(live)
        settle(other)
        one.add(labels(0, 1))
        settle(one)
    assert len(listed(directory)) <= 7 and not caplog.text
    assert_as_if_rebuilt(directory)


def test_a_long_write_that_replaces_its_own_labels_makes_one_tier(directory, monkeypatch):
    monkeypatch.setattr(runs, "BATCH_LABELS", 300)
    monkeypatch.setattr(runs, "HELD_BYTES", 0)
    with keynet.open(directory) as engine:
        engine.add(labels(0, 2_100) + labels(1_900, 300))
    (tier,) = listed(directory)
    merged = (directory / "index" / f"{tier.name}.added").read_bytes()
    monkeypatch.setattr(runs, "BATCH_LABELS", 10_000)
    assert_as_if_rebuilt(directory)
    assert next((directory / "index").glob("*.added")).read_bytes() == merged


def test_short_commands_take_one_merge_up_in_turn(directory, monkeypatch):
    add_unmerged(directory, labels(0, 200), labels(100, 200))
    monkeypatch.setattr(merger, "_LEAST_SHARE_S", 0)
    monkeypatch.setattr(merger.Merger, "_must_stop", lambda _: True)
    bottom, commands = listed(directory)[0], 0
    while listed(directory)[0] == bottom:
        with keynet.open(directory) as engine:
            engine.remove([])
        commands += 1
        assert commands < 200
    assert commands > 2 and [tier.size for tier in listed(directory)] == [300]
    with closing(Repository(directory)) as repository:
        assert repository.db.execute("SELECT count(*) FROM label").fetchone() == (300,)
    assert_as_if_rebuilt(directory)


def begin_a_merge(directory):
    add_unmerged(directory, labels(0, 100), labels(100, 100))
    with closing(Repository(directory)) as repository:
        merge = tier_merge.next_merge(Snapshot(repository))
        with closing(merge.write()) as parts:
            next(parts), next(parts)
    return directory / tier_merge.FOLDER_NAME / merge.name


@pytest.mark.parametrize("suffix", [".record", ".added"])
@pytest.mark.parametrize("crash", [lambda data: data[:-9], lambda data: data + b"unrecorded", None])
def test_a_merge_recovers_from_what_a_crash_leaves(directory, suffix, crash):
    path = begin_a_merge(directory).with_suffix(suffix)
    if crash:
        path.write_bytes(crash(path.read_bytes()))
    else:
        path.unlink()
    with keynet.open(directory) as engine:
        engine.add(labels(200, 1))
        settle(engine)
    assert [tier.size for tier in listed(directory)] == [200, 1]
    assert_as_if_rebuilt(directory)


def test_a_merge_is_dropped_when_the_index_is_rebuilt_under_it(directory):
    add_unmerged(directory, labels(0, 100), labels(100, 100))
    with closing(Repository(directory)) as repository, keynet.open(directory) as engine:
        with tier_merge.merge_lock(directory):
            merge = tier_merge.next_merge(Snapshot(repository))
            list(merge.write())
            engine._backend.node.writer.reindex()
            rebuilt = listed(directory)
            merge.install(repository, 1)
            settle(engine)
        assert listed(directory) == rebuilt
        engine.remove([])
        settle(engine)
    assert_as_if_rebuilt(directory)


@pytest.mark.parametrize("small_bytes", [0, 2**30])
def test_a_merge_that_meets_damage_rebuilds_the_index(directory, small_bytes, monkeypatch, caplog):
    add_unmerged(directory, labels(0, 100))
    path = next((directory / "index").glob("*.added"))
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    monkeypatch.setattr(snapshot, "SMALL_TIER_BYTES", small_bytes)
    with keynet.open(directory) as engine:
        engine.add(labels(100, 100))
        settle(engine)
    assert "rebuilding the index" in caplog.text
    assert_as_if_rebuilt(directory)


def test_a_reader_takes_up_a_merge_without_a_write(directory, monkeypatch):
    monkeypatch.setattr("keynet.node.store.repository._RECHECK_S", -1)
    add_unmerged(directory, labels(0, 100), labels(100, 100))
    with keynet.open(directory) as engine:
        index = engine._backend.node.index
        assert len(index.latest().tiers) == 2
        engine.remove([])
        settle(engine)
        assert len(index.latest().tiers) == 1


def test_a_long_write_may_outlive_the_main_thread(directory):
    program = """if True:
        import sys, threading, keynet
        from keynet.node.index import merging, runs
        runs.BATCH_LABELS, merging.PART_BYTES = 1, 1_000
        engine = keynet.open(sys.argv[1])
        def labels():
            threading.main_thread().join()
            yield from ({"id": str(n), "vertices": [{"type": "Plant"}]} for n in range(600))
        threading.Thread(target=engine.add, args=[labels()]).start()"""
    subprocess.run([sys.executable, "-c", program, directory], check=True, timeout=60)
    assert [tier.size for tier in listed(directory)] == [600]


def test_a_program_that_closes_nothing_ends_and_still_merges(directory):
    begin_a_merge(directory)
    program = """if True:
        import sys, keynet
        from keynet.node.index import snapshot
        snapshot.SMALL_TIER_BYTES = 0
        keynet.open(sys.argv[1]).remove([])"""
    before = set((directory / tier_merge.FOLDER_NAME).iterdir())
    subprocess.run([sys.executable, "-c", program, directory], check=True, timeout=60)
    assert not any(path.exists() for path in before)
