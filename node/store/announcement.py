"""How a reader learns, with no system call, that nothing has been written.

A small file, which every process maps, holds the log position that the latest writer was about to
commit. The writer stores it under SQLite's write lock, just before the commit. So a reader that is
at that position has every write that has returned. Any other reader asks SQLite, which makes a
crash or a failed commit slow until the next write, but never stale.

The file also holds the position of the latest commit, until SQLite's write-ahead log has been
emptied into the database. After a crash SQLite takes damage in that log for its end, and a log that
was deleted for an empty one. This is how such a loss is noticed.
"""

from __future__ import annotations

import mmap
import os
import struct
from contextlib import suppress
from pathlib import Path

from keynet.node.store import database

FILE_NAME = "position"
#: The announced position, the committed one, and the complement of that as a check.
_WORDS = struct.Struct("3q")
#: A position that no repository is ever at.
_UNKNOWN = -2


def unshared() -> memoryview:
    """Words that no other process sees, for a reader that must always ask SQLite."""
    return memoryview(bytearray(_WORDS.pack(_UNKNOWN, 0, 0))).cast("q")


def shared(directory: Path, position: int) -> memoryview:
    """The directory's words, the announced one first; or `unshared()` if they cannot be mapped.

    A new file starts at `position`, which the caller has just read. Of several processes that
    start one, the first to append wins, and no writer can have come before that one.
    """
    with suppress(OSError, ValueError), (directory / FILE_NAME).open("a+b", buffering=0) as file:
        if os.fstat(file.fileno()).st_size < _WORDS.size:
            file.write(_WORDS.pack(position, 0, 0))
            like = (directory / database.FILE_NAME).stat()
            with suppress(OSError):  # whoever may write to the repository must be able to announce
                os.fchmod(file.fileno(), like.st_mode & 0o666)
                os.fchown(file.fileno(), like.st_uid, like.st_gid)
        return memoryview(mmap.mmap(file.fileno(), _WORDS.size)).cast("q")
    return unshared()


def set_committed(words: memoryview, position: int) -> None:
    words[1], words[2] = position, ~position


def committed(directory: Path) -> int:
    """A position that the repository has certainly reached."""
    with suppress(OSError, struct.error):
        _, position, complement = _WORDS.unpack_from((directory / FILE_NAME).read_bytes())
        if position == ~complement:
            return int(position)
    return 0
