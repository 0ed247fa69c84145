"""Labels in JSON Lines, JSON and YAML."""

from __future__ import annotations

from collections.abc import Iterator

from keynet.client.readers.options import ReadOptions
from keynet.client.readers.source import Source
from keynet.entry import Entry
from keynet.ontology.readers.structured import load_json


def read_json_lines(source: Source, options: ReadOptions) -> Iterator[Entry]:
    name = source.name
    for number, line in source.lines():
        if line := line.strip():
            yield Entry(load_json(line, name, number), name, number, line)
