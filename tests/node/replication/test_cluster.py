"""Several machines on loopback, with a real NATS server."""

import asyncio
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from random import Random

import pytest
import worlds
from clusters import Site
from http_client import Api
from processes import paused, run, wait_until
from worlds import chain

import keynet
from keynet.node.replication.messages import LogMessage, sign, unverified
from keynet.node.store.repository import Repository
from keynet.wire.keys import Key

QUERIES = [worlds.query(Random(number)) for number in range(30)]


def labels(first, count, **more):
    return [worlds.label(Random(n), f"L{n}") | more for n in range(first, first + count)]


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as made:
        yield made


@pytest.fixture
def pair(site):
    """A machine that had labels before it founded the cluster, and one that joined it empty."""
    first, second = site.host("a"), site.host("b", with_nats=False)
    with keynet.init(first.directory, worlds.ONTOLOGY) as engine:
        engine.add(labels(0, 600))
    site.start_nats()
    first.start_keynet()
    second.start_keynet()
    for host in (first, second):
        with connect(host) as engine:
            wait_until(lambda engine=engine: len(engine.status()["members"]) == 2)
    return first, second


def connect(*hosts):
    return keynet.connect([host.address for host in hosts], key=hosts[0].site.key)


def assert_alike(*hosts):
    for host in hosts:
        with connect(host) as engine:
            wait_until(lambda engine=engine: engine.status()["following"])
    with keynet.open(hosts[0].directory) as embedded:
        expected = list(embedded.export()), embedded.ontology(), list(embedded.search_many(QUERIES))
    for host in hosts:
        with connect(host) as engine:
            assert (
                list(engine.export()),
                engine.ontology(),
                list(engine.search_many(QUERIES)),
            ) == expected


def test_graphs_definitions_and_updates_reach_every_machine(pair):
    roads = [{"source": str(n), "target": str(n + 1), "note": "x" * 200} for n in range(9_000)]
    with connect(pair[0]) as first, connect(pair[1]) as second:
        first.add_graph("road", {"edges": roads})
        assert second.route("road", 5, 8_000).cost == 7_995
        second.define("end(?v) :- () -[arc]-> (?v), not (?v) -[arc]-> ()")
        first.modify("end(?v)", add="(?v) -[arc]-> (0)", graph="road")
        assert not list(second.match("end", graph="road"))
        assert second.route("road", 8_999, 1).path == ["8999", "9000", "0", "1"]
        second.remove("road")
        assert not first.graphs()


def test_a_write_anywhere_is_searchable_everywhere_at_once(pair):
    with connect(pair[0]) as first, connect(pair[1]) as second:
        for number in range(10):
            writer, reader = (first, second) if number % 2 else (second, first)
            writer.add(chain(f"new{number}", f"Kind{number}=X:{number}"), extend=True)
            assert reader.search(f"(Kind{number}: X:{number})")[0].id == f"new{number}"
        large = labels(1_000, 3_000, note="x" * 4_000)  # many messages, and more than is held
        with pytest.raises(keynet.InputError, match="no `id`"):
            first.add([*large, {"vertices": [{"type": "Plant"}]}])
        assert second.add(large).added == 3_000
        merge = {"instances": [{"id": "G:2", "type": "Plant", "alt_ids": ["G:3"]}]}
        first.add(labels(5_000, 5), source="feed")
        for dry_run in (True, False):
            synced = second.add(labels(5_001, 5), source="feed", sync=True, dry_run=dry_run)
            assert (synced.added, synced.unchanged, synced.removed) == (1, 4, 1)
        assert first.add(labels(5_002, 4), source="feed", sync=True).removed == 1
        assert first.update_ontology(merge, major=True)["migrated"]
        status = second.status()
    assert [(m["name"], m["partitions"]) for m in status["members"]] == [("a", 256), ("b", 256)]
    assert all(node["up"] and node["memory_bytes"] for node in status["nodes"])
    assert_alike(*pair)
    assert "member of a cluster" in run("remove", pair[0].directory, "L1", status=1).stderr


@pytest.mark.slow
def test_machines_that_write_at_once_lose_nothing(pair):
    def write(host):
        with connect(host) as engine:
            for number in range(25):
                engine.add(chain(f"{host.name}{number}", f"Plant={host.name}:{number}"))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, pair))
    with connect(pair[0]) as engine:
        assert engine.status()["labels"] == 650
    assert_alike(*pair)


@pytest.mark.slow
def test_a_client_fails_over_and_a_machine_that_returns_catches_up(pair):
    first, second = pair
    with connect(second, first) as engine:
        before = list(engine.search_many(QUERIES))
        second.kill_keynet()
        assert list(engine.search_many(QUERIES)) == before
        engine.remove(f"L{number}" for number in range(550))
        wait_until(lambda: len(engine.status()["members"]) == 1)
    second.start_keynet()
    assert_alike(first, second)


