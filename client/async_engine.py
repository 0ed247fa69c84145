"""The methods of an engine, as coroutines. `Engine` runs these same ones without a loop."""

from __future__ import annotations

import json
import os
from collections.abc import AsyncGenerator, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, Self, Unpack, cast, overload

from keynet import operations as ops
from keynet.client import contents, inputs, questions, tagging
from keynet.client.adding import Adding
from keynet.client.backend import Backend
from keynet.client.inputs import (
    DefinitionSource,
    GraphInput,
    Labels,
    OntologySource,
    PathLike,
    QueryInput,
    Rows,
)
from keynet.client.matches import Matches, MatchRow
from keynet.client.ontology_updates import update_ontology
from keynet.client.readers.options import GraphFileOptions, LabelFileOptions
from keynet.client.readers.report import ReadReport
from keynet.client.results import (
    Added,
    AddedGraph,
    Answer,
    DefinedNames,
    FederatedAnswer,
    Highlight,
    LabelPage,
)
from keynet.client.runtimes import AsyncioRuntime, Runtime
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.files.numpy_values import without_numpy
from keynet.graph.entry import GraphEntry
from keynet.graph.keynet import Keynet
from keynet.limits import MAX_THREADS
from keynet.operations.option_sets import check_exclusive, check_text
from keynet.operations.options import (
    EDGE_OPTIONS,
    MATCH_OPTIONS,
    MODIFY_OPTIONS,
    ROUTE_OPTIONS,
    SEARCH_OPTIONS,
    EdgeOptions,
    MatchOptions,
    ModifyOptions,
    RouteOptions,
    SearchOptions,
)
from keynet.operations.records import (
    CheckReport,
    Completions,
    DefinitionSummary,
    GraphSummary,
    Modified,
    OntologyUpdate,
    Progress,
    ResolvedQuery,
    Route,
    Tag,
    WriteMode,
)
from keynet.suggestions import quoted

CompletionKind = Literal["type", "relation", "instance", "label"]


