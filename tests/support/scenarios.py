"""Faults on real machines. The tests run the short forms, and bench/faults.py the long ones."""

import itertools
import json
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from random import Random

import worlds
from clusters import Site
from namespaces import Bridge
from processes import KEYNET, paused, wait_until
from traffic import QUERIES, Traffic, batch, found_with_reference, status

import keynet

#: Longer than a lease, and than a read then waits.
_FAULT_S = 10


def wait_for_members(hosts):
    def settled(host):
        about = status(host)
        return len(about["members"]) == len(hosts) and about["following"]

    wait_until(lambda: all(map(settled, hosts)), 60)


def three_hosts(site, release=None, small_disk=None):
    """`release` is the command of another release, and `small_disk` the number of a host."""
    bridge = Bridge(site)
    hosts = [bridge.host(name) for name in "abc"]
    for host in hosts:
        host.flags += ["--http", 8080]
        host.command = release or KEYNET
    if small_disk is not None:
        bridge.give_small_disk(hosts[small_disk])
    site.start_nats()
    found_with_reference(site, hosts[0].directory, release)
    hosts[0].start_keynet()
    for host in hosts[1:]:
        host.start_keynet(wait=False)
    for host in hosts[1:]:
        host.wait_for_keynet()
    wait_for_members(hosts)
    return bridge, hosts


def lose_hosts(site, faults):
    """`faults` lists ("kill" or "cut", "leader" or "follower"). The clients are on the victim."""
    bridge, hosts = three_hosts(site)
    traffic = Traffic(site, hosts)
    for turn, (how, who) in enumerate(faults):
        leader = site.log_leader()
        victim = leader if who == "leader" else [h for h in hosts if h is not leader][turn % 2]
        traffic.first = hosts.index(victim)
        traffic.wait_for_writes()
        victim.kill() if how == "kill" else bridge.cut(victim)
        traffic.wait_for_writes(30)
        if how == "kill":
            victim.start_nats()
            victim.start_keynet()
        else:
            bridge.heal(victim)
        wait_for_members(hosts)
        site.wait_for_log_replicas()
    return traffic.finish()


def grow_and_shrink(site, rounds):
    bridge, hosts = three_hosts(site)
    fourth = bridge.host("d", with_nats=False)
    traffic = Traffic(site, hosts)
    for turn in range(rounds):
        traffic.first = turn % 3
        fourth.start_keynet()
        wait_for_members([*hosts, fourth])
        traffic.wait_for_writes(20)
        assert all(node["up"] and node["partitions"] for node in status(hosts[0])["nodes"])
        fourth.keynet.terminate()
        fourth.keynet.wait()
        fourth.kill()
        wait_for_members(hosts)
    return traffic.finish()


def pause_processes(site, pauses, seconds=_FAULT_S, release=None):
    """`pauses` lists the roles to stop together, and whether the writer is on that host."""
    _, hosts = three_hosts(site, release=release)
    traffic = Traffic(site, hosts, release)
    for turn, (roles, has_writer) in enumerate(pauses):
        victim = turn % 3
        traffic.first = victim if has_writer else (victim + 1) % 3
        traffic.wait_for_writes()
        with paused(*(hosts[victim].pids()[role] for role in roles)):
            time.sleep(seconds)
            traffic.wait_for_writes(5)
        wait_for_members(hosts)
    return traffic.finish()


def fill_disk(site):
    """The disk of a host fills up: once while the writer is elsewhere, and once under it."""
    _, hosts = three_hosts(site, small_disk=1)
    traffic, filler = Traffic(site, hosts), hosts[1].directory.with_name("filler")
    traffic.wait_for_writes()
    rates = {"writes a second": traffic.write_rate(5)}
    for traffic.first in (0, 1):
        traffic.wait_for_writes()
        with filler.open("wb", buffering=0) as file:

            def is_stuck(file=file):
                with suppress(OSError):  # files that it deletes give some space back
                    for _ in range(64):
                        file.write(bytes(2**20))
                return not status(hosts[1])["following"]

            wait_until(is_stuck, 60)
            rates.setdefault("with the disk full", traffic.write_rate(5))
            traffic.wait_for_writes()
        filler.unlink()
        wait_for_members(hosts)
    return traffic.finish() | rates


