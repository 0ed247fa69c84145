"""The entries of a write, as the msgpack rows that a client uploads to the registrar.

A row is the content, its source and line, a label's fallback type and lines, and for anything but
a label its kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO

import msgpack

from keynet.errors import InputError
from keynet.files.json_values import load_json
from keynet.graph.columns import Graph
from keynet.graph.entry import DefinitionsEntry, Entry, GraphEntry, LabelEntry, RelationsEntry
from keynet.suggestions import quoted


def pack(entry: Entry) -> bytes:
    source = entry.source and entry.source.encode(errors="replace").decode()
    content: object
    match entry:
        case LabelEntry():
            place = source, entry.line, entry.fallback_type, entry.lines
            return msgpack.packb((entry.encoded(), *place))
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
    file.seek(0)
    rows = msgpack.Unpacker(file, max_buffer_size=0)
    for content, source, line, fallback_type, lines, *kind in rows:
        if kind:
            yield _other_entry(kind[0], content, source, line)
            continue
        try:
            text = content.decode()
        except UnicodeDecodeError:
            raise InputError("the label is not UTF-8", source=source, line=line) from None
        label = load_json(text, source, line or 1)
        yield LabelEntry(label, source, line, text, fallback_type, lines)


def _other_entry(kind: str, content: object, source: str | None, line: int | None) -> Entry:
    match kind, content:
        case "graph", [str(name), dict(vertices), dict(edges), bool(append)]:
            return GraphEntry(name, Graph(vertices, edges), append, source, line)
        case "definitions" | "restored definitions", [str(text), bool(append)]:
            return DefinitionsEntry(text, append, source, line, kind != "definitions")
        case "relations", dict(relations):
            return RelationsEntry(relations, source, line)
    raise InputError(f"this engine cannot store such {quoted(kind)}", source=source, line=line)
