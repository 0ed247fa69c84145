"""Clients that write and read throughout a fault, and the checker that judges what they read.

A read is right if an embedded engine gives the same at some moment of it: with every write that was
acknowledged before it began, and none that was sent after it ended. Any other answer must have been
marked or refused.
"""

import itertools
import json
import shutil
import sys
import threading
import time
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

import requests
import worlds
from http_client import Api
from processes import run, serve, wait_until

import keynet
from keynet.client.remote import stale_reads

QUERIES = [worlds.query(Random(number)) for number in range(200)]
_IDS = 1_500
_PATTERN = "(?plant) -[treats]-> (?ailment)"


def batch(number, size=5):
    """Labels that replace earlier ones, and say which write they came with."""
    rng = Random(number)
    return [
        worlds.label(rng, f"L{key}") | {"write": number} for key in rng.sample(range(_IDS), size)
    ]


def write(engine, number, padding=0):
    """Make write `number`, with so many MB that it then replaces. Twice is the same as once."""
    if number % 5 == 3:
        edges = [
            {"source": "a", "target": str(to), "cost": number + 3} for to in range(1 + number % 7)
        ]
        engine.add_graph("road", {"edges": edges})
    elif number % 5 == 4:
        engine.define(f"remedy(?v{number + 3}) :- (?v{number + 3} Plant) -[treats]-> ()")
    else:
        latest = worlds.chain("latest", f"Plant=W:{number}", "treats", "Ailment=G:7")
        latest |= {"title": f"write {number}", "write": number}
        engine.add([*[latest | {"note": "x" * 2**20}] * padding, *batch(number), latest])


def fill(engine):
    """What an engine holds before write 1."""
    engine.add([*batch(0, 1_000), worlds.chain("fixed", "Plant", "treats", "Ailment=G:7")])
    for number in (-2, -1, 0):
        write(engine, number)


def found(directory):
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        fill(engine)


class Marked(Exception):
    """The answer says that it may be stale or partial."""


def _whole(value, is_complete):
    if not is_complete:
        raise Marked
    return value


def _results(answer):
    return _whole(answer.results, answer.complete)


def _matches(engine, _):
    matches = engine.match(_PATTERN, graph="latest")
    return _whole(list(matches), matches.complete)


def _counts(engine, _):
    about = engine.status()
    return _whole((about["labels"], about["ontology"]), about.get("following", True))


def _completions(engine, number):
    found = engine.complete(f"W:{number}", kind="instance", limit=1)
    return _whole(found.completions, found.complete)


def _newest(engine, _):
    return engine.get("latest")["write"]


def _backup(engine, _):
    with TemporaryDirectory() as scratch:
        engine.backup(Path(scratch) / "backup")
        with keynet.from_backup(Path(scratch) / "backup", Path(scratch) / "copy") as copy:
            return _newest(copy, _)


def _get(api, path, **params):
    response = api.get(f"/api/{path}", params=params, status=None)
    if response.status_code == 503:
        raise keynet.UnavailableError(response.text)
    body = response.json()
    return _whole(body, "Keynet-Stale" not in response.headers and body.get("complete", True))


def search(engine, number):
    return _results(engine.search(QUERIES[number % len(QUERIES)]))


