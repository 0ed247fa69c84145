"""Resource selection: which lower engines there are, and which suit a query best."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from keynet import operations as ops
from keynet.client.backend import Backend
from keynet.client.federation.engine_labels import ENGINE_TYPE, SCHEME, marked
from keynet.client.results import Answer
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import TEXT_TERMS
from keynet.limits import MAX_TOP
from keynet.operations.options import SEARCH_OPTIONS

_PARTICULAR = ("instance", "word", "value", "like", "min", "max", "any")
_PAGE_GROWTH = 8
_MOST_POLLED_TERMS = 5


class EngineRanking(NamedTuple):
    #: The engines' ids, best first.
    order: list[str]
    #: The query's vertices with an instance or a value that no summary holds, and its text terms.
    unheld: list[JsonObject]
    complete: bool


class EngineDirectory(NamedTuple):
    """The labels that stand for engines. No other label's address is ever used."""

    higher: Backend
    addresses: dict[str, str]
    complete: bool

    @classmethod
    async def load(cls, higher: Backend) -> EngineDirectory:
        found = Answer([], True)
        if await higher.call(ops.knows("type", ENGINE_TYPE)):
            found = await containing(higher, marked({"vertices": []}), MAX_TOP)
        addresses = {r.id: r.url for r in found if r.url and r.url.startswith(SCHEME)}
        if found.complete and not addresses:
            raise InputError(
                "no engine is registered in this one", "`keynet federate` registers one."
            )
        return cls(higher, addresses, found.complete)

    async def rank(self, query: JsonObject, wanted: int, broaden: float) -> EngineRanking:
        """A summary leaves things out, so engines whose summary matches nothing still follow."""
        if wanted >= len(self.addresses):
            return EngineRanking(sorted(self.addresses), [], self.complete)
        particular = [
            vertex
            for vertex in query.get("vertices") or ()
            if any(vertex.get(key) is not None for key in _PARTICULAR) and not vertex.get("absent")
        ]
        unheld = [vertex for vertex in particular if not await self._holds(vertex)]
        terms = query.get(TEXT_TERMS) or ()
        sought = [each for each in terms if not (each.get("optional") or each.get("absent"))]
        unheld += sought[:_MOST_POLLED_TERMS]
        ranked = Answer([], True)
        try:
            ranked = await self._search(query, wanted, broaden)
        except InputError:
            with suppress(InputError):
                ranked = await self._search(await self._understood(query), wanted, broaden)
        best = [each.id for each in ranked if each.id in self.addresses]
        order = list(dict.fromkeys(best + sorted(self.addresses)))
        return EngineRanking(order, unheld, self.complete and ranked.complete)

    async def _search(self, query: JsonObject, wanted: int, broaden: float) -> Answer:
        """Ordinary labels may rank among the engines. A summary's length does not count."""
        top = max(wanted, min(len(self.addresses), 100))
        while True:
            options = SEARCH_OPTIONS.check({"top": top, "broaden": broaden, "slope": 0})
            answer = await self.higher.search(query, options)
            found = sum(each.id in self.addresses for each in answer)
            if found >= wanted or len(answer) < top or top == MAX_TOP:
                return answer
            top = min(top * _PAGE_GROWTH, MAX_TOP)

    async def _holds(self, vertex: JsonObject) -> bool:
        try:
            return bool(await containing(self.higher, marked({"vertices": [vertex]}), 1))
        except InputError:
            return False

    async def _understood(self, query: JsonObject) -> JsonObject:
        """The query without the names that the higher engine refuses."""
        options = SEARCH_OPTIONS.check({"top": 1, "broaden": 1})

        async def takes(vertices: list[JsonObject], *edges: JsonObject) -> bool:
            try:
                await self.higher.search({"vertices": vertices, "edges": edges}, options)
            except InputError:
                return False
            return True

        async def loosened(vertex: JsonObject) -> JsonObject:
            typed: JsonObject = {
                key: vertex[key] for key in ("id", "type", "absent") if key in vertex
            }
            for each in (vertex, typed):
                if await takes([each]):
                    return each
            return {"id": vertex.get("id")}

        ends: list[JsonObject] = [{"id": "a"}, {"id": "b"}]
        return {
            "vertices": [await loosened(vertex) for vertex in query.get("vertices") or ()],
            "edges": [
                edge
                for edge in query.get("edges") or ()
                if await takes(ends, {"source": "a", "type": edge["type"], "target": "b"})
            ],
        }


async def containing(engine: Backend, query: JsonObject, top: int) -> Answer:
    """The labels that contain the whole query."""
    return await engine.search(
        query, SEARCH_OPTIONS.check({"top": top, "exact": True, "broaden": 1})
    )