@pytest.mark.slow
def test_without_the_log_searches_go_on_and_writes_get_a_clear_error(pair):
    first, second = pair
    first.kill_nats()
    with connect(second) as engine:
        with pytest.raises(keynet.UnavailableError, match="log is unreachable"):
            engine.add(chain("refused", "Plant"))
        answer = engine.search("(Plant)")
        assert answer.complete
        assert len(answer) == 10
        assert "lost touch" in answer.notices[0]
        first.start_nats()
        engine.add(chain("taken", "Plant"))
        assert engine.status()["labels"] == 601
    assert_alike(*pair)


@pytest.mark.filterwarnings("ignore::keynet.IncompleteWarning")
@pytest.mark.slow
def test_a_stuck_member_gives_no_old_answer(site, pair):
    first, second = pair
    second.flags = ["--http", 0]
    second.restart_keynet()
    keyed = {"env": os.environ | {"KEYNET_KEY": site.key}}
    both = f"{second.address},{first.address}"

    async def get_async():
        async with keynet.connect_async(both, key=site.key) as engine:
            return await engine.get("new")

    with connect(first) as writer, connect(second) as alone, connect(second, first) as either:
        with paused(second.pids()["registrar"]):
            writer.add(label := chain("new", "Plant=G:2", "cures", "Herb=N:1"))
            assert either.get("new") == asyncio.run(get_async()) == label
            assert "N:1" in run("match", both, "(?a) -[cures]-> (?b)", **keyed).stdout
            with pytest.raises(keynet.UnavailableError, match="b is not following"):
                list(alone.export())
            assert "lacks the latest" in run("get", second.address, "new", status=1, **keyed).stderr
            run("search", second.address, "(Plant)", status=3, **keyed)
            with Api(second, site.key) as api:
                api.get("/api/labels/new", status=503)
                assert not api.read("search", q="(Plant)")["complete"]
        wait_until(lambda: alone.status()["following"])
        assert alone.get("new") == label


@pytest.mark.filterwarnings("ignore::keynet.IncompleteWarning")
@pytest.mark.slow
def test_reads_are_marked_where_a_member_cannot_tell(site, pair):
    first, second = pair
    second.flags = ["--http", 0]
    second.restart_keynet()
    with connect(second) as engine:
        wait_until(lambda: len(engine.status()["members"]) == 2)
        first.kill()
        with pytest.warns(keynet.IncompleteWarning, match="lost touch"):
            wait_until(lambda: not engine.status()["following"])
            assert engine.get("L1") == labels(1, 1)[0]
            matches = engine.match("(?plant Plant)")
            assert list(matches)
        assert not matches.complete
    done = run("get", second.address, "L1", status=3, env=os.environ | {"KEYNET_KEY": site.key})
    assert '"L1"' in done.stdout
    assert "lost touch" in done.stderr
    with Api(second, site.key) as api:
        assert "lost touch" in api.get("/api/labels/L1").headers["Keynet-Stale"]
        assert not api.read("match", pattern="(?plant Plant)")["complete"]


@pytest.mark.slow
def test_no_cluster_is_founded_while_a_member_runs(site, pair):
    first, second = pair
    second.kill_keynet()
    first.kill_nats()
    shutil.rmtree(site.folder / "a-nats")
    first.start_nats()
    third = site.host("c", with_nats=False)
    third.start_keynet(wait=False)
    wait_until(lambda: "NATS has lost the log" in third.log())
    assert first.keynet.poll() is None
    assert not (third.directory / "keynet.db").exists()

    first.kill_keynet()  # unheard, it cannot stop that
    third.wait_for_keynet()
    first.start_keynet(wait=False)
    assert first.keynet.wait(30) == 1
    assert "another cluster's" in first.log()
    assert "Keep this directory" in first.log()


@pytest.mark.slow
def test_a_joining_machine_passes_over_a_damaged_member(site, pair):
    with connect(pair[0]) as engine:
        engine.add(chain("marked", "Plant", note="a needle"))
        engine.add(labels(1_000, 300))  # so that starting does not read it
    pair[0].kill_keynet()
    run("check", pair[0].directory)  # which leaves all of it in the one file
    file = pair[0].directory / "keynet.db"
    file.write_bytes(file.read_bytes().replace(b"a needle", b"a noodle"))
    pair[0].start_keynet()

    async def are_level(js):
        bucket = await js.key_value("keynet-main-members")
        heartbeats = [unverified((await bucket.get(name)).value, dict) for name in "ab"]
        return len({each["sequence"] for each in heartbeats}) == 1

    wait_until(lambda: site.with_jetstream(are_level))  # so that the first name is tried first
    third = site.host("c", with_nats=False)
    third.start_keynet()
    assert "cannot copy a" in third.log()
    assert_alike(pair[1], third)