#: Each kind of read. It is given the number of a write of labels that has been acknowledged.
READS = {
    "search": lambda engine, n: _results(engine.search(worlds.chain("q", f"Plant=W:{n}"))),
    "get": lambda engine, _: engine.get("latest"),
    "match": _matches,
    "edges": lambda engine, _: sorted(map(str, engine.edges(graph="road"))),
    "route": lambda engine, _: engine.route("road", "a", "0").cost,
    "graphs": lambda engine, _: engine.graphs(),
    "get_graph": lambda engine, _: engine.get_graph("road"),
    "similar": lambda engine, _: _results(engine.similar("fixed")),
    "look_up": lambda engine, n: engine.look_up(f"W:{n}"),
    "complete": _completions,
    "resolve": lambda engine, n: engine.resolve(worlds.chain("q", f"Plant=W:{n}")),
    "titles": lambda engine, _: engine.titles("latest"),
    "highlight": lambda engine, _: next(engine.highlight("latest")).label,
    "ontology": lambda engine, _: engine.ontology(instances=False),
    "definitions": lambda engine, _: engine.definitions(),
    "counts": _counts,
}
#: These are made less often. The reference need only say which write is the newest.
LONG_READS = {
    "export": lambda engine, _: max(label.get("write", 0) for label in engine.export()),
    "backup": _backup,
}
#: Each request, and the same of the reference.
HTTP_READS = {
    "HTTP get": (lambda api, _: _get(api, "labels/latest").get("write"), _newest),
    "HTTP search": (
        lambda api, _: [each["id"] for each in _get(api, "search", like="fixed")["results"]],
        lambda engine, _: [each.id for each in engine.similar("fixed")],
    ),
    "HTTP route": (
        lambda api, _: _get(api, "route", graph="road", source="a", target="0").get("cost"),
        READS["route"],
    ),
}
_REFERENCE = {
    "steady search": search,
    **READS,
    **dict.fromkeys(LONG_READS, _newest),
    **{kind: same for kind, (_, same) in HTTP_READS.items()},
}
MARKED, REFUSED = object(), object()


def outcome(read, client, number):
    """What it gives, which may be the message of an `InputError`; or `MARKED`, or `REFUSED`."""
    with stale_reads.collecting() as marks:
        try:
            value = read(client, number)
        except keynet.InputError as error:
            value = error.message
        except Marked:
            return MARKED
        except (keynet.UnavailableError, keynet.StorageError, requests.RequestException):
            return REFUSED
    return MARKED if marks else value


class Read(NamedTuple):
    kind: str
    number: int
    began: float
    ended: float
    outcome: object


def wrong_reads(reference, reads, sent, acknowledged):
    """Replay the writes on `reference`. The lists have their times, from write 1 on."""
    due = defaultdict(list)
    wrong = {at for at, read in enumerate(reads) if read.outcome not in (MARKED, REFUSED)}
    for at in wrong:
        first, last = (
            bisect_left(acknowledged, reads[at].began),
            bisect_right(sent, reads[at].ended),
        )
        for state in range(first, last + 1):
            due[state].append(at)
    for state in range(len(sent) + 1):
        if state:
            write(reference, state)
        for at in wrong.intersection(due[state]):
            read = reads[at]
            if read.outcome == outcome(_REFERENCE[read.kind], reference, read.number):
                wrong.remove(at)
    return [reads[at] for at in sorted(wrong)]


def status(host):
    with stale_reads.collecting(), keynet.connect(host.address, key=host.site.key) as engine:
        return engine.status()


