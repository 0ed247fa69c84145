"""The broker searches through a higher engine: it asks the chosen engines at once, and merges."""

from __future__ import annotations

import time
import warnings
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from contextlib import aclosing, suppress
from typing import TypeVar, cast

from keynet.client.backend import Backend
from keynet.client.federation.engine_labels import check_shape
from keynet.client.federation.selection import EngineDirectory, containing
from keynet.client.inputs import QueryInput, as_query
from keynet.client.questions import NO_QUERY, read_words
from keynet.client.results import Answer, FederatedAnswer, IncompleteWarning
from keynet.client.runtimes import Runtime
from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.files.json_values import JsonObject
from keynet.files.numpy_values import without_numpy
from keynet.graph.form import TEXT_TERMS, WORDS, words_in
from keynet.graph.notation import is_notation, literal_text
from keynet.limits import MAX_TOP
from keynet.operations.options import SearchOptions, listed
from keynet.suggestions import quoted

MAX_ENGINES = 64
#: So many engines are asked whether they have what no summary holds.
_MOST_POLLED = 32
#: In a run of queries, an engine that was silent is not waited for again until this has passed.
_BACKOFF_S = 10.0
Value = TypeVar("Value")


class Broker:
    """Serves one query or one run of them, and keeps its connections for that long."""

    def __init__(
        self, directory: EngineDirectory, runtime: Runtime, engines: int, options: SearchOptions
    ) -> None:
        self._directory, self._runtime = directory, runtime
        self._wanted, self._options = engines, options
        self._connected: dict[str, Backend] = {}
        self._silent: dict[str, tuple[float, KeynetError]] = {}

    @classmethod
    async def open(
        cls, higher: Backend, runtime: Runtime, engines: int, options: SearchOptions
    ) -> Broker:
        engines = without_numpy(engines)
        if type(engines) is not int or not 1 <= engines <= MAX_ENGINES:
            raise InputError(f"engines is {quoted(engines)}", f"Ask 1 to {MAX_ENGINES} engines.")
        if options["sort"] or options["total"] or options["facets"]:
            raise InputError("federated engines cannot sort or count", "Ask one engine at a time.")
        if options["offset"] + options["top"] > MAX_TOP:
            raise InputError(f"federated engines give the first {MAX_TOP:,} results at most")
        return cls(await EngineDirectory.load(higher), runtime, engines, options)

    async def aclose(self) -> None:
        await self._disconnect(list(self._connected))

    async def search(self, query: QueryInput) -> FederatedAnswer:
        graph, point = as_query(_choosing_by(query, self._options))
        try:
            if (words := words_in(graph)) is not None:  # each engine reads them again
                graph = (await read_words(self._directory.higher, words)).graph
            check_shape(graph, query=True)
        except InputError as error:
            raise point(error) from None
        order, unheld, complete = await self._directory.rank(
            graph, self._wanted, self._options["broaden"]
        )
        notices: list[str] = []
        failed: dict[str, KeynetError] = {}
        if unheld:
            polled = order[: max(self._wanted, _MOST_POLLED)]
            counts = await self._each(polled, lambda lower: _count_held(lower, unheld))
            failed = {name: why for name, why in counts.items() if isinstance(why, KeynetError)}
            held = {name: count for name, count in counts.items() if isinstance(count, int)}
            order = sorted(polled, key=lambda name: -held.get(name, 0))
            names = ", ".join(
                quoted(str(v.get("instance") or v.get("text") or literal_text(v))) for v in unheld
            )
            notices.append(
                f"no summary holds {names}: engines are chosen by the rest of the query, "
                f"and by asking {len(polled)} of them whether they have it"
            )
        asked = order[: self._wanted]
        options = self._options | {
            "offset": 0,
            "top": self._options["offset"] + self._options["top"],
        }
        replies = await self._each(asked, lambda lower: lower.search(query, options))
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
        found = found[self._options["offset"] :][: self._options["top"]]
        return FederatedAnswer(
            [result for result, _ in found],
            complete and not missing,
            tuple(notices),
            sources=tuple(name for _, name in found),
            asked=tuple(asked),
            missing=tuple(missing),
        )

    async def _each(
        self, names: list[str], work: Callable[[Backend], Awaitable[Value]]
    ) -> dict[str, Value | KeynetError]:
        async def attempt(name: str) -> Value | KeynetError:
            if name in self._silent and time.monotonic() < self._silent[name][0]:
                return self._silent[name][1]
            try:
                return await work(await self._lower(name))
            except KeynetError as error:
                if type(error) is UnavailableError:
                    self._silent[name] = time.monotonic() + _BACKOFF_S, error
                return error

        if len(self._connected.keys() | names) > MAX_ENGINES:
            await self._disconnect(self._connected.keys() - names)
        return dict(
            zip(names, await self._runtime.gather([attempt(name) for name in names]), strict=True)
        )

    async def _lower(self, name: str) -> Backend:
        if name not in self._connected:
            try:
                address, key = self._directory.addresses[name], self._directory.higher.key
                self._connected[name] = await self._runtime.connect(address, key)
            except (InputError, OSError) as error:  # no fault of the query's
                raise UnavailableError(str(error).splitlines()[0]) from None
        return self._connected[name]

    async def _disconnect(self, names: Iterable[str]) -> None:
        for name in names:
            await self._connected.pop(name).close()


def _choosing_by(query: QueryInput, options: SearchOptions) -> QueryInput:
    """What the engines are chosen for: the query, or without one the first filter."""
    if query != NO_QUERY or not options["filter"]:
        return query
    first = cast(QueryInput, listed(options["filter"])[0])
    return {WORDS: first} if isinstance(first, str) and not is_notation(first) else first


async def _count_held(lower: Backend, parts: list[JsonObject]) -> int:
    """Each part is a vertex or a text term."""
    count = 0
    for part in parts:
        with suppress(InputError):
            query = {TEXT_TERMS if "text" in part else "vertices": [part]}
            count += len(await containing(lower, query, 1))
    return count


async def search(
    higher: Backend, runtime: Runtime, query: QueryInput, engines: int, options: SearchOptions
) -> FederatedAnswer:
    async with aclosing(await Broker.open(higher, runtime, engines, options)) as broker:
        return await broker.search(query)


async def search_many(
    higher: Backend,
    runtime: Runtime,
    queries: Iterable[QueryInput],
    engines: int,
    options: SearchOptions,
) -> AsyncGenerator[Answer | InputError, None]:
    async with aclosing(await Broker.open(higher, runtime, engines, options)) as broker:
        for query in queries:
            try:
                yield await broker.search(query)
            except InputError as error:
                yield error
