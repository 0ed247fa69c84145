"""The embedded, the blocking and the asyncio engine behave alike."""

import asyncio
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from random import Random

import networkx as nx
import pytest
import worlds
from processes import serve, write_lines

import keynet

LABELS = [worlds.label(Random(number), f"L{number}") | {"title": "é" * 90} for number in range(900)]
QUERIES = [worlds.query(Random(number)) for number in range(300)]


@pytest.fixture
def address(directory):
    with serve(directory, 3) as server:
        yield server.address


def test_they_have_the_same_methods():
    def methods(kind):
        return {name for name in dir(kind) if not name.startswith("_")}

    assert methods(keynet.AsyncEngine) == methods(keynet.Engine)
    assert all(hasattr(keynet, name) for name in keynet.__all__)


def test_a_served_engine_answers_as_its_directory_does(engine, address):
    with keynet.connect(address) as remote:
        assert remote.add(LABELS).added == 900
        assert remote.remove(["L1", "L2"]) == 2
        assert list(remote.export()) == list(engine.export()) == [LABELS[0], *LABELS[3:]]
        assert remote.get("L5") == LABELS[5]
        assert remote.ontology() == engine.ontology()
        assert remote.look_up("spud") == engine.look_up("spud")
        assert remote.similar("L7") == engine.similar("L7")
        assert list(remote.search_many(QUERIES)) == list(engine.search_many(QUERIES))
        options = {"top": 1000, "explain": True, "broaden": 0, "slope": 1}
        assert remote.search("(Thing)", **options) == engine.search("(Thing)", **options)
        large = worlds.chain("q", *["Plant=G:2", "affects"] * 400, "Herb")
        assert remote.search(large) == engine.search(large)
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(remote.search, QUERIES)) == list(pool.map(engine.search, QUERIES))


def test_errors_read_the_same_from_a_served_engine(engine, address, tmp_path):
    big = [label | {"note": "x" * 2_000} for label in LABELS]
    bad = write_lines(tmp_path / "bad.jsonl", [*big, {"id": "x", "vertices": [{"type": "Plnt"}]}])
    broken = tmp_path / "broken.jsonl"
    broken.write_text(bad.read_text()[:-9])
    with keynet.connect(address) as remote:
        for fail in (
            lambda each: each.search("(Plant: potatoe)"),
            lambda each: each.search("(Plnt)"),
            lambda each: each.search({"vertices": [{"type": "Year", "min": 2, "max": 1}]}),
            lambda each: each.get("absent"),
            lambda each: each.remove("absent"),
            lambda each: each.look_up("potatoe"),
            lambda each: each.add(bad),
            lambda each: each.add(broken),
        ):
            messages = []
            for each in (engine, remote):
                with pytest.raises(keynet.InputError) as caught:
                    fail(each)
                messages.append(str(caught.value))
            assert messages[0] == messages[1]
    assert "line 901" in messages[0]
    assert engine.status()["labels"] == 0


def test_thousands_of_queries_may_be_awaited_at_once(engine, address):
    async def main():
        async with keynet.connect_async(address) as remote:
            await remote.add(LABELS)
            answers = await asyncio.gather(*(remote.search(query) for query in QUERIES * 7))
            assert answers == [engine.search(query) for query in QUERIES] * 7
            assert [label async for label in remote.export()] == LABELS
        awaited = await keynet.connect_async(address)
        assert (await awaited.status())["labels"] == 900
        await awaited.close()
        with pytest.raises(keynet.KeynetError, match="closed"):
            await awaited.search("(Plant)")

    asyncio.run(main())


def test_the_clients_copy_of_the_ontology_is_kept_and_may_be_damaged(
    address, tmp_path, monkeypatch
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    keynet.connect(address).close()
    (copy,) = (tmp_path / "cache" / "keynet").iterdir()
    whole, written_at = copy.read_bytes(), copy.stat().st_mtime_ns
    with keynet.connect(address) as remote:
        assert remote.search("(Herb)").complete
    assert copy.stat().st_mtime_ns == written_at
    copy.write_bytes(whole[:20])
    keynet.connect(address).close()
    assert copy.read_bytes() == whole


def test_silence_is_an_error():
    with socket.socket(type=socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        with pytest.raises(keynet.UnavailableError, match="keynet serve"):
            keynet.connect(f"keynet://127.0.0.1:{mute.getsockname()[1]}")


def test_networkx_graphs_go_in_and_out(engine):
    graph = nx.DiGraph(id="g")
    graph.add_nodes_from([("a", {"type": "Herb", "instance": "G:6"}), ("b", {"type": "Ailment"})])
    graph.add_edge("a", "b", type="cures")
    engine.add(graph)
    assert engine.search(graph, exact=True)[0].id == "g"
    assert list(engine.get("g").to_networkx().edges(data="type")) == [("a", "b", "cures")]


def test_a_node_never_loads_the_client():
    code = "import sys, keynet.node.__main__; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert "keynet.node.serving.node" in loaded
    assert not [name for name in loaded if name.startswith(("keynet.client", "typer", "rich"))]


def test_a_name_that_has_moved_is_looked_up_again(directory, monkeypatch):
    real, hosts = socket.getaddrinfo, ["127.0.0.2"]
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda _, *given, **more: real(hosts[0], *given, **more)
    )
    with serve(directory, 1, "--host", hosts[0]) as server:
        remote = keynet.connect(f"keynet://moving.test:{server.port}")
    hosts[0] = "127.0.0.3"
    with remote, serve(directory, 1, "--host", hosts[0], "--port", str(server.port)):
        with pytest.raises(keynet.UnavailableError):
            remote.status()
        assert remote.search("(Plant)").complete
