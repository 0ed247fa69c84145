"""Searching on several threads gives what searching in turn gives."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
import worlds

import keynet
from keynet.errors import InputError, KeynetError


@pytest.fixture
def filled(tmp_path):
    rng = Random(7)
    with keynet.init(tmp_path, worlds.ONTOLOGY) as engine:
        engine.add(worlds.label(rng, f"L{number}") for number in range(200))
        yield engine, [worlds.query(rng) for _ in range(150)]


@pytest.mark.parametrize("threads", [None, 1, 2, 5])
@pytest.mark.parametrize("options", [{}, {"top": 3, "broaden": 1}, {"exact": True}])
def test_the_answers_and_the_errors_come_in_order(filled, threads, options):
    engine, queries = filled
    expected = [engine.search(query, **options) for query in queries]
    queries[40:40] = ["(Plnat)", {"vertices": 7}]
    found = list(engine.search_many(queries, threads=threads, **options))
    assert found[:40] + found[42:] == expected
    assert [type(each) for each in found[40:42]] == [InputError, InputError]
    assert "Plant" in str(found[40])


def test_a_write_between_two_answers_shows_in_the_second(filled):
    engine, _ = filled
    removed = []
    for answer in engine.search_many(["(Plant)"] * 20, threads=2):
        assert not {result.id for result in answer} & set(removed)
        removed.append(answer[0].id)
        engine.remove(removed[-1:])


def test_a_stream_is_not_read_ahead_unless_threads_are_given(filled):
    engine, queries = filled
    remaining = iter(queries)
    answers = engine.search_many(remaining)
    for _ in range(5):
        next(answers)
    assert len(list(remaining)) == len(queries) - 5


def test_a_stream_that_fails_gives_the_answers_before_its_error(filled):
    engine, queries = filled

    def failing():
        yield from queries[:50]
        raise OSError("the disk is gone")

    found = []
    with pytest.raises(OSError, match="gone"):
        found.extend(engine.search_many(failing(), threads=2))
    assert found == [engine.search(query) for query in queries[:50]]


def test_closing_the_engine_ends_the_answers(filled):
    engine, queries = filled
    answers = engine.search_many(queries, threads=2)
    next(answers)
    engine.close()
    with pytest.raises(KeynetError, match="closed"):
        next(answers)


@pytest.mark.parametrize("threads", [0, -1, 65, 1.5, True, "2"])
def test_a_bad_number_of_threads_is_refused(filled, threads):
    with pytest.raises(InputError, match="threads is"):
        filled[0].search_many([], threads=threads)


def test_threads_that_share_an_engine_see_it_before_or_after_a_write(filled):
    engine, queries = filled
    extra = worlds.chain("extra", "Plant", "treats", "Ailment")
    before = [engine.search(query) for query in queries]
    engine.add(extra)
    after = [engine.search(query) for query in queries]
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(lambda: [engine.search(each) for each in queries]) for _ in range(6)]
        for _ in range(10):
            engine.remove(["extra"])
            engine.add(extra)
    for run in runs:
        assert all(found in pair for found, *pair in zip(run.result(), before, after, strict=True))


def test_a_thread_can_search_a_list_after_the_main_thread_has_ended(filled, tmp_path):
    program = """if True:
        import sys, threading, keynet
        engine = keynet.open(sys.argv[1])
        def late():
            threading.main_thread().join()
            print([len(each) for each in engine.search_many(["(Plant)"] * 3, threads=2, top=2)])
        threading.Thread(target=late).start()
    """
    ran = subprocess.run([sys.executable, "-c", program, tmp_path], capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("[2, 2, 2]\n", "")
