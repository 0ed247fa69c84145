"""What the higher engine knows: which engines there are, and which suit a query best."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from keynet.client.engine import Engine
from keynet.client.federation.engine_labels import ENGINE_TYPE, SCHEME, Graph, marked
from keynet.client.results import Answer
from keynet.errors import InputError
from keynet.limits import MAX_TOP
from keynet.scoring import Options

_PARTICULAR = ("instance", "word", "value", "like", "min", "max")
_PAGE_GROWTH = 8


class Choice(NamedTuple):
    #: The engines' ids, best first.
    order: list[str]
    #: The query's vertices with an instance or a value that no summary holds.
    unheld: list[Graph]
    complete: bool


class Directory:
    """The labels that are marked as engines. No other label's address leaves this class."""

    def __init__(self, higher: Engine) -> None:
        self._higher = higher
        found = Answer([], True)
        if higher._call("knows", "type", ENGINE_TYPE):
            found = higher.search(marked({"vertices": []}), top=MAX_TOP, exact=True, broaden=1)
        self._complete = found.complete
        self.addresses = {r.id: r.url for r in found if r.url and r.url.startswith(SCHEME)}
        if found.complete and not self.addresses:
            raise InputError(
                "no engine is registered in this one", "`keynet federate` registers one."
            )

    def choose(self, query: Graph, wanted: int, options: Options) -> Choice:
        """A summary leaves things out, so engines whose summary matches nothing still follow."""
        if wanted >= len(self.addresses):
            return Choice(sorted(self.addresses), [], self._complete)
        particular = [
            vertex
            for vertex in query["vertices"]
            if any(vertex.get(key) is not None for key in _PARTICULAR)
        ]
        unheld = [vertex for vertex in particular if not self._holds(vertex)]
        ranked = Answer([], True)
        try:
            ranked = self._ranked(query, wanted, options)
        except InputError:
            with suppress(InputError):
                ranked = self._ranked(self._understood(query), wanted, options)
        best = [each.id for each in ranked if each.id in self.addresses]
        order = list(dict.fromkeys(best + sorted(self.addresses)))
        return Choice(order, unheld, self._complete and ranked.complete)

    def _ranked(self, query: Graph, wanted: int, options: Options) -> Answer:
        """Ordinary labels may stand among the engines. A long summary is no worse for that."""
        top = max(wanted, min(len(self.addresses), 100))
        while True:
            answer = self._higher.search(query, top=top, broaden=options.broaden, slope=0)
            found = sum(each.id in self.addresses for each in answer)
            if found >= wanted or len(answer) < top or top == MAX_TOP:
                return answer
            top = min(top * _PAGE_GROWTH, MAX_TOP)

    def _holds(self, vertex: Graph) -> bool:
        try:
            query = marked({"vertices": [vertex]})
            return bool(self._higher.search(query, top=1, exact=True, broaden=1))
        except InputError:
            return False

    def _understood(self, query: Graph) -> Graph:
        """The query without the names that the higher engine refuses."""

        def takes(vertices: list[Graph], *edges: Graph) -> bool:
            try:
                self._higher.search({"vertices": vertices, "edges": edges}, top=1, broaden=1)
            except InputError:
                return False
            return True

        def loosened(vertex: Graph) -> Graph:
            typed: Graph = {key: vertex[key] for key in ("id", "type") if key in vertex}
            return next((v for v in (vertex, typed) if takes([v])), {"id": vertex.get("id")})

        ends: list[Graph] = [{"id": "a"}, {"id": "b"}]
        return {
            "vertices": [loosened(vertex) for vertex in query["vertices"]],
            "edges": [
                edge
                for edge in query.get("edges") or ()
                if takes(ends, {"source": "a", "type": edge["type"], "target": "b"})
            ],
        }
