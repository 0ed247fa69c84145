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
from typing import IO, NoReturn

from keynet.client.readers.source import ByteProgress, Source, open_source
from keynet.errors import InputError
from keynet.files.text import BLOCK_BYTES, BlockFile, decompress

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
    file = io.BufferedReader(BlockFile(archive.blocks))
    try:
        with tarfile.open(fileobj=file, mode="r|") as tar:
            for member in tar:
                if member.isfile() and (content := tar.extractfile(member)):
                    yield from _member(archive, member.name, member.size, content)
            # tarfile takes a missing header for the end, where a whole archive has zeros.
            if tar.fileobj.tell() - tar.offset < tarfile.BLOCKSIZE:
                raise EOFError("it is cut short")
    except _FAULTS as error:
        raise _damaged(archive.name, error) from None
    for _ in archive.blocks:  # The compression's checksum comes last.
        pass


def zip_members(archive: Source) -> Iterator[Source]:
    try:
        with zipfile.ZipFile(io.BytesIO(archive.data())) as zipped:
            for member in zipped.infolist():
                if not member.is_dir():
                    with zipped.open(member) as content:
                        yield from _member(archive, member.filename, member.file_size, content)
    except _FAULTS as error:
        raise _damaged(archive.name, error) from None


def _member(archive: Source, name: str, size: int, content: IO[bytes]) -> Iterator[Source]:
    path: PurePath = PurePosixPath(name)
    if not any(map(_is_hidden, path.parts)):
        name = f"{archive.name}/{path}"
        blocks = decompress(_blocks(content, name), name)
        yield Source(name, path, blocks, archive.encoding, size, is_in_archive=True)


def _blocks(content: IO[bytes], name: str) -> Iterator[bytes]:
    try:
        yield from iter(partial(content.read, BLOCK_BYTES), b"")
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
