"""The asyncio engine runs on the caller's loop, and leaves the loop's thread pool alone."""

import asyncio
import inspect
import os
import signal
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from random import Random

import pytest
import worlds
from processes import serve, write_lines

import keynet

LABELS = [worlds.label(Random(number), f"L{number}") | {"title": "t"} for number in range(150)]
PAIRS = "(?a) -[?r]-> (?b), (?c) -[?s]-> (?d)"
ROADS = {
    "vertices": [{"id": "a"}, {"id": "b"}],
    "edges": [{"source": "a", "type": "road", "target": "b", "cost": 2}],
}


@pytest.fixture
def server(directory):
    with serve(directory, 1) as running:
        yield running


class NoPool(ThreadPoolExecutor):
    def submit(self, *_):
        pytest.fail("the loop's default pool was used")


@contextmanager
def silenced(server):
    os.kill(server.process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(server.process.pid, signal.SIGCONT)


def test_the_twins_have_the_same_signatures_and_documentation():
    for name in (name for name in dir(keynet.Engine) if not name.startswith("_")):
        own, twin = getattr(keynet.Engine, name), getattr(keynet.AsyncEngine, name)
        assert inspect.signature(own).parameters == inspect.signature(twin).parameters, name
        assert own.__doc__ == twin.__doc__


def test_every_method_works_without_the_default_pool(engine, server, tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as db:
        db.executescript("CREATE TABLE Item (id INTEGER PRIMARY KEY); INSERT INTO Item VALUES (1)")
    used = set()

    class Recording:
        def __init__(self, inner):
            self.inner = inner

        def __getattr__(self, name):
            used.add(name)
            return getattr(self.inner, name)

    async def listed(items):
        return [each async for each in items]

    async def main():
        remote = Recording(await keynet.connect_async(server.address))
        pool, loop = NoPool(), asyncio.get_running_loop()
        loop.set_default_executor(pool)
        assert (await remote.add(write_lines(tmp_path / "l.jsonl", LABELS))).added == 150
        assert await remote.remove("L0") == 1
        assert (await remote.add_graph("roads", ROADS))["edges"] == 1
        assert await remote.define("template sown(?p) :- (?p Herb)") == ["sown"]
        assert (await remote.build("sown", {"p": "dill"}, extend=True)).added == 1
        assert (await remote.import_db(tmp_path / "shop.db")).added == 1
        assert (await remote.update_ontology({"types": [{"name": "Moss"}]}))["applied"]
        changed = await remote.modify("(?i Item)", add="(?i) -[affects]-> (dill)")
        assert changed.edges_added == 1
        for name, *arguments in (
            ("search", "(Plant)"), ("similar", "L1"), ("get", "L1"), ("get_json", "L1"),
            ("export_json",), ("ontology",), ("look_up", "spud"), ("read_words", "spud"),
            ("resolve", "(spud)"), ("titles", ["L1", "x"]), ("complete", "potato"),
            ("definitions",), ("graphs",), ("get_graph", "roads"), ("check",),
        ):  # fmt: skip
            assert await getattr(remote, name)(*arguments) == getattr(engine, name)(*arguments)
        for name, *arguments in (
            ("export",), ("edges", "spud"), ("highlight", ["L1", "x"], "(Plant)"),
            ("search_many", ["(Plant)", {"words": "herbs"}] * 100), ("tag", ["a spud", ""]),
        ):  # fmt: skip
            expected = list(getattr(engine, name)(*arguments))
            assert await listed(getattr(remote, name)(*arguments)) == expected != []
        expected = list(engine.match(PAIRS, limit=9_000))
        assert await listed(await remote.match(PAIRS, limit=9_000)) == expected
        assert len(expected) == 9_000  # several pages
        assert (await remote.route("roads", "a", "b")).cost == 2
        await remote.backup(tmp_path / "saved")
        await remote.undefine("sown")
        assert await remote.restore(tmp_path / "saved") == (await remote.status())["labels"] == 151
        assert (await remote.federate(server.address, id="self")).added == 1
        assert (await remote.search("(Herb)", engines=1)).asked == ("self",)
        await remote.close()

    asyncio.run(main())
    assert used == {name for name in dir(keynet.AsyncEngine) if not name.startswith("_")}


def test_a_silent_server_fails_every_call_and_holds_up_nothing_else(server):
    async def main():
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
        async with keynet.connect_async(server.address) as remote:
            with silenced(server):
                threads = threading.active_count()
                calls = [asyncio.create_task(remote.get(f"L{n}")) for n in range(20)]
                await asyncio.sleep(0)
                assert threading.active_count() <= threads
                assert await asyncio.to_thread(lambda: "free") == "free"
                assert not any(each.done() for each in calls)
                outcomes = await asyncio.wait_for(
                    asyncio.gather(*calls, return_exceptions=True), 60
                )
            assert {type(each) for each in outcomes} == {keynet.UnavailableError}
            assert (await remote.status())["labels"] == 0

    asyncio.run(main())


def test_a_cancelled_add_stores_nothing(server):
    async def main():
        loop, reached, resume = asyncio.get_running_loop(), asyncio.Event(), threading.Event()

        def labels():
            yield from (label | {"note": "x" * 9_000} for label in LABELS)
            loop.call_soon_threadsafe(reached.set)
            resume.wait(60)

        async with keynet.connect_async(server.address) as remote:
            adding = asyncio.create_task(remote.add(labels()))
            await reached.wait()
            adding.cancel()
            with pytest.raises(asyncio.CancelledError):
                await adding
            resume.set()
            assert (await remote.add(LABELS[0])).added == 1
            assert (await remote.status())["labels"] == 1

    asyncio.run(main())


def test_the_blocking_engine_works_inside_a_loop_and_outlives_it(engine):
    engine.add(LABELS)

    async def main():
        labels = engine.export()
        assert [each async for each in engine.match("(?x Herb)")] == list(engine.match("(?x Herb)"))
        return next(labels), labels

    first, rest = asyncio.run(main())
    assert [first, *rest] == LABELS
