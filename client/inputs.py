"""What callers may pass as a query, as labels, and as an ontology."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keynet.errors import InputError
from keynet.graph.columns import ARC, Graph
from keynet.graph.entry import Entry, LabelEntry
from keynet.graph.form import locate
from keynet.graph.keynet import Keynet

if TYPE_CHECKING:
    from keynet.client.readers.lexicon import Caller
    from keynet.ontology.document import Document, Known

PathLike = str | os.PathLike[str]
#: A native ontology as a dictionary, or one file or several in any of the formats.
OntologySource = Mapping[str, Any] | PathLike | Sequence[PathLike]


def _is_networkx(graph: object) -> bool:
    return hasattr(graph, "is_multigraph")


def as_query(query: Any) -> tuple[Any, Callable[[InputError], InputError]]:
    """The JSON form, and how to show which part of the query an error blames."""
    if isinstance(query, dict):
        return query, locate
    if isinstance(query, str):
        from keynet.graph.notation import parse

        if not query.isascii() and any("\ud800" <= each <= "\udfff" for each in query):
            raise InputError("the query is not valid Unicode", "Check the terminal's encoding.")
        parsed = parse(query)
        return parsed.graph, parsed.point
    return Keynet.from_networkx(query) if _is_networkx(query) else query, locate


def as_graph(graph: Any, implying: bool, options: dict[str, Any]) -> Graph:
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


def _unranked(graph: Any) -> dict[str, Any]:
    """A node's id stays within the graph, unless the node has a type or an instance."""
    from keynet.graph.nodelink import from_networkx

    graph = graph.copy()
    for _, keys in graph.nodes(data=True):
        if "type" not in keys:
            keys.setdefault("instance", None)
    return from_networkx(graph, ARC)


class LabelFile:
    """A file's labels. `Engine.add` takes it whole, and then names lines in its errors."""

    def __init__(self, path: PathLike, **options: Any) -> None:
        from keynet.client import readers

        self._read = partial(readers.read_labels, Path(path))
        self._options = readers.ReadOptions(**options)

    def _entries(self, call: Caller | None = None) -> Iterator[Entry]:
        return self._read(replace(self._options, call=call))

    def __iter__(self) -> Iterator[Keynet]:
        for entry in (each for each in self._entries() if isinstance(each, LabelEntry)):
            if not isinstance(entry.label, dict):
                raise InputError("a label is a JSON object", source=entry.source, line=entry.line)
            yield Keynet(entry.label)


def read_labels(path: PathLike, **options: Any) -> Iterable[Keynet]:
    """The labels in a file of any format. The options are `keynet add`'s flags for reading."""
    return LabelFile(path, **options)


def as_entries(labels: Any, call: Caller | None = None) -> Iterator[Entry]:
    """One label or file, or any number of them. With `call`, readers can ask the engine."""
    single = isinstance(labels, dict | str | os.PathLike | LabelFile) or _is_networkx(labels)
    if not (single or isinstance(labels, Iterable)):
        raise InputError(f"cannot add a {type(labels).__name__}", "Give labels, or files of them.")
    for number, label in enumerate([labels] if single else labels, 1):
        if isinstance(label, Entry):
            yield label
        elif isinstance(label, str | os.PathLike | LabelFile):
            yield from (label if isinstance(label, LabelFile) else LabelFile(label))._entries(call)
        else:
            graph = Keynet.from_networkx(label) if _is_networkx(label) else label
            yield LabelEntry(graph, f"label {number}")


def as_document(source: OntologySource, encoding: str | None, known: Known | None) -> Document:
    from keynet.ontology.readers import from_native, read_ontology

    if isinstance(source, Mapping):
        return from_native(source, known=known)
    paths = [source] if isinstance(source, str | os.PathLike) else source
    return read_ontology([Path(path) for path in paths], encoding=encoding, known=known)
