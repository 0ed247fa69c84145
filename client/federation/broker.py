"""A search through a higher engine: ask the chosen engines at the same time, and merge."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any, TypeVar

from keynet.client.engine import Engine
from keynet.client.federation.engine_labels import Graph, check_shape
from keynet.client.federation.selection import Directory
from keynet.client.inputs import as_query
from keynet.client.remote.blocking import connect
from keynet.client.results import Answer, FederatedAnswer, IncompleteWarning
from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.graph.notation import literal_text
from keynet.scoring import Options
from keynet.suggestions import quoted

MAX_ENGINES = 64
#: So many engines are asked whether they have what no summary holds.
_MOST_POLLED = 32
#: In a run of queries, an engine that was silent is not waited for again until this has passed.
_SHUNNED_S = 10.0
Value = TypeVar("Value")


class Federation:
    """Serves one query or one run of them, and keeps its connections for that long."""

    def __init__(self, higher: Engine, engines: int, options: Options) -> None:
        self._wanted, self._options, self._key = engines, options, higher._key()
        self._directory = Directory(higher)
        self._pool = ThreadPoolExecutor(MAX_ENGINES, "keynet-federation")
        self._connected: dict[str, Engine] = {}
        self._silent: dict[str, tuple[float, KeynetError]] = {}

    def close(self) -> None:
        self._pool.shutdown()
        self._disconnect(list(self._connected))

    def search(self, query: Any) -> FederatedAnswer:
        graph, point = as_query(query)
        try:
            check_shape(graph, query=True)
        except InputError as error:
            raise point(error) from None
        order, unheld, complete = self._directory.choose(graph, self._wanted, self._options)
        notices: list[str] = []
        failed: dict[str, KeynetError] = {}
        if unheld:
            polled = order[: max(self._wanted, _MOST_POLLED)]
            counts = self._each(polled, lambda lower: _count_held(lower, unheld))
            failed = {name: why for name, why in counts.items() if isinstance(why, KeynetError)}
            held = {name: count for name, count in counts.items() if isinstance(count, int)}
            order = sorted(polled, key=lambda name: -held.get(name, 0))
            names = ", ".join(quoted(str(v.get("instance") or literal_text(v))) for v in unheld)
            notices.append(
                f"no summary holds {names}: engines are chosen by the rest of the query, "
                f"and by asking {len(polled)} of them whether they have it"
            )
        asked = order[: self._wanted]
        replies = self._each(asked, lambda lower: lower.search(query, **self._options._asdict()))
        answer = self._merged(asked, {**failed, **replies}, complete, notices)
        if not answer.complete:
            warnings.warn("the answer is incomplete", IncompleteWarning, stacklevel=4)
        return answer

    def _merged(
        self,
        asked: list[str],
        replies: dict[str, Answer | KeynetError],
        complete: bool,
        notices: list[str],
    ) -> FederatedAnswer:
        refusals = [each for each in replies.values() if isinstance(each, InputError)]
        if complete and len(refusals) == len(replies):
            refusals[0].message = f"engine {quoted(next(iter(replies)))}: {refusals[0].message}"
            raise refusals[0]
        found, missing = [], []
        for name, reply in replies.items():
            engine = f"engine {quoted(name)}"
            if isinstance(reply, InputError):
                notices.append(f"{engine} refused the query: {reply.message.splitlines()[0]}")
            elif isinstance(reply, KeynetError):
                notices.append(f"{engine} did not answer: {reply.message}")
                missing.append(name)
            else:
                found += [(result, name) for result in reply]
                notices += [f"{engine}: {notice}" for notice in reply.notices]
                if not reply.complete:
                    notices.append(f"{engine} answered in part")
                    complete = False
        found.sort(key=lambda each: (-each[0].weight, asked.index(each[1])))
        del found[self._options.top :]
        return FederatedAnswer(
            [result for result, _ in found],
            complete and not missing,
            tuple(notices),
            sources=tuple(name for _, name in found),
            asked=tuple(asked),
            missing=tuple(missing),
        )

    def _each(
        self, names: list[str], work: Callable[[Engine], Value]
    ) -> dict[str, Value | KeynetError]:
        def attempt(name: str) -> Value | KeynetError:
            if name in self._silent and time.monotonic() < self._silent[name][0]:
                return self._silent[name][1]
            try:
                return work(self._lower(name))
            except KeynetError as error:
                if type(error) is UnavailableError:
                    self._silent[name] = time.monotonic() + _SHUNNED_S, error
                return error

        if len(self._connected.keys() | names) > MAX_ENGINES:
            self._disconnect(self._connected.keys() - names)
        return dict(zip(names, self._pool.map(attempt, names), strict=True))

    def _lower(self, name: str) -> Engine:
        if name not in self._connected:
            try:
                self._connected[name] = connect(self._directory.addresses[name], key=self._key)
            except (InputError, OSError) as error:  # no fault of the query's
                raise UnavailableError(str(error).splitlines()[0]) from None
        return self._connected[name]

    def _disconnect(self, names: Iterable[str]) -> None:
        for name in names:
            self._connected.pop(name).close()


def _count_held(lower: Engine, vertices: list[Graph]) -> int:
    count = 0
    for vertex in vertices:
        with suppress(InputError):
            count += len(lower.search({"vertices": [vertex]}, top=1, exact=True, broaden=1))
    return count


def _checked(engines: int) -> int:
    if type(engines) is not int or not 1 <= engines <= MAX_ENGINES:
        raise InputError(f"engines is {quoted(engines)}", f"Ask 1 to {MAX_ENGINES} engines.")
    return engines


def search(higher: Engine, query: Any, engines: int, options: Options) -> FederatedAnswer:
    with closing(Federation(higher, _checked(engines), options)) as federation:
        return federation.search(query)


def search_many(
    higher: Engine, queries: Iterable[Any], engines: int, options: Options
) -> Iterator[Answer | InputError]:
    with closing(Federation(higher, _checked(engines), options)) as federation:
        for query in queries:
            try:
                yield federation.search(query)
            except InputError as error:
                yield error
