"""Files of definitions, and of one pattern."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from keynet.graph.entry import Entry
from keynet.ontology.readers.text import read_text, source_name


def read_definitions(path: Path, encoding: str | None, append: bool) -> Iterator[Entry]:
    yield Entry((read_text(path, encoding), append), source_name(path), kind="definitions")


def read_question(path: Path, encoding: str | None) -> dict[str, str]:
    """Arguments for `Engine.match` or `Engine.modify`."""
    return {"pattern": read_text(path, encoding)}
