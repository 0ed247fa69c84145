"""Limits on what is held while a file is parsed. Each is met before the memory is spent."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

from keynet.errors import InputError
from keynet.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_EXPANSION,
    MAX_GRAPH_EDGES,
    MAX_LABEL_BYTES,
    MAX_LABEL_EDGES,
    MAX_LABEL_VERTICES,
    UNCHECKED_EXPANSION_BYTES,
)

#: More than this waits in a temporary file until its size is known.
_SPOOLED_BYTES = 16 * 2**20


@dataclass
class Meter:
    """How many bytes of a file, as it is stored, have been read so far."""

    stored: float = 0

    def count(self, size: float) -> None:
        self.stored += size


def label_too_large() -> InputError:
    return InputError(
        f"the label is larger than the limit of {MAX_LABEL_BYTES:,} bytes,"
        f" {MAX_LABEL_VERTICES:,} vertices and {MAX_LABEL_EDGES:,} edges",
        "Split it into smaller ones, or store it with `keynet add-graph`.",
    )


def list_too_long() -> InputError:
    message = f"the graph has more vertices or edges than the limit of {MAX_GRAPH_EDGES:,}"
    return InputError(message, "Cut out the part that you need.")


def check_expansion(size: int, stored: float) -> None:
    """Refuse `size` bytes that are to be held, if they come from far fewer compressed ones."""
    if size > max(UNCHECKED_EXPANSION_BYTES, MAX_EXPANSION * stored):
        raise InputError(
            f"the file unpacks to more than the limit of {MAX_EXPANSION} times its size",
            "If it really is that large, unpack it first.",
        )


def held(texts: Iterable[str], source: str, meter: Meter | None) -> Iterator[str]:
    """Blocks of text whose content will stay in memory. With no `meter`, it was not compressed."""
    size, line = 0, 1
    for text in texts:
        size += len(text)
        try:
            check_expansion(size, meter.stored if meter else size)
        except InputError as error:
            raise error.at(source, line) from None
        line += text.count("\n")
        yield text


def spooled(blocks: Iterable[bytes], source: str, known_size: int = 0) -> IO[bytes]:
    """All the blocks, as a file that is open at its start."""
    file = SpooledTemporaryFile(_SPOOLED_BYTES)  # noqa: SIM115
    try:
        for block in blocks:
            if max(file.tell() + len(block), known_size) > MAX_DOCUMENT_BYTES:
                message = f"the file is larger than the limit of {MAX_DOCUMENT_BYTES >> 20:,} MiB"
                raise InputError(message, "Split it into several files.", source=source)
            file.write(block)
        file.seek(0)
    except BaseException:
        file.close()
        raise
    return file


def joined(texts: Iterable[str], source: str, known_size: int = 0) -> str:
    """The blocks as one text. If a limit stops them, they have taken no memory."""
    with spooled(
        (text.encode(errors="surrogatepass") for text in texts), source, known_size
    ) as file:
        return file.read().decode(errors="surrogatepass")


def too_long(most: int, source: str) -> InputError:
    message = f"the file is longer than the limit of {most:,} characters"
    return InputError(message, "Split it into several files.", source=source)


def at_most(texts: Iterable[str], most: int, error: InputError) -> Iterator[str]:
    """The blocks, until they pass `most` characters. Then `error` is raised, with that line."""
    line = 1
    for text in texts:
        if len(text) > most:
            raise error.at(None, line + text.count("\n", 0, most))
        most, line = most - len(text), line + text.count("\n")
        yield text