class AsyncEngine:
    """A served engine for asyncio, with `Engine`'s methods. Any number may be awaited at once.

    Requests run on the caller's loop and can be cancelled. Files are read in threads of our own.
    """

    _backend: Backend
    _runtime: Runtime = AsyncioRuntime()

    def __init__(self, address: str | Sequence[str], key: str | None = None) -> None:
        from keynet.client.remote.connection import Connection

        self._backend = self._connection = Connection(address, key)

    def __await__(self) -> Generator[object, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        await self._connection.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._backend.close()

    @overload
    async def search(
        self,
        query: QueryInput | None = None,
        *,
        engines: None = None,
        **options: Unpack[SearchOptions],
    ) -> Answer: ...
    @overload
    async def search(
        self, query: QueryInput | None = None, *, engines: int, **options: Unpack[SearchOptions]
    ) -> FederatedAnswer: ...
    @SEARCH_OPTIONS.keywords
    async def search(
        self,
        query: QueryInput | None = None,
        *,
        engines: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> Answer:
        checked = SEARCH_OPTIONS.check(options)
        query = questions.query_or_all(query, checked)
        if engines is None:
            return await self._backend.search(query, checked)
        from keynet.client.federation import broker

        return await broker.search(self._backend, self._runtime, query, engines, checked)

    @SEARCH_OPTIONS.keywords
    def search_many(
        self,
        queries: Iterable[QueryInput],
        *,
        engines: int | None = None,
        threads: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> AsyncGenerator[Answer | InputError, None]:
        checked = SEARCH_OPTIONS.check(options)
        threads = without_numpy(threads)
        if threads is not None and not (type(threads) is int and 0 < threads <= MAX_THREADS):
            raise InputError(f"threads is {quoted(threads)}", f"Give from 1 to {MAX_THREADS}.")
        if engines is None:
            return self._backend.search_many(queries, checked, threads)
        from keynet.client.federation import broker

        return broker.search_many(self._backend, self._runtime, queries, engines, checked)

    @SEARCH_OPTIONS.keywords
    async def similar(self, label_id: str, **options: Unpack[SearchOptions]) -> Answer:
        checked = SEARCH_OPTIONS.check(options)
        return await questions.similar(self._backend, await self.get(label_id), label_id, checked)

    async def read_words(self, text: str) -> ResolvedQuery:
        check_text(text)
        return await questions.read_words(self._backend, text)

    def tag(
        self, texts: str | Iterable[str], *, under: str | Iterable[str] = ()
    ) -> AsyncGenerator[list[Tag], None]:
        given = [texts] if isinstance(texts, str) else texts
        return tagging.tags(self._backend, given, inputs.as_names(under))

    async def resolve(self, query: QueryInput) -> ResolvedQuery:
        graph, point = inputs.as_query(query)
        try:
            return await self._backend.call(ops.resolve(graph))
        except InputError as error:
            raise point(error) from None

    async def complete(
        self,
        prefix: str,
        *,
        kind: CompletionKind | None = None,
        type: str | None = None,
        limit: int = 10,
        near: bool = False,
    ) -> Completions:
        limit = without_numpy(limit)
        questions.check_completion(prefix, kind, type, limit)
        call = ops.suggest(prefix, type, limit) if near else ops.complete(prefix, kind, type, limit)
        return await self._backend.call(call)

    def highlight(
        self,
        ids: str | Iterable[str],
        query: QueryInput | None = None,
        *,
        broaden: float = SEARCH_OPTIONS.defaults["broaden"],
    ) -> AsyncGenerator[Highlight | None, None]:
        broaden = SEARCH_OPTIONS.check({"broaden": broaden})["broaden"]
        return questions.highlights(self._backend, inputs.as_names(ids), query, broaden)

    async def titles(self, ids: str | Iterable[str]) -> list[str | None]:
        return await questions.titles(self._backend, inputs.as_names(ids))

    async def add(
        self,
        labels: Labels,
        *,
        extend: bool = False,
        strict: bool = False,
        progress: Progress | None = None,
        tag: bool = False,
        under: str | Iterable[str] = (),
        sync: bool = False,
        source: str | None = None,
        force: bool = False,
        dry_run: bool = False,
        skip_bad: bool = False,
    ) -> Added:
        check_exclusive(extend=extend, strict=strict)
        adding = Adding(
            self._backend, source, sync=sync, force=force, dry_run=dry_run, skip_bad=skip_bad
        )
        entries = adding.sampled(
            inputs.as_entries(
                labels, self._backend.call_blocking, bool(extend), adding.report, adding.marker
            )
        )
        if tag:
            entries = tagging.tagged(entries, inputs.as_names(under), self._backend.call_blocking)
        elif under:
            raise InputError("`under` goes with `tag`", "Give tag=True too.")
        mode = WriteMode(extend=bool(extend), strict=bool(strict))
        return await adding.write(entries, mode, progress)

    async def federate(
        self,
        address: str,
        *,
        id: str | None = None,
        title: str | None = None,
        summary: Labels | None = None,
    ) -> Added:
        from keynet.client.federation.registration import register

        return await register(self._backend, self._runtime, address, id, title, summary)

    async def remove(self, ids: str | Iterable[str]) -> int:
        return await self._backend.call(ops.remove(inputs.as_names(ids)))

    async def get(self, label_id: str) -> Keynet:
        return Keynet(json.loads(await self._backend.call(ops.get(str(label_id)))))

    async def get_json(self, label_id: str) -> str:
        return (await self._backend.call(ops.get(str(label_id)))).decode()

    async def export(self) -> AsyncGenerator[Keynet, None]:
        after = 0
        while (page := await self.export_json(after)).labels:
            after = page.after
            for text in page.labels:
                yield Keynet(json.loads(text))

    async def export_json(self, after: int = 0, limit: int | None = None) -> LabelPage:
        after, limit = without_numpy((after, limit))
        questions.check_page(after, limit)
        call = ops.export(after) if limit is None else ops.export(after, limit)
        page = await self._backend.call(call)
        return LabelPage([text.decode() for text in page.labels], page.after)

    async def status(self) -> JsonObject:
        return await self._backend.call(ops.status())

    async def ontology(self, *, instances: bool = True) -> JsonObject:
        if instances:
            return await contents.ontology(self._backend)
        return await self._backend.call(ops.header())

    async def look_up(self, name: str) -> list[JsonObject]:
        return await self._backend.call(ops.look_up(name))

    async def update_ontology(
        self,
        source: OntologySource,
        *,
        major: bool = False,
        dry_run: bool = False,
        encoding: str | None = None,
        language: str | None = None,
        parent_properties: Sequence[str] = (),
    ) -> OntologyUpdate:
        return await update_ontology(
            self._backend,
            self._runtime,
            source,
            major=major,
            dry_run=dry_run,
            encoding=encoding,
            language=language,
            parent_properties=parent_properties,
        )

    async def backup(self, file: PathLike) -> None:
        from keynet.client import backups

        await backups.save(self._backend, self._runtime, Path(file))

    async def restore(self, file: PathLike) -> int:
        from keynet.client import backups

        return await backups.restore(self._backend, self._runtime, Path(file))

    async def check(self) -> CheckReport:
        return await self._backend.call(ops.check())

    @MATCH_OPTIONS.keywords
    async def match(self, pattern: str, **options: Unpack[MatchOptions]) -> Matches:
        checked = MATCH_OPTIONS.check(questions.with_plain_bindings(options))
        check_text(pattern)
        return Matches(await self._backend.open_cursor(ops.match(pattern, checked)))

    @EDGE_OPTIONS.keywords
    async def edges(
        self,
        source: str | None = None,
        relation: str | None = None,
        target: str | float | None = None,
        **options: Unpack[EdgeOptions],
    ) -> AsyncGenerator[MatchRow, None]:
        with await questions.edges(self._backend, source, relation, target, options) as found:
            async for edge in found:
                yield edge

    @MODIFY_OPTIONS.keywords
    async def modify(self, pattern: str, **options: Unpack[ModifyOptions]) -> Modified:
        checked = MODIFY_OPTIONS.check(questions.with_plain_bindings(options))
        check_text(pattern)
        return await self._backend.call(ops.modify(pattern, checked))

    async def define(
        self,
        source: DefinitionSource,
        *,
        append: bool = False,
        extend: bool = False,
        encoding: str | None = None,
    ) -> DefinedNames:
        entries = inputs.as_definitions(source, bool(append), encoding, self._backend.call_blocking)
        return DefinedNames.of(await self._backend.add(entries, WriteMode(extend=bool(extend))))

    async def definitions(self) -> list[DefinitionSummary]:
        return await self._backend.call(ops.definitions())

    async def undefine(self, names: str | Iterable[str]) -> None:
        await self._backend.call(ops.undefine(inputs.as_names(names)))

    async def build(
        self,
        template: str,
        rows: Rows,
        *,
        graph: str | None = None,
        extend: bool = False,
        strict: bool = False,
        kinds: Mapping[str, str] | None = None,
        progress: Progress | None = None,
        sync: bool = False,
        source: str | None = None,
        force: bool = False,
        dry_run: bool = False,
        **options: Unpack[LabelFileOptions],
    ) -> Added:
        from keynet.client.readers import ReadOptions
        from keynet.client.templates import BuildRequest, build

        request = BuildRequest(
            graph, bool(extend), bool(strict), kinds or {}, ReadOptions(**options), progress
        )
        adding = Adding(
            self._backend, source, sync=sync, force=force, dry_run=dry_run, skip_bad=False
        )
        return await build(self._backend, self._runtime, template, rows, request, adding)

    async def add_graph(
        self,
        name: str,
        graph: GraphInput = None,
        *,
        append: bool = False,
        strict: bool = False,
        **options: Unpack[GraphFileOptions],
    ) -> AddedGraph:
        check_text(name)
        source = os.fspath(graph) if isinstance(graph, str | os.PathLike) else None
        read = ReadReport()
        columns = await self._runtime.offload(lambda: inputs.as_graph(graph, append, options, read))
        entry = GraphEntry(name, columns, bool(append), source)
        mode = WriteMode(extend=not strict, strict=bool(strict))
        added = cast(AddedGraph, (await self._backend.add(iter([entry]), mode)).graphs[0])
        if read.notices:
            added["notices"] = read.notices
        return added

    async def graphs(self) -> list[GraphSummary]:
        return await self._backend.call(ops.graphs())

    async def get_graph(self, name: str) -> Keynet:
        graph = await contents.named_graph(self._backend, self._runtime, name)
        return Keynet({"id": name} | await self._runtime.offload(graph.to_form))

    async def import_db(
        self,
        database: PathLike,
        *,
        tables: Sequence[str] | None = None,
        schema: str | None = None,
        progress: Progress | None = None,
        sync: bool = False,
        source: str | None = None,
        force: bool = False,
        dry_run: bool = False,
        skip_bad: bool = False,
    ) -> Added:
        from keynet.client.readers.databases import read_database

        adding = Adding(
            self._backend, source, sync=sync, force=force, dry_run=dry_run, skip_bad=skip_bad
        )
        entries = read_database(
            database,
            tables=tables,
            schema=schema,
            notify=adding.report.note,
            report=adding.report,
            marker=adding.marker,
        )
        return await adding.write(adding.sampled(entries), WriteMode(extend=True), progress)

    @ROUTE_OPTIONS.keywords
    async def route(
        self, graph: str, source: str | int, target: str | int, **options: Unpack[RouteOptions]
    ) -> Route:
        checked = ROUTE_OPTIONS.check(options)
        check_text(graph)
        return await self._backend.call(ops.route(graph, str(source), str(target), checked))
