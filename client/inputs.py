"""What callers may pass as a query, as labels, as a graph, as definitions and as an ontology."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeGuard, Unpack

from keynet.client.readers.options import GraphFileOptions, LabelFileOptions
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.columns import ARC, Graph
from keynet.graph.entry import DefinitionsEntry, Entry, LabelEntry
from keynet.graph.form import locate
from keynet.graph.keynet import Keynet
from keynet.ontology.names import language_code
from keynet.operations.calls import Caller

if TYPE_CHECKING:
    from keynet.ontology.document import Document, IsKnown


class NetworkxGraph(Protocol):
    """Any graph of networkx, which need not be installed."""

    def is_multigraph(self) -> bool: ...


PathLike = str | os.PathLike[str]
#: The notation, a JSON form, or a networkx graph.
QueryInput = str | JsonObject | NetworkxGraph
#: One label or file of labels, or any number of them.
Labels = (
    JsonObject
    | NetworkxGraph
    | PathLike
    | Iterable[JsonObject | NetworkxGraph | PathLike | Iterable[Keynet] | Entry]
)
#: A JSON form, a networkx graph, a file, or None for an empty graph.
GraphInput = JsonObject | NetworkxGraph | PathLike | None
#: Text, the path of a file, or any number of them.
DefinitionSource = PathLike | Iterable[PathLike]
#: A template's arguments: one mapping or table, or any number of them.
Rows = PathLike | Mapping[str, object] | Iterable[PathLike | Mapping[str, object]]
#: A native ontology as a dictionary, or one file or several in any of the formats.
OntologySource = Mapping[str, object] | PathLike | Sequence[PathLike]


def _is_networkx(graph: object) -> TypeGuard[Any]:
    return hasattr(graph, "is_multigraph")


def as_names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def as_query(query: QueryInput) -> tuple[Any, Callable[[InputError], InputError]]:
    """The JSON form, not yet checked, and how to show which part of the query an error blames."""
    if isinstance(query, dict):
        return query, locate
    if isinstance(query, str):
        from keynet.graph.notation import parse

        if not query.isascii() and any("\ud800" <= each <= "\udfff" for each in query):
            raise InputError("the query is not valid Unicode", "Check the terminal's encoding.")
        parsed = parse(query)
        return parsed.graph, parsed.point
    return Keynet.from_networkx(query) if _is_networkx(query) else query, locate


def as_graph(graph: GraphInput, implying: bool, options: GraphFileOptions) -> Graph:
    """A file that is read with these options, a JSON form, a networkx graph, or None."""
    if isinstance(graph, str | os.PathLike):
        from keynet.client.readers.graphs import read_graph

        return read_graph(Path(graph), **options)
    if options:
        raise InputError(f"{next(iter(options))} is an option for reading a file")
    try:
        form = _unranked(graph) if _is_networkx(graph) else graph
        return Graph.empty() if graph is None else Graph.from_form(form, implying)
    except InputError as error:
        raise locate(error) from None


def _unranked(graph: Any) -> JsonObject:
    """A node's id stays within the graph, unless the node has a type or an instance."""
    from keynet.graph.nodelink import from_networkx

    graph = graph.copy()
    for _, keys in graph.nodes(data=True):
        if "type" not in keys:
            keys.setdefault("instance", None)
    return from_networkx(graph, ARC)


class LabelFile:
    """A file's labels. `Engine.add` takes it whole, and then names lines in its errors."""

    def __init__(
        self,
        path: PathLike,
        progress: Callable[[int], None] | None = None,
        **options: Unpack[LabelFileOptions],
    ) -> None:
        from keynet.client.readers import ReadOptions

        self._path, self._options, self._progress = Path(path), ReadOptions(**options), progress
        #: Once it has been added: the files in it that also held rules.
        self.rule_sources: list[str] = []

    def entries(self, call: Caller | None = None, extend: bool = False) -> Iterator[Entry]:
        """With `call`, readers can ask the engine what a word means."""
        from keynet.client import readers

        options = replace(self._options, call=call, extend=extend)
        for entry in readers.read_labels(self._path, options, self._progress):
            if type(entry) is DefinitionsEntry:
                self.rule_sources.append(str(entry.source))
            yield entry

    def __iter__(self) -> Iterator[Keynet]:
        for entry in (each for each in self.entries() if isinstance(each, LabelEntry)):
            if not isinstance(entry.label, dict):
                raise InputError("a label is a JSON object", source=entry.source, line=entry.line)
            yield Keynet(entry.label)


def read_labels(
    path: PathLike,
    *,
    progress: Callable[[int], None] | None = None,
    **options: Unpack[LabelFileOptions],
) -> LabelFile:
    """The labels in a file of any format. The options are `keynet add`'s flags for reading.

    `progress` is told now and then how many more bytes have been read.
    """
    return LabelFile(path, progress, **options)


class OneLabel(Iterator[Entry]):
    """An entry that is in memory, so that taking it needs no thread."""

    def __init__(self, label: JsonObject) -> None:
        self._entries = iter([LabelEntry(label, "label 1")])

    def __next__(self) -> Entry:
        return next(self._entries)


def as_entries(labels: Labels, call: Caller | None = None, extend: bool = False) -> Iterator[Entry]:
    """With `call`, readers can ask the engine what a word means."""
    only = labels[0] if isinstance(labels, list) and len(labels) == 1 else labels
    return OneLabel(only) if isinstance(only, dict) else _entries(labels, call, extend)


def _entries(labels: Labels, call: Caller | None, extend: bool) -> Iterator[Entry]:
    given: Iterable[object]
    if isinstance(labels, dict | str | os.PathLike | LabelFile) or _is_networkx(labels):
        given = [labels]
    elif isinstance(labels, Iterable):
        given = labels
    else:
        raise InputError(f"cannot add a {type(labels).__name__}", "Give labels, or files of them.")
    for number, label in enumerate(given, 1):
        if isinstance(label, Entry):
            yield label
        elif isinstance(label, str | os.PathLike | LabelFile):
            yield from (label if isinstance(label, LabelFile) else LabelFile(label)).entries(
                call, extend
            )
        else:
            graph = Keynet.from_networkx(label) if _is_networkx(label) else label
            yield LabelEntry(graph, f"label {number}")


def as_definitions(
    sources: DefinitionSource, append: bool, encoding: str | None, call: Caller
) -> Iterator[Entry]:
    for source in [sources] if isinstance(sources, str | os.PathLike) else sources:
        if isinstance(source, str):
            yield DefinitionsEntry(source, append)
        else:
            from keynet.client.readers.definitions import read_definitions

            yield from read_definitions(Path(source), encoding, append, call)


def as_document(
    source: OntologySource,
    encoding: str | None,
    known: IsKnown | None,
    language: str | None = None,
    preferred: str | None = None,
) -> Document:
    """It sets `language`. Failing that, names are read in the `preferred` one."""
    from keynet.ontology.readers import from_native, read_ontology

    code = "" if language is None else language_code(str(language))
    if isinstance(source, Mapping) or not source:
        document = from_native(source or {}, known=known)
    else:
        paths = map(Path, [source] if isinstance(source, str | os.PathLike) else source)
        document = read_ontology(
            [*paths], encoding=encoding, known=known, language=code or preferred or "en"
        )
    document.language = code or document.language
    return document
