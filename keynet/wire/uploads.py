"""The entries of a write, as the msgpack rows that a client uploads to the registrar.

A row is the content, its source and line, a label's fallback type and lines, and for anything but
a label its kind. A format's terms and a source follow an empty row of relations, which any engine
can take.
"""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any

import msgpack
import msgspec

from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.files.json_values import load_json
from keynet.graph.columns import Graph
from keynet.graph.entry import (
    DefinitionsEntry,
    Entry,
    FormatTermsEntry,
    GraphEntry,
    LabelEntry,
    RelationsEntry,
    SkippedEntry,
    SourceEntry,
)
from keynet.graph.sources import Claim
from keynet.limits import MAX_GRAPH_BYTES, MAX_GRAPH_EDGES, MAX_LABEL_BYTES, MAX_RECORD_CHARS
from keynet.suggestions import quoted

#: An array of six, whose first member is an array of four.
_GRAPH_OPENING = b"\x96\x94"


def pack(entry: Entry) -> bytes:
    source = entry.source and entry.source.encode(errors="replace").decode()
    content: object
    match entry:
        case LabelEntry():
            place = source, entry.line, entry.fallback_type, entry.lines
            return msgpack.packb((entry.encoded(), *place))
        case FormatTermsEntry(types, relations):
            return msgpack.packb(({}, source, None, None, None, "relations", types, relations))
        case SourceEntry(claims, source_kind):
            return msgpack.packb(({}, None, None, None, None, "relations", source_kind, claims))
        case SkippedEntry(label_id):
            kind, content = "skipped", label_id and label_id.encode(errors="replace").decode()
        case GraphEntry():
            kind, content = "graph", (entry.name, *entry.graph, entry.append)
        case DefinitionsEntry():
            kind = "restored definitions" if entry.is_restored else "definitions"
            content = entry.text, entry.append
        case RelationsEntry():
            kind, content = "relations", entry.relations
    try:
        return msgpack.packb((content, source, entry.line, None, None, kind))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {kind} cannot be sent: {error}", source=source) from None


def unpack(file: IO[bytes]) -> Iterator[Entry]:
    """The entries in a file of rows, from its start."""
    for content, source, line, fallback_type, lines, *kind in _rows(file):
        if kind:
            yield _other_entry(kind, content, source, line)
            continue
        if len(content) > MAX_LABEL_BYTES:
            raise label_too_large().at(source, line)
        try:
            text = content.decode()
        except UnicodeDecodeError:
            raise InputError("the label is not UTF-8", source=source, line=line) from None
        label = load_json(text, source, line or 1)
        yield LabelEntry(label, source, line, text, fallback_type, lines)


def _rows(file: IO[bytes]) -> Iterator[Any]:
    """Only a graph's row may be long, which shows in its first bytes, before it is read whole."""
    start = 0

    def read(size: int) -> bytes:
        if (length := (end := file.tell()) - start) > MAX_RECORD_CHARS:
            file.seek(start)
            if file.read(2) != _GRAPH_OPENING:
                raise label_too_large()
            if length > 2 * MAX_GRAPH_BYTES:  # its names become numbers when it is stored
                message = f"the graph is larger than the limit of {MAX_GRAPH_BYTES:,} bytes"
                raise InputError(message, "Add it in parts, with --append.")
            file.seek(end)
        return file.read(size)

    file.seek(0)
    rows = msgpack.Unpacker(
        SimpleNamespace(read=read), max_buffer_size=0, max_array_len=MAX_GRAPH_EDGES
    )
    try:
        for row in rows:
            start = rows.tell()
            yield row
    except (ValueError, msgpack.UnpackException) as error:
        raise InputError(f"the upload cannot be read: {error}", "Send it again.") from None


def _other_entry(tail: list[Any], content: object, source: str | None, line: int | None) -> Entry:
    kind, *terms = tail
    match kind, content:
        case "graph", [str(name), dict(vertices), dict(edges), bool(append)]:
            return GraphEntry(name, Graph(vertices, edges), append, source, line)
        case "definitions" | "restored definitions", [str(text), bool(append)]:
            return DefinitionsEntry(text, append, source, line, kind != "definitions")
        case "skipped", str() | None:
            return SkippedEntry(content)
        case "relations", {} if len(terms) == 2 and terms[0] in ("file", "table", "gone"):
            return SourceEntry(_claims(terms[1]), terms[0])
        case "relations", dict(relations):
            if len(terms) == 2 and all(isinstance(each, list) for each in terms):
                return FormatTermsEntry(
                    tuple(map(str, terms[0])), tuple(map(str, terms[1])), source
                )
            return RelationsEntry(relations, source, line)
    raise InputError(f"this engine cannot store such {quoted(kind)}", source=source, line=line)


def _claims(given: object) -> tuple[Claim, ...]:
    try:
        claims = msgspec.convert(given, list[Claim])
    except msgspec.ValidationError as error:
        raise InputError(f"the upload's source cannot be read: {error}") from None
    return tuple(sorted({each.source: each for each in claims}.values()))
