"""One file to be read, whether it lies on disk, in an archive or in a pipe."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

from keynet.files import text

#: Called with the number of bytes that have been read since the last call.
ByteProgress = Callable[[int], None]


@dataclass
class Source:
    """Its content can be taken once, by one of `lines`, `text` and `data`."""

    #: How messages name it.
    name: str
    #: Its path below the folder or archive that was given, or else its file name.
    path: PurePath
    blocks: Iterator[bytes]
    encoding: str | None
    #: The stored size in bytes, or 0 for a pipe.
    size: int = 0
    is_in_archive: bool = False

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

    def lines(self) -> Iterator[tuple[int, str]]:
        return text.split_lines(text.decode(self.blocks, self.name, self.encoding), self.name)

    def text(self) -> str:
        texts = text.decode(self.blocks, self.name, self.encoding)
        return "".join(text.bounded(texts, self.name, self.size))

    def data(self) -> bytes:
        return b"".join(text.bounded(self.blocks, self.name, self.size))


def open_source(path: Path, encoding: str | None, progress: ByteProgress | None) -> Source:
    blocks = text.read_blocks(path, progress)
    size = text.stored_size(path)
    return Source(text.source_name(path), PurePath(path.name), blocks, encoding, size)
