"""The files in a folder or an archive. Archives are read in place, and never extracted."""

from __future__ import annotations

import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import NoReturn

from keynet.client.readers.source import ByteProgress, Source, open_source
from keynet.client.readers.zips import member_blocks
from keynet.errors import InputError
from keynet.files.holding import Meter
from keynet.files.text import BLOCK_BYTES, BlockFile, decompress

_MOST_HEADER_BYTES = 16 * 2**20
#: zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
_FAULTS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
)


def folder_members(
    folder: Path, encoding: str | None, progress: ByteProgress | None
) -> Iterator[Source]:
    """Every file below the folder, in the order of their names. None is opened until it is read."""
    for parent, folders, names in os.walk(folder, onerror=_refuse_folder):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        for name in sorted(names):
            path = Path(parent, name)
            if not _is_hidden(name):
                source = open_source(path, encoding, progress)
                source.path = path.relative_to(folder)
                yield source


def tar_members(archive: Source) -> Iterator[Source]:
    allowed = _MOST_HEADER_BYTES

    def blocks() -> Iterator[bytes]:
        """tarfile holds a member's long name or extended header whole, whatever its size."""
        nonlocal allowed
        for block in archive.blocks:
            if (allowed := allowed - len(block)) < 0:
                raise tarfile.ReadError(f"a header is over {_MOST_HEADER_BYTES >> 20} MiB long")
            yield block

    try:
        with tarfile.open(fileobj=io.BufferedReader(BlockFile(blocks())), mode="r|") as tar:
            while member := tar.next():
                vars(tar)["members"].clear()  # It would remember them all.
                allowed = member.size + _MOST_HEADER_BYTES
                if member.isfile() and (content := tar.extractfile(member)):
                    stored = iter(partial(content.read, BLOCK_BYTES), b"")
                    yield from _member(archive, member.name, member.size, stored, archive.meter)
            # tarfile takes a missing header for the end, where a whole archive has zeros.
            if tar.fileobj.tell() - tar.offset < tarfile.BLOCKSIZE:
                raise EOFError("it is cut short")
    except _FAULTS as error:
        raise _damaged(archive.name, error) from None
    for _ in archive.blocks:  # The compression's checksum comes last.
        pass


def zip_members(archive: Source) -> Iterator[Source]:
    with archive.file() as file:
        try:
            with zipfile.ZipFile(file) as zipped:
                for member in (each for each in zipped.infolist() if not each.is_dir()):
                    blocks = member_blocks(zipped, member, f"{archive.name}/{member.filename}")
                    share, meter = member.compress_size / max(1, member.file_size), Meter()
                    blocks = _metered(blocks, meter, share)
                    yield from _member(archive, member.filename, member.file_size, blocks, meter)
        except _FAULTS as error:
            raise _damaged(archive.name, error) from None


def _metered(blocks: Iterator[bytes], meter: Meter, share: float) -> Iterator[bytes]:
    """Each byte counts as that share of a stored one."""
    for block in blocks:
        meter.count(share * len(block))
        yield block


def _member(
    archive: Source, name: str, size: int, blocks: Iterator[bytes], meter: Meter | None
) -> Iterator[Source]:
    path: PurePath = PurePosixPath(name)
    if not any(map(_is_hidden, path.parts)):
        name = f"{archive.name}/{path}"
        blocks = decompress(_explained(blocks, name), name)
        yield Source(name, path, blocks, archive.encoding, size, is_in_archive=True, meter=meter)


def _explained(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    try:
        yield from blocks
    except _FAULTS as error:
        raise _damaged(name, error) from None


def _is_hidden(name: str) -> bool:
    """Dot files, Excel's lock files and macOS's resource forks."""
    return name != ".." and name.startswith((".", "~$", "__MACOSX"))


def _damaged(name: str, error: Exception) -> InputError:
    hint = "Download it again, or unpack it and name the folder."
    return InputError(f"the archive cannot be read: {error}", hint, source=name)


def _refuse_folder(error: OSError) -> NoReturn:
    raise InputError(f"cannot be read: {error.strerror}", source=str(error.filename))
