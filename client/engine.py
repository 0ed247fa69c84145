"""The blocking engine, embedded or served. Its methods' logic is in `async_engine.py`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Self, Unpack, overload

from keynet.client import questions
from keynet.client.async_engine import AsyncEngine, CompletionKind
from keynet.client.backend import Backend
from keynet.client.coroutines import iterate, run
from keynet.client.inputs import (
    DefinitionSource,
    GraphInput,
    Labels,
    OntologySource,
    PathLike,
    QueryInput,
    Rows,
)
from keynet.client.matches import Matches
from keynet.client.readers.options import GraphFileOptions, LabelFileOptions
from keynet.client.results import (
    Added,
    AddedGraph,
    Answer,
    DefinedNames,
    FederatedAnswer,
    Highlight,
    LabelPage,
    set_highlighter,
)
from keynet.client.runtimes import BlockingRuntime
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.keynet import Keynet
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
)

_BROADEN = SEARCH_OPTIONS.defaults["broaden"]


class _NeverSuspending(AsyncEngine):
    """The coroutines, on a backend that blocks."""

    _runtime = BlockingRuntime()

    def __init__(self, backend: Backend) -> None:
        self._backend = backend


class Engine:
    """Made by `keynet.init`, `keynet.open` or `keynet.connect`. Threads may share one."""

    def __init__(self, backend: Backend) -> None:
        self._backend, self._async = backend, _NeverSuspending(backend)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        run(self._async.close())

    @overload
    def search(
        self,
        query: QueryInput | None = None,
        *,
        engines: None = None,
        **options: Unpack[SearchOptions],
    ) -> Answer: ...
    @overload
    def search(
        self, query: QueryInput | None = None, *, engines: int, **options: Unpack[SearchOptions]
    ) -> FederatedAnswer: ...
    @SEARCH_OPTIONS.keywords
    def search(
        self,
        query: QueryInput | None = None,
        *,
        engines: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> Answer:
        """Rank labels for a query: text in the notation, a JSON form, or a networkx graph.

        Plain words go in the JSON form, as {"words": "dogs chasing a cat"}. Without a query,
        it lists the labels that `filter` keeps.

        With `engines`, ask that many of those that `federate` registered, and merge their answers.
        """
        if engines is not None:
            return run(self._async.search(query, engines=engines, **options))
        checked = SEARCH_OPTIONS.check(options)
        answer = run(self._backend.search(questions.query_or_all(query, checked), checked))
        set_highlighter(answer, lambda ids: self.highlight(ids, query, broaden=checked["broaden"]))
        return answer

    @SEARCH_OPTIONS.keywords
    def search_many(
        self,
        queries: Iterable[QueryInput],
        *,
        engines: int | None = None,
        threads: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> Iterator[Answer | InputError]:
        """An answer for each query, in order; a bad query gives its error, and the rest go on.

        A served engine has many of the queries in flight. An embedded one searches a list on
        several `threads`, by default one for each core. It reads a stream ahead only if they are
        given.
        """
        return iterate(
            self._async.search_many(queries, engines=engines, threads=threads, **options)
        )

    @SEARCH_OPTIONS.keywords
    def similar(self, label_id: str, **options: Unpack[SearchOptions]) -> Answer:
        """More like this: search with a stored label as the query, and leave that label out."""
        checked, label = SEARCH_OPTIONS.check(options), self.get(label_id)
        answer = run(questions.similar(self._backend, label, label_id, checked))
        set_highlighter(
            answer,
            lambda ids: self.highlight(ids, questions.like(label), broaden=checked["broaden"]),
        )
        return answer

    def read_words(self, text: str) -> ResolvedQuery:
        """How plain words are read. Searching for its `graph` is searching for {"words": text}."""
        return run(self._async.read_words(text))

    def tag(
        self, texts: str | Iterable[str], *, under: str | Iterable[str] = ()
    ) -> Iterator[list[Tag]]:
        """For each text, the instances that it mentions. With `under`, only those below it."""
        return iterate(self._async.tag(texts, under=under))

    def resolve(self, query: QueryInput) -> ResolvedQuery:
        """A query as the engine understands it, with the id, name and type of each instance."""
        return run(self._async.resolve(query))

    def complete(
        self,
        prefix: str,
        *,
        kind: CompletionKind | None = None,
        type: str | None = None,
        limit: int = 10,
        near: bool = False,
    ) -> Completions:
        """The concepts whose name, synonym or id starts so, best first; or, by `kind`, the labels.

        `type` keeps only its instances. With `near`, the instances that it may be a misspelling of.
        """
        return run(self._async.complete(prefix, kind=kind, type=type, limit=limit, near=near))

    def highlight(
        self,
        ids: str | Iterable[str],
        query: QueryInput | None = None,
        *,
        broaden: float = _BROADEN,
    ) -> Iterator[Highlight | None]:
        """For each id: its label, ready to draw, and the part of it that the query matches.

        An id that no label has gives None.
        """
        return iterate(self._async.highlight(ids, query, broaden=broaden))

    def titles(self, ids: str | Iterable[str]) -> list[str | None]:
        """For each id, its label's title. None stands for no title, or for no such label."""
        return run(self._async.titles(ids))

    def add(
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
        """Register labels, all or none: JSON forms, networkx graphs, files' paths or data frames.

        With `tag`, each also gets the instances that its title and text mention, as found vertices.
        `sync` also removes what the same files, or the named `source`, no longer have; to remove
        most of them takes `force`. `dry_run` only reports. `skip_bad` leaves bad records out.
        """
        return run(
            self._async.add(
                labels,
                extend=extend,
                strict=strict,
                progress=progress,
                tag=tag,
                under=under,
                source=source,
                sync=sync,
                force=force,
                dry_run=dry_run,
                skip_bad=skip_bad,
            )
        )

    def federate(
        self,
        address: str,
        *,
        id: str | None = None,
        title: str | None = None,
        summary: Labels | None = None,
    ) -> Added:
        """Register the engine at `keynet://host:port` as a label, for `search(..., engines=N)`.

        `summary` is one label, in any form that `add` takes. Without it, one is made from the
        engine's labels. The same id replaces, and `remove` withdraws.
        """
        return run(self._async.federate(address, id=id, title=title, summary=summary))

    def remove(self, ids: str | Iterable[str]) -> int:
        """Remove labels or named graphs, all or none, and count them. An unknown id is an error."""
        return run(self._async.remove(ids))

    def get(self, label_id: str) -> Keynet:
        """A label as it was registered. An unknown id is an error."""
        return run(self._async.get(label_id))

    def get_json(self, label_id: str) -> str:
        """Like `get`, but the JSON text as it is stored."""
        return run(self._async.get_json(label_id))

    def export(self) -> Iterator[Keynet]:
        """Every label, in the order of registration."""
        return iterate(self._async.export())

    def export_json(self, after: int = 0, limit: int | None = None) -> LabelPage:
        """One page of labels as JSON text. Pass a page's `after` to get the next."""
        return run(self._async.export_json(after, limit))

    def status(self) -> JsonObject:
        """Counts and sizes; for a served engine also each node's, and counters of datagrams."""
        return run(self._async.status())

    def ontology(self, *, instances: bool = True) -> JsonObject:
        """The ontology in the native form, with its version and wire numbers."""
        return run(self._async.ontology(instances=instances))

    def look_up(self, name: str) -> list[JsonObject]:
        """The concepts with this name, synonym or id, with their definitions and neighbours."""
        return run(self._async.look_up(name))

    def update_ontology(
        self,
        source: OntologySource,
        *,
        major: bool = False,
        dry_run: bool = False,
        encoding: str | None = None,
        language: str | None = None,
        parent_properties: Sequence[str] = (),
    ) -> OntologyUpdate:
        """Merge ontology files, or a native dictionary, into the engine's ontology.

        Returns what changes. A change that needs a major version is made only with `major`; see
        the report's `applied`.
        """
        return run(
            self._async.update_ontology(
                source,
                major=major,
                dry_run=dry_run,
                encoding=encoding,
                language=language,
                parent_properties=parent_properties,
            )
        )

    def backup(self, file: PathLike) -> None:
        """Save all that is stored, as of one moment, in a new file."""
        run(self._async.backup(file))

    def restore(self, file: PathLike) -> int:
        """Replace all labels, named graphs and definitions by a backup's, and count the labels.

        It is one write. The ontology stays; that of another engine's backup is merged into it.
        """
        return run(self._async.restore(file))

    def check(self) -> CheckReport:
        """Read all that is stored. Gives `labels`, what was `repaired`, and other `problems`."""
        return run(self._async.check())

    @MATCH_OPTIONS.keywords
    def match(self, pattern: str, **options: Unpack[MatchOptions]) -> Matches:
        """Every match of a pattern, or of the template with that name.

        It is matched in one `graph` or label, in `each` label apart, or else in all together.
        """
        return run(self._async.match(pattern, **options))

    @EDGE_OPTIONS.keywords
    def edges(
        self,
        source: str | None = None,
        relation: str | None = None,
        target: str | float | None = None,
        **options: Unpack[EdgeOptions],
    ) -> Matches:
        """The edges with whichever of these are given, each as `source`, `relation`, `index` and
        `target`. The relation may be written `well[3]`, `well[*]` or `well[]`."""
        return run(questions.edges(self._backend, source, relation, target, options))

    @MODIFY_OPTIONS.keywords
    def modify(self, pattern: str, **options: Unpack[ModifyOptions]) -> Modified:
        """For every match, remove edges, replace their targets and add others: all or none.

        With `repeat`, do so again until nothing changes.
        """
        return run(self._async.modify(pattern, **options))

    def define(
        self,
        source: DefinitionSource,
        *,
        append: bool = False,
        extend: bool = False,
        encoding: str | None = None,
    ) -> DefinedNames:
        """Store templates, rules, routines and their conditions, all or none; and name them.

        `source` is their text, the `Path` of a file, or a list of those. They replace what has
        their names, unless they `append` clauses to it.
        """
        return run(self._async.define(source, append=append, extend=extend, encoding=encoding))

    def definitions(self) -> list[DefinitionSummary]:
        """Each with its `name`, `kind`, `parameters`, `text`, and whether it is `built_in`."""
        return run(self._async.definitions())

    def undefine(self, names: str | Iterable[str]) -> None:
        """Remove definitions, all or none. One that another still uses is an error."""
        run(self._async.undefine(names))

    def build(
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
        """Build a stored template for each row, as labels or into a named `graph`: all or none.

        A row maps parameters to arguments, or is one of a table. `kinds` says of any parameter
        that it is an "instance", a "value", "text", a "number" or a "date". The options are those
        of `keynet add` for reading.
        """
        return run(
            self._async.build(
                template,
                rows,
                graph=graph,
                extend=extend,
                strict=strict,
                kinds=kinds,
                progress=progress,
                source=source,
                sync=sync,
                force=force,
                dry_run=dry_run,
                **options,
            )
        )

    def add_graph(
        self,
        name: str,
        graph: GraphInput = None,
        *,
        append: bool = False,
        strict: bool = False,
        **options: Unpack[GraphFileOptions],
    ) -> AddedGraph:
        """Store a graph that is not ranked: a JSON form, a networkx graph, a file, or an empty one.

        It replaces the graph of that name, unless it is to `append` to it. The options are those of
        `keynet add-graph` for reading. Returns its `name`, and its `vertices` and `edges` in all;
        and `notices`, if what it denies was left out.
        """
        return run(self._async.add_graph(name, graph, append=append, strict=strict, **options))

    def graphs(self) -> list[GraphSummary]:
        """The named graphs, as `add_graph` describes one. `remove` takes their names too."""
        return run(self._async.graphs())

    def get_graph(self, name: str) -> Keynet:
        """A named graph in the JSON form."""
        return run(self._async.get_graph(name))

    def import_db(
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
        """Make a label of each row of a SQLite file, or of PostgreSQL at a URL: all or none.

        `sync`, `source`, `force`, `dry_run` and `skip_bad` are as for `add`.
        """
        return run(
            self._async.import_db(
                database,
                tables=tables,
                schema=schema,
                progress=progress,
                source=source,
                sync=sync,
                force=force,
                dry_run=dry_run,
                skip_bad=skip_bad,
            )
        )

    @ROUTE_OPTIONS.keywords
    def route(
        self, graph: str, source: str | int, target: str | int, **options: Unpack[RouteOptions]
    ) -> Route:
        """The cheapest path in a named graph or a label, over the edges that meet `where`."""
        return run(self._async.route(graph, source, target, **options))


# The twins share their documentation too.
for _name, _method in vars(Engine).items():
    if not _name.startswith("_"):
        vars(AsyncEngine)[_name].__doc__ = _method.__doc__
