"""The short forms of bench/faults.py. How long recovery takes is measured there."""

import shutil

import namespaces
import pytest
from scenarios import kill_writers
from traffic import LONG_READS, READS, Read, found, outcome, write, wrong_reads

import keynet


@pytest.fixture
def inside(tmp_path):
    if reason := namespaces.missing():
        pytest.skip(reason)
    return lambda scenario, **arguments: namespaces.run_inside(scenario, tmp_path, 200, **arguments)


@pytest.mark.slow
def test_losing_the_logs_leader_loses_nothing(inside):
    figures = inside("lose_hosts", faults=[("kill", "leader"), ("cut", "leader")])
    assert figures["searches"] > 100
    assert figures["not whole"] == figures["wrong"] == figures["hosts that differ"] == 0


def test_the_checker_knows_a_stale_answer_to_every_kind_of_read(tmp_path):
    found(tmp_path / "old")
    shutil.copytree(tmp_path / "old", tmp_path / "reference")
    kinds, times = READS | LONG_READS, [1, 2, 3, 4, 5]
    with keynet.open(tmp_path / "old") as engine:
        stale = [Read(kind, 5, 6, 7, outcome(read, engine, 5)) for kind, read in kinds.items()]
        for number in times:
            write(engine, number)
        right = [Read(kind, 5, 6, 7, outcome(read, engine, 5)) for kind, read in kinds.items()]
    in_time = [read._replace(began=0) for read in stale]
    with keynet.open(tmp_path / "reference") as reference:
        assert wrong_reads(reference, stale + right + in_time, times, times) == stale


@pytest.mark.slow
def test_a_host_comes_and_goes_under_load(inside):
    figures = inside("grow_and_shrink", rounds=1)
    assert figures["searches"] > 100
    assert figures["not whole"] == figures["wrong"] == figures["hosts that differ"] == 0


@pytest.mark.slow
def test_a_tenth_of_the_packets_are_lost(inside):
    figures = inside("lose_packets", searches=1_000)
    assert figures["retries"] > 50
    assert figures["not whole"] <= 1
    assert figures["wrong"] == 0


@pytest.mark.slow
def test_a_killed_writer_loses_nothing_and_leaves_nothing_half_made(tmp_path):
    figures = kill_writers(tmp_path, 10)
    assert figures["writes"] > 0
    assert figures["lost or half applied"] == 0