class Traffic:
    """One client writes, and repeats each write until it is taken. One searches steadily. Both know
    every host. So does one that makes every kind of read; and each host has others of its own."""

    def __init__(self, site, hosts, release=None):
        """`release` is the command of an earlier release, which some hosts run."""
        self._release = release
        self._site, self._hosts, self._stop = site, hosts, threading.Event()
        #: When each write was first sent and when it was acknowledged, from write 1 on.
        self.sent, self.acknowledged = [], []
        self.reads, self._crashes = [], []
        #: The host that clients try first. Changing it, or the site's key, makes them connect anew.
        self.first = 0
        #: The MB to add to the next write of labels.
        self.padding = 0
        work = [(self._write,), (self._search,), (self._read, None, [*READS], 0.03)]
        for host in hosts:  # a backup may wait for a registrar, so it has a thread of its own
            work.append((self._read, host, [*READS, *HTTP_READS], 0.03))
            work.append((self._read, host, [*LONG_READS], 2))
        self._threads = [threading.Thread(target=self._run, args=w, daemon=True) for w in work]
        for thread in self._threads:
            thread.start()

    def _run(self, work, *arguments):
        try:
            work(*arguments)
        except Exception as error:
            self._crashes.append(error)
            raise

    def _engines(self, host=None):
        while not self._stop.is_set():
            first, key = self.first, self._site.key
            hosts = [host] if host else self._hosts[first:] + self._hosts[:first]
            with (
                suppress(keynet.UnavailableError),
                keynet.connect([each.address for each in hosts], key=key) as engine,
            ):
                while (first, key) == (self.first, self._site.key) and not self._stop.is_set():
                    yield engine

    def _write(self):
        for engine in self._engines():
            if len(self.sent) == len(self.acknowledged):
                self.sent.append(time.monotonic())
            number, padding = len(self.sent), 0
            if self.padding and number % 5 < 3:
                padding, self.padding = self.padding, 0
            with suppress(keynet.UnavailableError, keynet.StorageError), stale_reads.collecting():
                write(engine, number, padding)
                self.acknowledged.append(time.monotonic())
            time.sleep(0.05)

    def _record(self, kind, read, client, number):
        began = time.monotonic()
        found = outcome(read, client, number)
        self.reads.append(Read(kind, number, began, time.monotonic(), found))

    def _search(self):
        for number, engine in enumerate(self._engines()):
            self._record("steady search", search, engine, number)
            time.sleep(0.01)

    def _read(self, host, kinds, pause_s):
        rng = Random(host and host.name)
        for engine in self._engines(host):
            kind, number = rng.choice(kinds), len(self.acknowledged)
            number -= max(0, number % 5 - 2)
            if kind in HTTP_READS:
                with Api(host, self._site.key) as api:
                    self._record(kind, HTTP_READS[kind][0], api, number)
            else:
                self._record(kind, (READS | LONG_READS)[kind], engine, number)
            self._stop.wait(pause_s)

    def wait_for_writes(self, count=10):
        target = len(self.acknowledged) + count
        wait_until(lambda: len(self.acknowledged) >= target or self._crashes, 60)
        assert not self._crashes, self._crashes

    def write_rate(self, seconds):
        before = len(self.acknowledged)
        time.sleep(seconds)
        return round((len(self.acknowledged) - before) / seconds, 1)

    def finish(self):
        """Stop, and judge. The hosts' own directories are compared with the reference too."""
        self.wait_for_writes(1)
        self._stop.set()
        for thread in self._threads:
            thread.join()
        assert not self._crashes, self._crashes
        with keynet.open(self._site.folder / "reference") as reference:
            wrong = wrong_reads(reference, self.reads, self.sent, self.acknowledged)
            expected = list(reference.export())
        if self._release:  # its ranking is not today's
            with (
                serve(self._site.folder / "earlier reference", 1, command=self._release) as server,
                keynet.connect(server.address) as earlier,
            ):
                wrong = wrong_reads(earlier, wrong, self.sent, self.acknowledged)
        for read in wrong[:3]:
            print(f"wrong: {read}"[:500], file=sys.stderr)
        differing = 0
        for host in self._hosts:
            wait_until(lambda host=host: status(host)["following"])
            with keynet.connect(host.address, key=self._site.key) as engine:
                differing += list(engine.export()) != expected or bool(engine.check()["problems"])
        searches = [read for read in self.reads if read.kind == "steady search"]
        others = [read.outcome for read in self.reads if read.kind != "steady search"]
        gaps = [after - before for before, after in itertools.pairwise(self.acknowledged)]
        return {
            "writes": len(self.acknowledged),
            "searches": len(searches),
            "not whole": sum(read.outcome in (MARKED, REFUSED) for read in searches),
            "other reads": len(others),
            "marked": others.count(MARKED),
            "refused": others.count(REFUSED),
            "wrong": len(wrong),
            "wrong kinds": dict(Counter(read.kind for read in wrong)),
            "hosts that differ": differing,
            "longest wait for a write": round(max(gaps, default=0), 1),
            "longest search": round(max(read.ended - read.began for read in searches), 2),
        }


def found_with_reference(site, directory, release=None):
    """The first machine's directory, in the format of that release, and the checker's copy."""
    if release:
        (ontology := site.folder / "ontology.json").write_text(json.dumps(worlds.ONTOLOGY))
        run("init", directory, "--ontology", ontology, command=release)
        with serve(directory, 1, command=release) as server, keynet.connect(server.address) as old:
            fill(old)
        shutil.copytree(directory, site.folder / "earlier reference")
    else:
        found(directory)
    shutil.copytree(directory, site.folder / "reference")
