"""A load generator over UDP, on loopback. Every run is bounded in time."""

from __future__ import annotations

import select
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import cycle
from pathlib import Path

from bench.harness import KEYNET
from bench.speed.timing import Figures, percentiles
from keynet.client.remote.addresses import split
from keynet.client.remote.protocol import ClientProtocol
from keynet.errors import BusyError, KeynetError
from keynet.files.json_values import JsonObject
from keynet.node.serving.shell import bind
from keynet.node.store.repository import Repository
from keynet.operations.options import SEARCH_OPTIONS
from keynet.wire import failures
from keynet.wire.exchange import TICK_S

_ECHO = """
import socket
sock = socket.socket(type=socket.SOCK_DGRAM)
sock.bind(("127.0.0.1", 0))
sock.settimeout(60)
print(sock.getsockname()[1], flush=True)
while True:
    sock.sendto(*sock.recvfrom(2000))
"""


@contextmanager
def started(*command: object) -> Iterator[tuple[str, int]]:
    """The last word of the first line that it prints, and its process id."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1], process.pid
        finally:
            process.terminate()


def served(directory: Path, nodes: int) -> AbstractContextManager[tuple[str, int]]:
    return started(KEYNET, "serve", directory, "--nodes", nodes, "--port", 0)


class Load:
    """Sends queries through the client's own protocol logic, and decodes every answer."""

    def __init__(self, directory: Path, address: str, queries: list[JsonObject]) -> None:
        repository = Repository(directory)
        self._schema = repository.ontology.schema
        repository.close()
        self._frontend = split(address)
        self._queries = cycle(queries)

    def run(self, seconds: float, in_flight: int = 0, rate: float = 0) -> Figures:
        """Keep so many queries in flight, or else start so many a second whatever comes back.

        At a fixed rate, latency counts from when a query was due.
        """
        latencies: list[float] = []
        ends: Counter[str] = Counter()
        sock = bind(("127.0.0.1", 0))
        sock.setblocking(False)
        session = ClientProtocol(self._frontend, sock.sendto, 1)
        pending, options = session.exchange.calls, SEARCH_OPTIONS.defaults

        def start(due: float) -> None:
            def done(reply: bytes | KeynetError) -> None:
                try:
                    ends["whole" if failures.outcome(reply)[0] else "failed"] += 1
                    latencies.append(time.monotonic() - due)
                except KeynetError as error:
                    ends["busy" if isinstance(error, BusyError) else "failed"] += 1

            session.search(next(self._queries), self._schema, options, done, time.monotonic())

        with sock:
            began, sent = time.monotonic(), 0
            while (now := time.monotonic()) < began + seconds or pending:
                wait_s = TICK_S
                if now < began + seconds and rate:
                    for _ in range(min(64, int((now - began) * rate) + 1 - sent)):
                        start(began + sent / rate)
                        sent += 1
                    wait_s = max(0, began + sent / rate - time.monotonic())
                elif now < began + seconds:
                    while len(pending) < in_flight:
                        start(now)
                select.select([sock], [], [], wait_s)
                try:
                    for _ in range(256):
                        session.receive(*sock.recvfrom(2000), time.monotonic())
                except BlockingIOError:
                    pass
                session.wake(time.monotonic())
            elapsed, total = time.monotonic() - began, sum(ends.values())
        shares = {f"{name}_share": ends[name] / total for name in ("busy", "failed")}
        return {
            "rate": ends["whole"] / elapsed,
            "offered": total / seconds,
            **percentiles(latencies),
            **shares,
        }


def echo(seconds: float, in_flight: int) -> Figures:
    """A bare Python echo of 300 bytes between two processes."""
    with (
        started(sys.executable, "-c", _ECHO) as (port, _),
        socket.socket(type=socket.SOCK_DGRAM) as sock,
    ):
        sock.connect(("127.0.0.1", int(port)))
        sock.settimeout(5)
        for _ in range(in_flight):
            sock.send(bytes(300))
        began, count = time.monotonic(), 0
        while time.monotonic() < began + seconds:
            sock.send(sock.recv(2000))
            count += 1
    return {"rate": count / seconds, "round_trip_ms": 1e3 * seconds * in_flight / count}
