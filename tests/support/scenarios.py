"""Faults on real machines. The tests run the short forms, and bench/faults.py the long ones."""

import itertools
import json
import signal
import subprocess
import sys
import threading
import time
from bisect import bisect_left, bisect_right
from collections import defaultdict
from pathlib import Path
from random import Random

import worlds
from clusters import Site
from namespaces import Bridge
from processes import wait_until

import keynet

QUERIES = [worlds.query(Random(number)) for number in range(200)]
_IDS = 1_500


def batch(number, size=5):
    """Write `number`. Its labels replace earlier ones, and say which write they came with."""
    rng = Random(number)
    return [
        worlds.label(rng, f"L{key}") | {"write": number} for key in rng.sample(range(_IDS), size)
    ]


def found(directory):
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        engine.add(batch(0, 1_000))


class Traffic:
    """One client that writes without pause until each write is taken, and one that searches."""

    def __init__(self, site, hosts, writing=True):
        self._connect = lambda turn: keynet.connect(
            [host.address for host in hosts[turn:] + hosts[:turn]], key=site.key
        )
        self._site, self._hosts, self._stop = site, hosts, threading.Event()
        #: When each write was first sent and when it was acknowledged, from write 1 on.
        self.sent, self.acknowledged = [], []
        self.answers, self.unanswered = [], 0
        #: The host that both clients try first. Changing it makes them connect anew.
        self.first = 0
        work = (self._search, self._write)[: 1 + writing]
        self._threads = [threading.Thread(target=each, daemon=True) for each in work]
        for thread in self._threads:
            thread.start()

    def _engines(self):
        while not self._stop.is_set():
            first = self.first
            with self._connect(first) as engine:
                while first == self.first and not self._stop.is_set():
                    yield engine

    def _write(self):
        for engine in self._engines():
            if len(self.sent) == len(self.acknowledged):
                self.sent.append(time.monotonic())
            try:
                engine.add(batch(len(self.sent)))
                self.acknowledged.append(time.monotonic())
            except keynet.UnavailableError:
                pass
            time.sleep(0.05)

    def _search(self):
        for engine, number in zip(
            self._engines(), itertools.cycle(range(len(QUERIES))), strict=False
        ):
            began = time.monotonic()
            try:
                answer = engine.search(QUERIES[number])
                self.answers.append((number, began, time.monotonic(), answer))
            except keynet.UnavailableError:
                self.unanswered += 1
            time.sleep(0.005)

    def wait_for_writes(self, count=10):
        target = len(self.acknowledged) + count
        wait_until(lambda: len(self.acknowledged) >= target, 60)

    def finish(self):
        """Replay the writes on an embedded engine. An answer is right if it is that engine's at
        some moment of the search: with every write acknowledged before it, and none sent after."""
        if len(self._threads) > 1:
            self.wait_for_writes(1)
        self._stop.set()
        for thread in self._threads:
            thread.join()
        due = defaultdict(list)
        for place, (_, began, ended, _) in enumerate(self.answers):
            for state in range(
                bisect_left(self.acknowledged, began), bisect_right(self.sent, ended) + 1
            ):
                due[state].append(place)
        right = set()
        found(self._site.folder / "reference")
        with keynet.open(self._site.folder / "reference") as reference:
            for state in range(len(self.sent) + 1):
                if state:
                    reference.add(batch(state))
                for place in set(due[state]) - right:
                    number, _, _, answer = self.answers[place]
                    if answer.results == reference.search(QUERIES[number]).results:
                        right.add(place)
            expected = list(reference.export())
        differing = 0
        for host in self._hosts:
            wait_until(lambda host=host: status(host)["following"])
            with keynet.open(host.directory) as engine:
                differing += list(engine.export()) != expected or bool(engine.check()["problems"])
        whole = {place for place, each in enumerate(self.answers) if each[3].complete}
        gaps = [after - before for before, after in itertools.pairwise(self.acknowledged)]
        return {
            "writes": len(self.acknowledged),
            "searches": len(self.answers) + self.unanswered,
            "not whole": len(self.answers) - len(whole) + self.unanswered,
            "wrong": len(whole - right),
            "hosts that differ": differing,
            "longest wait for a write": round(max(gaps, default=0), 1),
            "longest search": round(max(ended - began for _, began, ended, _ in self.answers), 2),
        }


def status(host):
    with keynet.connect(host.address, key=host.site.key) as engine:
        return engine.status()


def wait_for_members(hosts):
    def settled(host):
        about = status(host)
        return len(about["members"]) == len(hosts) and about["following"]

    wait_until(lambda: all(map(settled, hosts)), 60)


def three_hosts(site):
    bridge = Bridge(site)
    hosts = [bridge.host(name) for name in "abc"]
    site.start_nats()
    found(hosts[0].directory)
    for host in hosts:
        host.start_keynet()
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
    found(directory)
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
    with Site(place) as started:
        print(json.dumps(globals()[name](started, **given)))
