"""One file to be read, whether it lies on disk, in an archive or in a pipe."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO

from keynet.files import holding, text

#: Called with the number of bytes that have been read since the last call.
ByteProgress = Callable[[int], None]
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")


@dataclass
class Source:
    """Its content can be taken once, by one of `texts`, `lines`, `text` and `file`."""

    #: How messages name it.
    name: str
    #: Its path below the folder or archive that was given, or else its file name.
    path: PurePath
    blocks: Iterator[bytes]
    encoding: str | None
    #: The stored size in bytes, or 0 for a pipe.
    size: int = 0
    is_in_archive: bool = False
    #: Of the stored bytes that the blocks come from, if they may be compressed.
    meter: holding.Meter | None = None

    @property
    def stem(self) -> str | None:
        """The id of a label that has no other. A pipe has no name that could serve."""
        if not self.size:
            return None
        return re.sub(r"(?i)\.\w+(\.gz|\.xz|\.bz2)?$", "", self.path.as_posix())

    def head(self) -> bytes:
        """The opening bytes, which stay unread."""
        head, self.blocks = text.peek(self.blocks, 4096)
        return head

    def opening(self) -> str:
        """The opening text, without leading space, for telling formats apart."""
        head = self.head()[:4096].replace(b"\0", b"").replace(b"\r", b"\n")
        return head.decode("ascii", "ignore").lstrip()

    def follow_xml_declaration(self) -> None:
        """Take the encoding that XML declares, unless the user has named one."""
        if declared := _XML_ENCODING.match(self.head()):
            self.encoding = self.encoding or declared[1].decode()

    def texts(self, *, is_held: bool) -> Iterator[str]:
        """Blocks of text. `is_held` says that the reader keeps all that they say in memory."""
        texts = text.decode(self.blocks, self.name, self.encoding)
        return holding.held(texts, self.name, self.meter) if is_held else texts

    def lines(self, *, is_held: bool) -> Iterator[tuple[int, str]]:
        return text.split_lines(self.texts(is_held=is_held), self.name)

    def text(self, most: int) -> str:
        """The whole text, of up to `most` characters."""
        texts = holding.at_most(self.texts(is_held=True), most, holding.too_long(most, self.name))
        return holding.joined(texts, self.name)

    def file(self) -> IO[bytes]:
        """The bytes, in a temporary file that the caller closes."""
        return holding.spooled(self.blocks, self.name, self.size)


def open_source(path: Path, encoding: str | None, progress: ByteProgress | None) -> Source:
    meter = holding.Meter()

    def count(size: int) -> None:
        meter.count(size)
        if progress:
            progress(size)

    blocks, size = text.read_blocks(path, count), text.stored_size(path)
    return Source(text.source_name(path), PurePath(path.name), blocks, encoding, size, meter=meter)
