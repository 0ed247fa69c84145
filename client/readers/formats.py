"""Telling a file's format, and handing the file to that format's reader."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from keynet.client.readers.documents import read_json_lines
from keynet.client.readers.options import ReadOptions
from keynet.client.readers.source import Progress, open_source
from keynet.entry import Entry

_DEFAULTS = ReadOptions()


def read_labels(
    path: Path, options: ReadOptions = _DEFAULTS, progress: Progress | None = None
) -> Iterator[Entry]:
    """The labels of a file, not yet checked."""
    return read_json_lines(open_source(path, options.encoding, progress), options)
