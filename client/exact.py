"""An engine's methods for exact questions: named graphs, patterns, definitions and routes."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgpack

from keynet.client.inputs import PathLike, as_graph
from keynet.client.matches import Matches, Pages
from keynet.client.results import Added, Modified, Route, to_added
from keynet.graph.columns import Graph
from keynet.graph.entry import DefinitionsEntry, Entry, GraphEntry
from keynet.graph.keynet import Keynet
from keynet.limits import EXACT_TIME_S
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.requests import checked

#: Told how many labels have been indexed, and of about how many.
Progress = Callable[[int, int], None]
#: How to add: extend, strict, and whether to remove all else.
Flags = tuple[bool, bool, bool]


class ExactEngine(ABC):
    @abstractmethod
    def _call(self, operation: str, *arguments: Any) -> Any: ...

    @abstractmethod
    def _pages(self, operation: str, *arguments: Any) -> Pages: ...

    @abstractmethod
    def _add(self, entries: Iterator[Entry], flags: Flags, progress: Progress | None) -> Any: ...

    def _value(self, operation: str, *arguments: Any) -> Any:
        (page,) = self._pages(operation, *arguments)
        return page["value"]

    def match(
        self,
        pattern: str,
        *,
        graph: str | None = None,
        each: bool = False,
        bind: Mapping[str, str | float] | None = None,
        limit: int | None = None,
        timeout: float = EXACT_TIME_S,
    ) -> Matches:
        """Every match of a pattern, or of the template with that name.

        It is matched in one `graph` or label, in `each` label apart, or else in all together.
        """
        options = {"graph": graph, "each": each, "bind": bind and dict(bind), "limit": limit}
        return self._match(pattern, **options, timeout=timeout)

    def _match(self, pattern: str, **options: Any) -> Matches:
        return Matches(self._pages("match", pattern, checked("match", options, pattern)))

    def edges(
        self,
        source: str | None = None,
        relation: str | None = None,
        target: str | float | None = None,
        *,
        graph: str | None = None,
        limit: int | None = None,
    ) -> Iterator[dict[str, Any]]:
        """The edges with whichever of these are given, each as `source`, `relation`, `index` and
        `target`. The relation may be written `well[3]`, `well[*]` or `well[]`."""
        found = self._edges(source, relation, target, graph=graph, limit=limit)
        return (edge | {"index": None} if edge["index"] == NO_INDEX else edge for edge in found)

    def _edges(self, source: Any, relation: Any, target: Any, **options: Any) -> Matches:
        ends = {"source": source, "target": target}
        options["bind"] = {name: end for name, end in ends.items() if end is not None}
        return Matches(self._pages("edges", relation, checked("match", options, relation or "")))

    def modify(
        self,
        pattern: str,
        *,
        add: str | None = None,
        remove: str | None = None,
        replace: str | None = None,
        repeat: bool = False,
        graph: str | None = None,
        each: bool = False,
        bind: Mapping[str, str | float] | None = None,
        extend: bool = False,
        strict: bool = False,
        dry_run: bool = False,
        timeout: float = EXACT_TIME_S,
    ) -> Modified:
        """For every match, remove edges, replace their targets and add others: all or none.

        With `repeat`, do so again until nothing changes.
        """
        options: dict[str, Any] = {"add": add, "remove": remove, "replace": replace}
        options |= {"repeat": repeat, "graph": graph, "each": each, "bind": bind and dict(bind)}
        options |= {"extend": extend, "strict": strict, "dry_run": dry_run, "timeout": timeout}
        report = self._call("modify", pattern, checked("modify", options, pattern))
        return Modified(**{name: report[name] for name in Modified.__match_args__})

    def define(
        self,
        source: str | PathLike,
        *,
        append: bool = False,
        extend: bool = False,
        encoding: str | None = None,
    ) -> list[str]:
        """Store templates, rules, routines and their conditions, all or none; and name them.

        `source` is their text, or the `Path` of a file. They replace what has their names, unless
        they `append` clauses to it.
        """
        report = self._define([source], append, extend, encoding)
        return [each["name"] for each in report["defined"]]

    def _define(
        self, sources: Iterable[str | PathLike], append: bool, extend: bool, encoding: str | None
    ) -> Any:
        def entries() -> Iterator[Entry]:
            for source in sources:
                if isinstance(source, str):
                    yield DefinitionsEntry(source, append)
                else:
                    from keynet.client.readers.definitions import read_definitions

                    yield from read_definitions(Path(source), encoding, append, self._call)

        return self._add(entries(), (extend, False, False), None)

    def definitions(self) -> list[dict[str, Any]]:
        """Each with its `name`, `kind`, `parameters`, `text`, and whether it is `built_in`."""
        return list(self._value("definitions"))

    def undefine(self, names: str | Iterable[str]) -> None:
        """Remove definitions, all or none. One that another still uses is an error."""
        self._call("undefine", [names] if isinstance(names, str) else list(map(str, names)))

    def build(
        self,
        template: str,
        rows: PathLike | Mapping[str, Any] | Iterable[PathLike | Mapping[str, Any]],
        *,
        graph: str | None = None,
        extend: bool = False,
        strict: bool = False,
        kinds: Mapping[str, str] | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> Added:
        """Build a stored template for each row, as labels or into a named `graph`: all or none.

        A row maps parameters to arguments, or is one of a table. `kinds` says of any parameter
        that it is an "instance", a "value", "text", a "number" or a "date". The options are those
        of `keynet add` for reading.
        """
        from keynet.client.readers import ReadOptions
        from keynet.client.templates import Request, build

        request = Request(graph, extend, strict, kinds or {}, ReadOptions(**options), progress)
        return build(self, template, rows, request)

    def add_graph(
        self,
        name: str,
        graph: Any = None,
        *,
        append: bool = False,
        strict: bool = False,
        **options: Any,
    ) -> dict[str, Any]:
        """Store a graph that is not ranked: a JSON form, a networkx graph, a file, or an empty one.

        It replaces the graph of that name, unless it is to `append` to it. The options are those of
        `keynet add-graph` for reading. Returns its `name`, and its `vertices` and `edges` in all.
        """
        source = os.fspath(graph) if isinstance(graph, str | os.PathLike) else None
        entry = GraphEntry(name, as_graph(graph, append, options), append, source)
        return dict(self._add(iter([entry]), (not strict, strict, False), None)["graphs"][0])

    def graphs(self) -> list[dict[str, Any]]:
        """The named graphs, as `add_graph` describes one. `remove` takes their names too."""
        return list(self._value("graphs"))

    def get_graph(self, name: str) -> Keynet:
        """A named graph in the JSON form."""
        return Keynet({"id": name} | self._graph(name).to_form())

    def _graph(self, name: str) -> Graph:
        pages = self._pages("graph", str(name))
        return Graph(*msgpack.unpackb(b"".join(page["value"] for page in pages)))

    def import_db(
        self,
        database: PathLike,
        *,
        tables: Sequence[str] | None = None,
        schema: str | None = None,
        progress: Progress | None = None,
    ) -> Added:
        """Make a label of each row of a SQLite file, or of PostgreSQL at a URL: all or none."""
        from keynet.client.readers.databases import read_database

        notices: list[str] = []
        entries = read_database(database, tables=tables, schema=schema, notify=notices.append)
        return to_added(self._add(entries, (True, False, False), progress), notices)

    def route(
        self,
        graph: str,
        source: str | int,
        target: str | int,
        *,
        where: str | None = None,
        max_slope: float | None = None,
        algorithm: str | None = None,
        approximate: bool = False,
        timeout: float = EXACT_TIME_S,
    ) -> Route:
        """The cheapest path in a named graph or a label, over the edges that meet `where`."""
        options: dict[str, Any] = {"where": where, "max_slope": max_slope, "algorithm": algorithm}
        options |= {"approximate": approximate, "timeout": timeout}
        found = self._value(
            "route", graph, str(source), str(target), checked("route", options, graph)
        )
        return Route(
            found["cost"],
            found["path"],
            found["algorithm"],
            found["approximate"],
            tuple(found["explanation"]),
        )
