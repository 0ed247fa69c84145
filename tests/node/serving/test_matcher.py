import asyncio
import threading

import pytest
from facts import rows_as_labels
from processes import serve
from simulation import SimulatedCluster

import keynet
from keynet import limits
from keynet.wire.keys import SEARCH, Key

PAIRS = "(?a Item), (?b Item)"
ENDLESS = "(?a Item), (?b Item), (?c Item), (?d Item), (?e Item) return ?n = count(?a)"


@pytest.fixture
def shop(tmp_path):
    with keynet.init(tmp_path / "shop") as engine:
        engine.add(rows_as_labels(*((f"Item:{n}", "price", n) for n in range(110))), extend=True)
    return tmp_path / "shop"


def test_pages_come_whole_and_once_over_a_bad_network(shop):
    with SimulatedCluster(shop, 1, seed=4, loss=0.1, disorder=True) as cluster:
        page = cluster.call("match", answer := "mine", PAIRS, {})
        rows, number = page["rows"], 0
        while not page["last"]:
            page = cluster.call("page", answer, number := number + 1)
            assert cluster.call("page", answer, number) == page
            rows += page["rows"]
        assert number > 1 and len(rows) == len(set(map(tuple, rows))) == 110**2
        with pytest.raises(keynet.UnavailableError):
            cluster.call("page", answer, 1)


def test_answers_that_nobody_reads_are_bounded_and_forgotten(shop, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OPEN_ANSWERS", 2)
    with SimulatedCluster(shop, 1) as cluster:
        for name in "ab":
            cluster.call("match", name, PAIRS, {})
        with pytest.raises(keynet.BusyError):
            cluster.call("match", "c", PAIRS, {})
        cluster.call("forget", "b")
        cluster.call("match", "d", PAIRS, {})
        cluster.run_for(15)
        cluster.call("match", "e", PAIRS, {})
        assert list(cluster.matcher.cursors) == ["d", "e"]
        cluster.run_for(limits.ANSWER_TIME_S + 2)
        assert not cluster.matcher.cursors


def test_work_stops_once_its_asker_has_gone(shop):
    with SimulatedCluster(shop, 1) as cluster:
        cluster.call("forget", "gone")
        assert not cluster.call("match", "gone", ENDLESS, {"timeout": 3_600})["complete"]


def test_a_search_key_may_match_but_not_modify(shop):
    key = Key.generate()
    with SimulatedCluster(shop, 1, key=key, client_key=key.lowered(SEARCH)) as cluster:
        assert cluster.call("match", "a", "?i.price = 3", {})["rows"] == [[b"Item:3"]]
        for call in (("modify", "(?i Item)", {"remove": "(?i)"}), ("undefine", ["x"])):
            with pytest.raises(keynet.AccessError):
                cluster.call(*call)


@pytest.mark.filterwarnings("ignore::keynet.IncompleteWarning")
@pytest.mark.parametrize("served", [False, True])
def test_searches_writes_and_other_patterns_go_on_during_a_long_one(shop, served):
    with (
        serve(shop, 1) as server,
        keynet.connect(server.address) if served else keynet.open(shop) as engine,
    ):
        list(engine.match(PAIRS, limit=1))
        long = threading.Thread(target=engine.match, args=[ENDLESS], kwargs={"timeout": 4})
        long.start()
        for n in range(20):
            assert engine.search(f"(Item:{n})")[0].id == f"Item:{n}"
        engine.remove("Item:0")
        assert len(list(engine.match("(?i Item)"))) == 109
        assert long.is_alive()
        long.join()


def test_asyncio_reads_matches_a_page_at_a_time(shop):
    async def ask(address):
        async with keynet.connect_async(address) as engine:
            matches = await engine.match(PAIRS)
            count = len([each async for each in matches])
            with pytest.raises(keynet.KeynetError, match="async for"):
                list(await engine.match(PAIRS))
            return count, matches.complete, [e["target"] async for e in engine.edges("Item:7")]

    with serve(shop, 1) as server:
        assert asyncio.run(ask(server.address)) == (110**2, True, [7])
