"""Opening users' files: the one place that decompresses and decodes.

A file passes through as blocks: of stored bytes, of plain bytes, of text, and last as lines. No
stage seeks or holds more than a block, so pipes work and a limit is met before memory is spent.
"""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING

from keynet.errors import InputError
from keynet.files.holding import Meter, held, joined
from keynet.limits import MAX_LINE_BYTES

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BLOCK_BYTES = 2**16
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
}
#: A byte-order mark, or else the zero bytes of a first letter. UTF-32 opens as UTF-16 does.
_MARKS = {
    rb"\xef\xbb\xbf": "utf-8",
    rb"\xff\xfe\0\0|[^\0].\0\0": "utf-32-le",
    rb"\0\0\xfe\xff|\0\0.[^\0]": "utf-32-be",
    rb"\xff\xfe|[^\0]\0": "utf-16-le",
    rb"\xfe\xff|\0[^\0]": "utf-16-be",
}


def format_suffix(path: PurePath) -> str:
    """The lower-case suffix that names the format: `.obo` for `HP.OBO.gz`."""
    return PurePath(re.sub(r"\.(gz|xz|bz2)$", "", path.name.lower())).suffix


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Stream (line number from 1, line without its ending). Every fault is an InputError."""
    source = source_name(path)
    return split_lines(decode(read_blocks(path), source, encoding), source)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole file, with `\\n` line endings. Every fault is an InputError."""
    return joined(read_held(path, encoding), source_name(path), stored_size(path))


def read_held(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Blocks of text, for a reader that keeps what they say in memory."""
    source, meter = source_name(path), Meter()
    return held(decode(read_blocks(path, meter.count), source, encoding), source, meter)


def source_name(path: Path) -> str:
    """How messages name the file."""
    return "standard input" if str(path) == "-" else str(path)


def stored_size(path: Path) -> int:
    """The file's size, or 0 where it cannot be known in advance."""
    try:
        return path.stat().st_size
    except OSError:
        return 0


def read_blocks(path: Path, progress: Callable[[int], None] | None = None) -> Iterator[bytes]:
    """The file's bytes, decompressed. `progress` hears of each block of stored bytes."""
    return decompress(_stored_blocks(path, progress), source_name(path))


def _stored_blocks(path: Path, progress: Callable[[int], None] | None) -> Iterator[bytes]:
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            while block := getattr(file, "read1", file.read)(BLOCK_BYTES):
                if progress:
                    progress(len(block))
                yield block
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the path.", source=str(path)) from None
    except IsADirectoryError:
        raise InputError("this is a folder", "Name a file in it.", source=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=source_name(path)) from None


def peek(blocks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` opening bytes, if there are as many, and the blocks from their start."""
    head = b""
    while len(head) < size and (block := next(blocks, b"")):
        head += block
    return head, chain([head] if head else [], blocks)


class BlockFile(io.RawIOBase):
    """Blocks as a file, for libraries that want one."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        target = memoryview(buffer)
        rest = self._rest or memoryview(next(self._blocks, b""))
        size = min(len(target), len(rest))
        target[:size], self._rest = rest[:size], rest[size:]
        return size


def decompress(blocks: Iterator[bytes], source: str) -> Iterator[bytes]:
    """Undo gzip, xz or bzip2, known by their opening bytes. Anything else passes as it is."""
    head, blocks = peek(blocks, 10)
    opener = next(
        (opener for magic, opener in _COMPRESSIONS.items() if re.match(magic, head)), None
    )
    if opener is None:
        yield from blocks
        return
    try:
        with opener(io.BufferedReader(BlockFile(blocks))) as file:
            while block := file.read(BLOCK_BYTES):
                yield block
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        fault = "cut short" if isinstance(error, EOFError) else "damaged"
        hint = "Download or copy it again."
        raise InputError(f"the compressed file is {fault}", hint, source=source) from None


def decode(blocks: Iterator[bytes], source: str, encoding: str | None = None) -> Iterator[str]:
    """Blocks of text with `\\n` line endings. What the file marks outranks `encoding`."""
    head, blocks = peek(blocks, 4)
    marked = (name for mark, name in _MARKS.items() if re.match(mark, head, re.DOTALL))
    encoding = next(marked, encoding or "utf-8")
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        hint = "Give --encoding a name such as utf-8, cp1252, latin-1 or shift_jis."
        raise InputError(f"there is no encoding named {encoding!r}", hint) from None
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    line, last = 1, "\n"
    for block in chain(blocks, [b""]):
        try:
            text = newlines.decode(decoder.decode(block, not block), not block)
        except UnicodeError as error:
            before, found = "", "the text"
            if isinstance(error, UnicodeDecodeError):
                before = error.object[: error.start].decode(encoding, "replace")
                found = f"the byte 0x{error.object[error.start]:02X}"
            raise InputError(
                f"{found} is not valid {encoding.upper()}",
                "Name the file's encoding, such as --encoding cp1252, or save it as UTF-8.",
                source=source,
                line=line + newlines.decode(before, True).count("\n"),
            ) from None
        if "\0" in text:
            hint = "If it is text, name its encoding with --encoding."
            line += text.count("\n", 0, text.index("\0"))
            raise InputError("a zero byte shows that this is not text", hint).at(source, line)
        line += text.count("\n")
        # Files that were joined have marks at the starts of lines. Within a line one is data.
        if "\ufeff" in text:
            text = re.sub("\n\ufeff+", "\n", last + text)[1:]
        last = text[-1:] or last
        yield text.replace("\x1a", "") if "\x1a" in text else text  # DOS ends a file with Ctrl-Z


def split_lines(texts: Iterable[str], source: str) -> Iterator[tuple[int, str]]:
    """Numbered lines from blocks of text."""
    number, unfinished, size = 1, [], 0
    for text in texts:
        lines = text.split("\n")
        unfinished.append(lines[0])
        size += len(lines[0].encode(errors="replace"))
        if size > MAX_LINE_BYTES:
            message = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
            raise InputError(message, "Put each record on a line of its own.").at(source, number)
        if len(lines) > 1:
            lines[0] = "".join(unfinished)
            unfinished = [lines.pop()]
            size = len(unfinished[0].encode(errors="replace"))
            yield from enumerate(lines, number)
            number += len(lines)
    if size:
        yield number, "".join(unfinished)
