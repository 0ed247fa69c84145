"""What callers may pass as a query, as labels, as a graph, as definitions and as an ontology."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeGuard, Unpack, cast

from keynet.client.kernel import is_builtin
from keynet.client.readers.annotations.signatures import is_phenopacket
from keynet.client.readers.denials import DenialTally, without_denials
from keynet.client.readers.options import GraphFileOptions, LabelFileOptions, ReadOptions
from keynet.client.readers.report import ReadReport
from keynet.client.readers.source_marker import SourceMarker
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.files.numpy_values import without_numpy
from keynet.graph.columns import ARC, Graph
from keynet.graph.entry import FALLBACK_TYPE, DefinitionsEntry, Entry, LabelEntry
from keynet.graph.form import WORDS, locate
from keynet.graph.keynet import Keynet
from keynet.graph.sources import LabelSource
from keynet.operations.calls import Caller

if TYPE_CHECKING:
    pass


class NetworkxGraph(Protocol):
    """Any graph of networkx, which need not be installed."""

    def is_multigraph(self) -> bool: ...


class DataFrame(Protocol):
    """A DataFrame of pandas or Polars, or an Arrow table. None of them need be installed."""

    @property
    def columns(self) -> object: ...


class ProtobufMessage(Protocol):
    """A phenopacket, a family or a cohort, as the package `phenopackets` holds it."""

    def SerializeToString(self) -> bytes: ...


PathLike = str | os.PathLike[str]
#: The notation, a JSON form, a networkx graph, a phenopacket, or the path of a file with one query.
QueryInput = str | JsonObject | NetworkxGraph | ProtobufMessage | os.PathLike[str]
#: One label, or a file or a frame of labels, or any number of them.
Labels = (
    JsonObject
    | NetworkxGraph
    | PathLike
    | DataFrame
    | ProtobufMessage
    | Iterable[
        JsonObject
        | NetworkxGraph
        | ProtobufMessage
        | PathLike
        | DataFrame
        | Iterable[Keynet]
        | Entry
    ]
)
#: A JSON form, a networkx graph, a file, or None for an empty graph.
GraphInput = JsonObject | NetworkxGraph | PathLike | None
#: Text, the path of a file, or any number of them.
DefinitionSource = PathLike | Iterable[PathLike]
#: A template's arguments: one mapping or table, or any number of them.
Rows = PathLike | Mapping[str, object] | Iterable[PathLike | Mapping[str, object]]
#: A native ontology as a dictionary, or one file or several in any of the formats.
OntologySource = Mapping[str, object] | PathLike | Sequence[PathLike]
#: A form, its list of vertices, a vertex, and that vertex's keys.
_FORM_DEPTH = 4
#: How messages name a frame.
_FRAME_NAME = re.compile(r"<frame(?: [0-9]+)?>")


def _is_frame(labels: object) -> TypeGuard[DataFrame]:
    kind = type(labels)
    is_arrow = hasattr(kind, "column_names") and hasattr(kind, "to_pylist")
    return is_arrow or hasattr(kind, "itertuples") or hasattr(kind, "get_columns")


def _is_networkx(graph: object) -> TypeGuard[Any]:
    return hasattr(graph, "is_multigraph")


def _is_message(given: object) -> bool:
    """Whether it is a protobuf message of the phenopacket schema."""
    descriptor = getattr(given, "DESCRIPTOR", None)
    return getattr(descriptor, "full_name", "").startswith("org.phenopackets.")


def _message_as_json(message: object) -> JsonObject:
    """Whoever has such a message has protobuf, which Keynet does not depend on."""
    return dict(import_module("google.protobuf.json_format").MessageToDict(message))


def as_names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def as_query(query: QueryInput) -> tuple[Any, Callable[[InputError], InputError]]:
    """The JSON form, not yet checked, and how to show which part of the query an error blames."""
    if isinstance(query, dict):
        if "vertices" not in query and WORDS not in query and is_phenopacket(query):
            return _phenopacket_query(query), locate
        is_plain = is_builtin(query, _FORM_DEPTH)
        return query if is_plain else without_numpy(query, _FORM_DEPTH), locate
    if isinstance(query, str):
        from keynet.graph.notation import parse

        if not query.isascii() and any("\ud800" <= each <= "\udfff" for each in query):
            raise InputError("the query is not valid Unicode", "Check the terminal's encoding.")
        parsed = parse(query)
        return parsed.graph, parsed.point
    if isinstance(query, os.PathLike):
        return as_query(_only_query(Path(query)))
    if _is_message(query):
        return _phenopacket_query(_message_as_json(query)), locate
    return Keynet.from_networkx(query) if _is_networkx(query) else query, locate


def _phenopacket_query(document: JsonObject) -> JsonObject:
    from keynet.client.readers.annotations.phenopackets import phenopacket_query

    return phenopacket_query(document)


def _only_query(path: Path) -> JsonObject:
    found = [each.label for each in islice(LabelFile(path).queries(), 2)]
    if len(found) != 1 or not isinstance(found[0], dict):
        hint = "Give several to `search_many`, or to `keynet search --queries`."
        raise InputError("the file does not hold just one query", hint, source=str(path))
    return found[0]


def as_graph(
    graph: GraphInput, implying: bool, options: GraphFileOptions, report: ReadReport
) -> Graph:
    """A file that is read with these options, a JSON form, a networkx graph, or None."""
    if isinstance(graph, str | os.PathLike):
        from keynet.client.readers.graphs import read_graph

        return read_graph(Path(graph), report=report, **options)
    if options:
        raise InputError(f"{next(iter(options))} is an option for reading a file")
    try:
        form = _unranked(graph) if _is_networkx(graph) else graph
        form = form if is_builtin(form, _FORM_DEPTH) else without_numpy(form, _FORM_DEPTH)
        claims = without_denials(form, tally := DenialTally())
        tally.note(None, report)
        return Graph.empty() if graph is None else Graph.from_form(claims, implying)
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
    """A file's or a frame's labels. `Engine.add` takes it whole, and names lines in its errors."""

    def __init__(
        self,
        path: PathLike | DataFrame,
        progress: Callable[[int], None] | None = None,
        **options: Unpack[LabelFileOptions],
    ) -> None:
        self._source = path if _is_frame(path) else Path(cast(PathLike, path))
        self._options, self._progress = ReadOptions(**options), progress
        #: Once it has been added: the files in it that also held rules.
        self.rule_sources: list[str] = []

    def entries(
        self,
        call: Caller | None = None,
        extend: bool = False,
        number: int = 1,
        report: ReadReport | None = None,
        marker: SourceMarker | None = None,
    ) -> Iterator[Entry]:
        """With `call`, readers can ask the engine what a word means. `number` names a frame."""
        from keynet.client import readers

        options = replace(self._options, call=call, extend=extend, report=report or ReadReport())
        if not isinstance(self._source, Path):
            from keynet.client.readers.tables import read_frame

            name = "<frame>" if number == 1 else f"<frame {number}>"
            options.report.begin_file(name, "frame")
            try:
                yield from read_frame(self._source, name, options)
            except InputError as error:
                raise naming_rows(error) from None
            options.report.reading = None
            return
        entries = readers.read_labels(self._source, options, self._progress)
        if marker:
            entries = marker.of_files(self._source, options, entries)
        for entry in entries:
            if type(entry) is DefinitionsEntry:
                self.rule_sources.append(str(entry.source))
            yield entry
        options.report.reading = None

    def queries(self) -> Iterator[LabelEntry]:
        """Its records as queries. One that cannot be a query has None for its JSON form."""
        file = copy(self)
        file._options = replace(self._options, is_query=True)
        for entry in file.entries():
            is_label = isinstance(entry, LabelEntry)
            yield (
                cast(LabelEntry, entry) if is_label else LabelEntry(None, entry.source, entry.line)
            )

    def __iter__(self) -> Iterator[Keynet]:
        for entry in (each for each in self.entries() if isinstance(each, LabelEntry)):
            if not isinstance(entry.label, dict):
                raise InputError("a label is a JSON object", source=entry.source, line=entry.line)
            yield Keynet(entry.label)


def row_place(source: str | None, line: int | None) -> tuple[str | None, int | None]:
    """A place in a frame is its row by position, as `iloc` has it, and not a line."""
    if line and _FRAME_NAME.fullmatch(source or ""):
        return f"{source}, row {line - 1} (from 0)", None
    return source, line


def naming_rows(error: InputError) -> InputError:
    """Reword the faults that are in frames."""
    for each in (error, *error.further):
        if _FRAME_NAME.fullmatch(each.source or ""):
            each.source, each.line = row_place(each.source, each.line)
            if "--column" in (each.mend or "") and "read_labels" not in str(each.mend):
                each.mend = f"{each.mend} In Python: read_labels(frame, columns={{ROLE: HEADER}})."
    return error


def read_labels(
    path: PathLike | DataFrame,
    *,
    progress: Callable[[int], None] | None = None,
    **options: Unpack[LabelFileOptions],
) -> LabelFile:
    """The labels in a file of any format, or in a frame. The options are `keynet add`'s flags.

    `progress` is told now and then how many more bytes have been read.
    """
    return LabelFile(path, progress, **options)


class OneLabel(Iterator[Entry]):
    """An entry that is in memory, so that taking it needs no thread."""

    def __init__(self, label: JsonObject) -> None:
        self._entries = iter([LabelEntry(label, "label 1")])

    def __next__(self) -> Entry:
        return next(self._entries)


def as_entries(
    labels: Labels,
    call: Caller | None = None,
    extend: bool = False,
    report: ReadReport | None = None,
    marker: SourceMarker | None = None,
) -> Iterator[Entry]:
    """With `call`, readers can ask the engine what a word means. `marker` says the sources."""
    if marker and marker.name is not None:
        named = marker.entry(LabelSource(marker.name))
        return chain([named], _entries(labels, call, extend, report, None))
    only = labels[0] if isinstance(labels, list) and len(labels) == 1 else labels
    if isinstance(only, dict) and not is_phenopacket(only):
        return OneLabel(only)
    return _entries(labels, call, extend, report, marker)


def _entries(
    labels: Labels,
    call: Caller | None,
    extend: bool,
    report: ReadReport | None,
    marker: SourceMarker | None,
) -> Iterator[Entry]:
    given: Iterable[object]
    if (
        isinstance(labels, dict | str | os.PathLike | LabelFile)
        or _is_networkx(labels)
        or _is_frame(labels)
        or _is_message(labels)
    ):
        given = [labels]
    elif isinstance(labels, Iterable):
        given = labels
    else:
        raise InputError(
            f"cannot add a {type(labels).__name__}", "Give labels, or files or frames of them."
        )
    for number, label in enumerate(given, 1):
        if isinstance(label, Entry):
            yield label
        elif isinstance(label, dict) and ("vertices" in label or not is_phenopacket(label)):
            yield LabelEntry(label, f"label {number}")
        elif isinstance(label, dict) or _is_message(label):
            from keynet.client.readers.annotations.phenopackets import phenopacket_entries

            document = label if isinstance(label, dict) else _message_as_json(label)
            options = ReadOptions(call=call, report=report or ReadReport())
            yield from phenopacket_entries(document, None, f"label {number}", None, options)
        elif isinstance(label, LabelFile):
            yield from label.entries(call, extend, number, report, marker)
        elif isinstance(label, str | os.PathLike) or _is_frame(label):
            yield from LabelFile(label).entries(call, extend, number, report, marker)
        elif _is_networkx(label):
            yield _networkx_entry(label, f"label {number}")
        else:
            yield LabelEntry(label, f"label {number}")


def _networkx_entry(graph: Any, source: str) -> LabelEntry:
    try:
        return LabelEntry(Keynet.from_networkx(graph), source, fallback_type=FALLBACK_TYPE)
    except InputError as error:
        raise error.at(source) from None


def as_definitions(
    sources: DefinitionSource, append: bool, encoding: str | None, call: Caller
) -> Iterator[Entry]:
    for source in [sources] if isinstance(sources, str | os.PathLike) else sources:
        if isinstance(source, str):
            yield DefinitionsEntry(source, append)
        else:
            from keynet.client.readers.definitions import read_definitions

            yield from read_definitions(Path(source), encoding, append, call)
