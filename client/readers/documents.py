"""Labels in JSON Lines, JSON and YAML, in the native form or as node-link graphs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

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
from keynet.graph.nodelink import DEFAULT_RELATION, from_node_link, is_node_link
from keynet.limits import MAX_GRAPH_EDGES, MAX_LABEL_BYTES

_OPENS_A_DOCUMENT = re.compile(r"\[\s*\{|\{[ \t]*\n")
_OPENS_LINES = re.compile(r"\{.*\}[ \t]*\n+\{")


def read_json_lines(source: Source, options: ReadSettings) -> Iterator[Entry]:
    if _OPENS_A_DOCUMENT.match(source.opening()):
        yield from read_json(source, options)
        return
    name, count, is_plain = source.name, 0, PlainScanner().accepts
    for number, line in source.lines(is_held=options.is_graph):
        if (line := line.strip()) and not line.startswith(("#", "//")):
            count += 1
            if len(line) > MAX_LABEL_BYTES and not options.is_graph:
                check_record(line, name, number)
            if is_plain(line):
                yield UnparsedEntry(None, name, number, line)
            elif is_node_link(value := load_json(line, name, number)):
                yield _graph_entry(value, source, number, count, options)
            else:
                yield LabelEntry(value, name, number, line)


def read_json(source: Source, options: ReadSettings) -> Iterator[Entry]:
    if _OPENS_LINES.match(source.opening()):
        return read_json_lines(source, options)
    texts: str | Iterator[str] = source.texts(is_held=options.is_graph)
    if options.is_graph:
        from keynet.files.json_lists import with_short_lists

        texts = joined(
            with_short_lists(texts, MAX_GRAPH_EDGES, source.name), source.name, source.size
        )
    return _entries(
        json_items(texts, source.name, are_labels=not options.is_graph), source, options
    )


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
        if is_node_link(value):
            yield _graph_entry(value, source, line, count, options)
        else:
            yield LabelEntry(value, source.name, line)


def _graph_entry(
    graph: JsonObject, source: Source, line: int, count: int, options: ReadSettings
) -> Entry:
    try:
        label = from_node_link(graph, options.relation or DEFAULT_RELATION)
    except InputError as error:
        raise error.at(source.name, line) from None
    if "id" not in label and source.stem:
        label["id"] = source.stem if count == 1 else f"{source.stem}-{count}"
    return LabelEntry(label, source.name, line, fallback_type=FALLBACK_TYPE)