def silence_nats(site, silences):
    """Packets vanish at the host that leads the log. `silences` lists which: those of its "server",
    in the middle of a large add there; of its server's "routes"; or of its "member" to any server.
    """
    bridge, hosts = three_hosts(site)
    traffic = Traffic(site, hosts)

    def log_bytes():
        return site.with_jetstream(lambda js: js.stream_info("keynet-main")).state.bytes

    for what in silences:
        victim = site.log_leader()
        traffic.first = (hosts.index(victim) + (what != "server")) % 3
        traffic.wait_for_writes()
        routes = ["tcp dport 6222", "tcp sport 6222"]
        matches = {
            "server": [*routes, f"ip daddr {victim.ip} tcp dport 4222"],
            "routes": routes,
            "member": [f"ip saddr {victim.ip} tcp dport 4222"],
        }
        if what == "server":
            size, traffic.padding = log_bytes() + 2**20, 30
            wait_until(lambda size=size: log_bytes() > size)
        with bridge.dropping(victim, *matches[what]):
            time.sleep(_FAULT_S)
            traffic.wait_for_writes()
            if what != "member":  # it turns to another server
                wait_for_members(hosts)
        wait_for_members(hosts)
        site.wait_for_log_replicas()
    return traffic.finish()


def lose_majority(site):
    """Two NATS servers stop, and four writes come a second apart, each timed until it fails."""
    _, hosts = three_hosts(site)
    traffic = Traffic(site, hosts)
    traffic.wait_for_writes()

    def time_to_fail(engine, delay_s):
        time.sleep(delay_s)
        began = time.monotonic()
        with suppress(keynet.UnavailableError):
            engine.add(worlds.chain("fixed", "Plant", "treats", "Ailment=G:7"))
        return round(time.monotonic() - began, 1)

    with (
        keynet.connect(hosts[0].address, key=site.key) as engine,
        paused(*(host.nats.pid for host in hosts[1:])),
        ThreadPoolExecutor(4) as pool,
    ):
        time.sleep(3)
        times = list(pool.map(time_to_fail, [engine] * 4, range(4)))
    traffic.wait_for_writes()
    return traffic.finish() | {"writes failed after": times}


def upgrade(site, release):
    """The hosts run the last release, and then one after another today's code."""
    _, hosts = three_hosts(site, release=release)
    traffic = Traffic(site, hosts, release)
    for host in hosts:
        host.command = KEYNET
        host.restart_keynet()
        wait_for_members(hosts)
        for traffic.first in range(3):
            traffic.wait_for_writes(20)
    return traffic.finish()


def change_key(site):
    _, hosts = three_hosts(site)
    traffic = Traffic(site, hosts)
    site.change_key(hosts, traffic.wait_for_writes)
    return traffic.finish()


def lose_packets(site, searches):
    bridge, hosts = three_hosts(site)
    bridge.lose(hosts, 10)
    with keynet.open(hosts[0].directory) as embedded:
        expected = [each.results for each in embedded.search_many(QUERIES)]
    figures = {"searches": searches, "not whole": 0, "wrong": 0}
    with keynet.connect([host.address for host in hosts], key=site.key) as engine:
        for _ in range(searches // len(QUERIES)):
            for answer, results in zip(engine.search_many(QUERIES), expected, strict=True):
                figures["not whole"] += not answer.complete
                figures["wrong"] += answer.complete and answer.results != results
        nodes = engine.status()["nodes"]
    return figures | {"retries": sum(node.get("counters", {}).get("retries", 0) for node in nodes)}


def _size(number):
    return Random(-number).choice([1, 5, 40, 700])  # the last makes a new snapshot


def keep_writing(directory, first):
    with keynet.open(directory) as engine:
        for number in itertools.count(first):
            print(number - 1, flush=True)
            engine.add(batch(number, _size(number)))


def kill_writers(folder, rounds):
    """`kill -9` a writing process at a random moment, and see what the directory holds."""
    directory, rng, made = folder / "data", Random(0), 0
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        engine.add(batch(0, 1_000))
    expected = {label["id"]: label for label in batch(0, 1_000)}
    figures = dict.fromkeys(("rounds", "writes", "killed in a snapshot", "lost or half applied"), 0)
    for figures["rounds"] in range(1, rounds + 1):
        command = [sys.executable, __file__, "keep_writing", directory, str(made + 1)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            lines = [writer.stdout.readline()]
            time.sleep(rng.random() * 0.4)
            writer.kill()
            acknowledged = int([*lines, *writer.stdout][-1])
        with keynet.open(directory) as engine:
            stored = {label["id"]: label for label in engine.export()}
            listed = 2 * len(engine._backend.node.index.latest().mapped)
            figures["killed in a snapshot"] += len(list((directory / "index").iterdir())) != listed
            last = max(label["write"] for label in stored.values())
            for number in range(made + 1, last + 1):
                expected |= {label["id"]: label for label in batch(number, _size(number))}
            report = engine.check()
            sound = not (report["problems"] or report["repaired"])
            figures["lost or half applied"] += not (
                sound and stored == expected and last >= acknowledged
            )
        figures["writes"] = made = last
    return figures


if __name__ == "__main__":
    name, place, given = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    if name == "keep_writing":
        keep_writing(place, given)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("the scenario ran out of time"))
    warnings.simplefilter("ignore", keynet.IncompleteWarning)  # the figures say so
    with Site(place) as started:
        print(json.dumps(globals()[name](started, **given)))
