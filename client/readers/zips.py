"""Unpacking a member of a zip archive, or a part of a workbook, in bounded memory."""

from __future__ import annotations

import copy
import zipfile
from collections.abc import Iterator
from functools import partial

from keynet.files.text import BLOCK_BYTES, decompress

#: zipfile bounds only what it inflates. LZMA makes at most about 30 MB of this many bytes.
_LZMA_READ_BYTES = 4_096


def member_blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Iterator[bytes]:
    """The member's content. `name` is how messages name it."""
    is_bzip2 = member.compress_type == zipfile.ZIP_BZIP2 and member.file_size > 0
    if is_bzip2:  # taken as it is stored; it has checksums of its own
        member = copy.copy(member)
        member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
        del member.CRC
    size = _LZMA_READ_BYTES if member.compress_type == zipfile.ZIP_LZMA else BLOCK_BYTES
    with archive.open(member) as content:
        blocks = iter(partial(content.read, size), b"")
        yield from decompress(blocks, name) if is_bzip2 else blocks
