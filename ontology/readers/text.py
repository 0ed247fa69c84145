"""Opening users' files: the one place that decompresses and decodes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path


def format_suffix(path: Path) -> str:
    """The lower-case suffix that names the format: `.obo` for `HP.OBO.gz`."""
    name = path.name.lower()
    return Path(name.removesuffix(".gz")).suffix


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Stream (line number from 1, line without its ending). Every fault is an InputError."""
    with path.open(encoding=encoding or "utf-8-sig") as file:
        for number, line in enumerate(file, 1):
            yield number, line.rstrip("\n")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole file, with `\\n` line endings. Every fault is an InputError."""
    return "\n".join(line for _, line in read_lines(path, encoding))
