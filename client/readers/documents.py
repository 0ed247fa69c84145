"""Labels in JSON Lines, JSON and YAML, in the native form or in one that is known by its keys.

Those are node-link graphs, KGX, phenopackets, SSSOM and GO-CAM models.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from keynet.client.readers.annotations import signatures
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.holding import joined
from keynet.files.json_values import JsonObject, check_record, json_items, load_json
from keynet.fragments.kernel import PlainScanner
from keynet.graph.entry import (
    FALLBACK_TYPE,
    Entry,
    LabelEntry,
    UnparsedEntry,
)
from keynet.graph.form import id_if_any
from keynet.graph.nodelink import DEFAULT_RELATION, from_node_link, is_node_link
from keynet.limits import MAX_GRAPH_EDGES, MAX_LABEL_BYTES

_OPENS_A_DOCUMENT = re.compile(r"\[\s*\{|\{[ \t]*\n")
_OPENS_LINES = re.compile(r"\{.*\}[ \t]*\n+\{")
_LEADING_ID = re.compile(r'\{\s*"id"\s*:\s*"([^"\\]+)"\s*,')
#: An object that is neither a member of a list nor the value of a key.
_ANOTHER_RECORD = re.compile(r'[^\s\[,:]\s*\{\s*"')


def read_json_lines(source: Source, options: ReadSettings) -> Iterator[Entry]:
    if _OPENS_A_DOCUMENT.match(source.opening()) or _is_kgx(source):
        yield from _read_values(source, options)
        return
    name, count, is_plain = source.name, 0, PlainScanner().accepts
    #: A line that is no JSON, and its id if that shows. It is reported once another line follows.
    broken: tuple[InputError, str | None] | None = None
    for number, line in source.lines(is_held=options.is_graph):
        if (line := line.strip()) and not line.startswith(("#", "//")):
            count += 1
            if broken:
                options.report.bad_record(*broken)
                broken = None
            try:
                if len(line) > MAX_LABEL_BYTES and not options.is_graph:
                    check_record(line, name, number)
                if is_plain(line):
                    yield UnparsedEntry(None, name, number, line)
                elif converted := _converted(
                    value := load_json(line, name, number), source, number, count, options
                ):
                    yield from converted
                else:
                    yield LabelEntry(value, name, number, line)
            except InputError as error:
                if not options.report.skips_bad:
                    raise
                broken = error, _leading_id(line)
    if broken:  # The file may be cut short here, and then any number of records are missing.
        options.report.bad_record(broken[0])


def _leading_id(line: str) -> str | None:
    """The id that a malformed line opens with, unless it may be two records run together."""
    found = _LEADING_ID.match(line)
    return found[1] if found and not _ANOTHER_RECORD.search(line) else None


def read_json(source: Source, options: ReadSettings) -> Iterator[Entry]:
    if _OPENS_LINES.match(source.opening()):
        return read_json_lines(source, options)
    return _read_values(source, options)


def _is_kgx(source: Source) -> bool:
    """Whether the file may be one graph of KGX, which is cut into labels if it is large."""
    opening = source.opening()
    return signatures.opens_as_kgx_document(opening) and not _OPENS_LINES.match(opening)


def _read_values(source: Source, options: ReadSettings) -> Iterator[Entry]:
    is_whole = options.is_graph or _is_kgx(source)
    texts: str | Iterator[str] = source.texts(is_held=is_whole)
    if is_whole:
        from keynet.files.json_lists import with_short_lists

        texts = joined(
            with_short_lists(texts, MAX_GRAPH_EDGES, source.name), source.name, source.size
        )
    return _entries(json_items(texts, source.name, are_labels=not is_whole), source, options)


def read_yaml(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.files.yaml_values import yaml_items

    texts = source.texts(is_held=options.is_graph)
    return _entries(
        yaml_items(texts, source.name, are_labels=not options.is_graph), source, options
    )


def _entries(
    items: Iterable[tuple[int, Any]], source: Source, options: ReadSettings
) -> Iterator[Entry]:
    for count, (line, value) in enumerate(items, 1):
        yield from _converted(value, source, line, count, options) or [
            LabelEntry(value, source.name, line)
        ]


def _converted(
    value: object, source: Source, line: int, count: int, options: ReadSettings
) -> Iterator[Entry] | None:
    """The labels of the file's `count`th value. None if that can only be in the native form."""
    if not isinstance(value, dict) or "vertices" in value:
        return None
    default_id = source.stem and (source.stem if count == 1 else f"{source.stem}-{count}")
    if signatures.is_kgx_document(graph := signatures.trapi_graph(value) or value):
        from keynet.client.readers.annotations.kgx import read_kgx_document

        label_id = str(value.get("id") or default_id or "") or None
        return read_kgx_document(graph, label_id, source, line, options)
    if is_node_link(value):
        return _node_link_entries(value, default_id, source, line, options)
    if signatures.is_phenopacket(value):
        from keynet.client.readers.annotations.phenopackets import phenopacket_entries

        return phenopacket_entries(value, default_id, source.name, line, options)
    if signatures.is_sssom_document(value):
        from keynet.client.readers.annotations.mappings import read_sssom_document

        return read_sssom_document(value, source, line, options)
    if signatures.is_go_cam(value):
        from keynet.client.readers.annotations.go_cam import go_cam_entries

        return go_cam_entries(value, default_id, source.name, line, options)
    return None


def _node_link_entries(
    graph: JsonObject, default_id: str | None, source: Source, line: int, options: ReadSettings
) -> Iterator[Entry]:
    try:
        label = from_node_link(graph, options.relation or DEFAULT_RELATION)
    except InputError as error:
        label_id = id_if_any(graph.get("graph")) or id_if_any(graph)
        options.report.bad_record(error.at(source.name, line), label_id)
        return
    if "id" not in label and default_id:
        label["id"] = default_id
    yield LabelEntry(label, source.name, line, fallback_type=FALLBACK_TYPE)
