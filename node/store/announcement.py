"""How a reader learns, with no system call, that nothing has been written.

A small file, which every process maps, holds the log position that the latest writer was about to
commit. The writer stores it under SQLite's write lock, just before the commit. So a reader that is
at that position has every write that has returned. Any other reader asks SQLite, which makes a
crash or a failed commit slow until the next write, but never stale.
"""

from __future__ import annotations

import mmap
import os
import struct
from contextlib import suppress
from pathlib import Path

from keynet.node.store import database

FILE_NAME = "position"
_WORD = struct.Struct("q")
#: A position that no repository is ever at.
_UNKNOWN = -2


def unshared() -> memoryview:
    """A word that no other process sees, for a reader that must always ask SQLite."""
    return memoryview(bytearray(_WORD.pack(_UNKNOWN))).cast("q")


def shared(directory: Path, position: int) -> memoryview:
    """The directory's word, as an array of one; or `unshared()` if it cannot be mapped.

    A new file starts at `position`, which the caller has just read. Of several processes that
    start one, the first to append wins, and no writer can have come before that one.
    """
    with suppress(OSError, ValueError), (directory / FILE_NAME).open("a+b", buffering=0) as file:
        if os.fstat(file.fileno()).st_size < _WORD.size:
            file.write(_WORD.pack(position))
            like = (directory / database.FILE_NAME).stat()
            with suppress(OSError):  # whoever may write to the repository must be able to announce
                os.fchmod(file.fileno(), like.st_mode & 0o666)
                os.fchown(file.fileno(), like.st_uid, like.st_gid)
        return memoryview(mmap.mmap(file.fileno(), _WORD.size)).cast("q")
    return unshared()