@pytest.mark.slow
def test_the_key_is_changed_one_machine_at_a_time(site, pair):
    old_key, numbers = site.key, iter(range(100))

    def write_and_read():
        for writer, reader in (pair, pair[::-1]):
            with connect(writer) as one, connect(reader) as other:
                one.add(label := chain(f"new{next(numbers)}", "Plant"))
                assert other.get(label["id"]) == label

    third = site.host("c", with_nats=False)
    third.key_file = site.folder / "too-soon.key"
    third.key_file.write_text(f"{Key.generate().text()}\n{old_key}")
    third.start_keynet(wait=False)
    wait_until(lambda: "lacks this machine's first key" in third.log())
    third.kill_keynet()

    site.change_key(pair, write_and_read)
    with pytest.raises(keynet.AccessError):
        keynet.connect(pair[0].address, key=old_key)
    third.key_file = site.key_file
    third.start_keynet()
    assert_alike(*pair, third)


@pytest.mark.slow
def test_a_machine_stops_at_a_gap_and_a_new_one_starts_from_a_copy(site, pair):
    first, second = pair
    second.kill_keynet()
    with connect(first) as engine:
        engine.remove("L1")
        engine.remove("L2")
    site.with_jetstream(lambda js: js.purge_stream("keynet-main", keep=1))
    second.start_keynet(wait=False)
    assert second.keynet.wait(30) == 1
    assert "it needs message 2, and the log now starts at 3" in second.log()
    second.kill_keynet()
    second.directory = site.folder / "b-anew"
    second.start_keynet()
    assert_alike(first, second)


@pytest.mark.parametrize("replayed", [False, True])
@pytest.mark.slow
def test_a_forged_or_replayed_message_is_never_applied(site, pair, replayed):
    with connect(pair[0]) as engine:
        engine.remove("L1")
        engine.add(labels(1, 1))

    async def forge(js):
        removal = (await js.get_msg("keynet-main", 2)).data
        await js.publish("keynet.main.log", removal if replayed else removal[:-1] + b"\1")

    site.with_jetstream(forge)
    for host in pair:
        assert host.keynet.wait(30) == 1
        assert "message 4 is damaged, forged" in host.log()
        with keynet.open(host.directory) as engine:
            assert engine.status()["labels"] == 600


@pytest.mark.slow
def test_a_directory_with_labels_of_its_own_cannot_join(site, pair):
    third = site.host("c", with_nats=False)
    with keynet.init(third.directory) as engine:
        engine.add(chain("mine", "Plant"), extend=True)
    third.start_keynet(wait=False)
    assert third.keynet.wait(30) == 1
    assert "has data of its own" in third.log()


@pytest.mark.slow
def test_machines_that_start_together_with_nothing_make_one_cluster(site):
    hosts = [site.host(name) for name in "abc"]
    site.start_nats()
    for host in hosts:
        host.start_keynet(wait=False)
    for host in hosts:
        host.wait_for_keynet()
    with connect(*hosts) as engine:
        engine.update_ontology(worlds.ONTOLOGY)
        engine.add(labels(0, 50))
    assert site.with_jetstream(lambda js: js.stream_info("keynet-main")).config.num_replicas == 3
    assert_alike(*hosts)


@pytest.mark.slow
def test_a_member_refuses_to_start_with_another_key(site, pair):
    for host in pair:
        host.kill_keynet()
    site.key_file.write_text(Key.generate().text())
    pair[0].start_keynet(wait=False)
    assert pair[0].keynet.wait(30) == 1
    assert "with another key" in pair[0].log()


@pytest.mark.slow
def test_a_long_write_gets_its_turn_among_short_ones(pair):
    with ThreadPoolExecutor(1) as pool, connect(pair[0]) as first, connect(pair[1]) as second:
        long, short_ones = pool.submit(first.add, labels(1_000, 5_000)), 0
        while not long.done():
            assert short_ones < 500
            short_ones += second.add(chain(f"short{short_ones}", "Plant")).added
        assert long.result().added == 5_000
    assert_alike(*pair)


@pytest.mark.slow
def test_a_write_too_large_for_the_log_is_refused_and_others_go_on(site, pair):
    async def shrink(js):
        config = (await js.stream_info("keynet-main")).config
        await js.update_stream(config.evolve(max_bytes=10 * 2**20))

    site.with_jetstream(shrink)
    with connect(pair[0]) as first, connect(pair[1]) as second:
        with pytest.raises(keynet.InputError, match="half of the cluster's log"):
            first.add(labels(1_000, 3_000, note="x" * 4_000))
        second.remove("L1")
    assert_alike(*pair)


@pytest.mark.slow
def test_a_write_that_a_dead_machine_left_open_is_closed(site, pair):
    with closing(Repository(pair[0].directory)) as repository:
        (cluster, sequence), position = repository.membership(), repository.position
    part = LogMessage(cluster, sequence + 1, "dead", 0, False, position, b"\x81")
    site.with_jetstream(
        lambda js: js.publish("keynet.main.log", sign(Key.parse(site.key), b"log", part))
    )
    for host in pair:
        with closing(Repository(host.directory)) as repository:
            wait_until(lambda repository=repository: repository.membership()[1] == sequence + 2)
    assert_alike(*pair)
