"""The ways to ask: an embedded engine, the library's client, and HTTP. Each gives a `Slice`."""

from __future__ import annotations

import asyncio
import gc
import json
import re
import selectors
import socket
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from random import Random

import keynet
from bench.speed.turns import Ranking, Slice, percentiles, time_each, timed
from keynet.errors import BusyError, KeynetError
from keynet.files.json_values import JsonObject

#: How many queries a closed loop keeps under way.
IN_FLIGHT = 32
#: An open loop that has fallen behind starts so many queries before it reads any answer.
_MOST_STARTED_AT_ONCE = 1_024
_CONTENT_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)
_HTTP_TIMEOUT_S = 30


def _with_rankings(result: Slice, answers: list[keynet.Answer]) -> Slice:
    result.rankings = list(map(_ranking, answers))
    return result


def _ranking(answer: keynet.Answer) -> Ranking:
    if not answer.complete:
        raise RuntimeError("an answer was incomplete")
    return [(each.id, each.weight) for each in answer]


class Searcher:
    """A blocking engine: a directory, or an address with its key."""

    def __init__(self, target: Path | str, key: str | None = None) -> None:
        self.engine = keynet.connect(target, key=key) if key else keynet.open(target)
        self._threads = ThreadPoolExecutor()

    def close(self) -> None:
        self._threads.shutdown()
        self.engine.close()

    def search(self, queries: list[JsonObject], top: int | None = None) -> Slice:
        """One at a time."""
        search = partial(self.engine.search, top=top) if top else self.engine.search
        return _with_rankings(*time_each(search, queries))

    def search_many(self, queries: list[JsonObject], **options: int) -> Slice:
        with timed(len(queries)) as result:
            answers = list(self.engine.search_many(queries, **options))
        return _with_rankings(result, answers)

    def search_in_threads(self, queries: list[JsonObject], threads: int) -> Slice:
        """Threads share the engine, and each takes the next query when it is free."""
        remaining = iter(queries)
        with timed(len(queries)) as result:
            list(self._threads.map(lambda _: self.drain(remaining), range(threads)))
        return result

    def drain(self, queries: Iterable[JsonObject]) -> None:
        """Search one at a time, and keep nothing."""
        for query in queries:
            self.engine.search(query)


class AsyncClient:
    """The library's asyncio client, on asyncio's own loop."""

    def __init__(self, address: str, key: str, connections: int = 1) -> None:
        async def connect() -> list[keynet.AsyncEngine]:
            return [await keynet.connect_async(address, key=key) for _ in range(connections)]

        self._runner = asyncio.Runner()
        self._engines = self._runner.run(connect())

    def close(self) -> None:
        for engine in self._engines:
            self._runner.run(engine.close())
        self._runner.close()

    def closed_loop(self, queries: list[JsonObject], keep: bool = True) -> Slice:
        """Keep `IN_FLIGHT` queries under way. Without `keep`, there are no rankings."""
        answers, remaining = [None] * len(queries), enumerate(queries)
        search, clock = self._engines[0].search, time.perf_counter

        async def ask() -> None:
            for number, query in remaining:
                began = clock()
                answer = await search(query)
                result.latencies.append(clock() - began)
                if keep or not answer.complete:
                    answers[number] = answer

        async def ask_all() -> None:
            await asyncio.gather(*(ask() for _ in range(IN_FLIGHT)))

        with timed(len(queries)) as result:
            self._runner.run(ask_all())
        return _with_rankings(result, [each for each in answers if each is not None])

    def open_loop(self, queries: list[JsonObject], rate: float) -> JsonObject:
        """Start queries at random moments, so many a second, whatever comes back.

        Latency counts from when a query was due, so it includes the client's queue and retries.
        """
        latencies, failures, clock = [], Counter[str](), time.perf_counter

        async def ask(engine: keynet.AsyncEngine, query: JsonObject, due: float) -> None:
            try:
                if (await engine.search(query)).complete:
                    latencies.append(clock() - due)
                else:
                    failures["failed"] += 1
            except KeynetError as error:
                failures["busy" if isinstance(error, BusyError) else "failed"] += 1

        async def offer() -> float:
            random, began = Random(1), clock()
            due = began
            async with asyncio.TaskGroup() as tasks:
                for number, query in enumerate(queries):
                    due += random.expovariate(rate)
                    if due > clock() or number % _MOST_STARTED_AT_ONCE == 0:
                        await asyncio.sleep(due - clock())
                    tasks.create_task(ask(self._engines[number % len(self._engines)], query, due))
                return clock() - began

        gc.disable()  # the generator's own pauses are not the server's latency
        try:
            with timed(len(queries)) as result:
                offered_s = self._runner.run(offer())
        finally:
            gc.enable()
        return {
            "offered": len(queries) / offered_s,
            "rate": len(latencies) / result.seconds,
            **percentiles(latencies),
            **{f"{name}_share": failures[name] / len(queries) for name in ("busy", "failed")},
        }


class HttpClient:
    """Connections that are kept alive. Requests are encoded before the clock starts, and answers
    decoded after it stops, so that the generator takes little from the server."""

    def __init__(self, address: tuple[str, int], key: str) -> None:
        self._address = address
        self._head = (
            f"POST /api/search HTTP/1.1\r\nHost: {address[0]}:{address[1]}\r\n"
            f"Authorization: Bearer {key}\r\nContent-Type: application/json\r\n"
        ).encode()

    def search(self, queries: list[JsonObject], connections: int) -> Slice:
        bodies = (json.dumps({"query": query}).encode() for query in queries)
        requests = enumerate(
            [b"%bContent-Length: %d\r\n\r\n%b" % (self._head, len(body), body) for body in bodies]
        )
        responses = [b""] * len(queries)
        with ExitStack() as stack:
            sockets = [
                stack.enter_context(socket.create_connection(self._address))
                for _ in range(connections)
            ]
            with timed(len(queries)) as result:
                _exchange(sockets, requests, responses, result.latencies)
        result.rankings = list(map(_http_ranking, responses))
        return result


def _exchange(
    sockets: list[socket.socket],
    requests: Iterator[tuple[int, bytes]],
    responses: list[bytes],
    latencies: list[float],
) -> None:
    asked: dict[socket.socket, tuple[int, float]] = {}

    def send_next(sock: socket.socket) -> None:
        if request := next(requests, None):
            asked[sock] = request[0], time.perf_counter()
            sock.sendall(request[1])

    with selectors.DefaultSelector() as selector:
        for sock in sockets:
            selector.register(sock, selectors.EVENT_READ)
            send_next(sock)
        while asked:
            if not (ready := selector.select(_HTTP_TIMEOUT_S)):
                raise TimeoutError("the web server does not answer")
            for (sock, *_), _ in ready:
                if not (received := sock.recv(65_536)):
                    raise ConnectionError("the web server closed a connection")
                number, began = asked[sock]
                responses[number] += received
                head, is_whole, body = responses[number].partition(b"\r\n\r\n")
                if is_whole and len(body) == int(_CONTENT_LENGTH.search(head)[1]):
                    latencies.append(time.perf_counter() - began)
                    del asked[sock]
                    send_next(sock)


def _http_ranking(response: bytes) -> Ranking:
    answer = json.loads(response.partition(b"\r\n\r\n")[2])
    if not answer.get("complete"):
        raise RuntimeError(f"a search over HTTP failed: {answer}")
    return [(each["id"], each["weight"]) for each in answer["results"]]
