"""Naming the source of each label of a write: a file, a table, or whatever the user calls it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

from keynet import operations as ops
from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError
from keynet.graph.entry import Entry, SourceEntry
from keynet.graph.sources import Claim, LabelSource
from keynet.limits import MAX_ID_CHARS
from keynet.operations.calls import UPGRADE_HINT, Caller
from keynet.suggestions import quoted


def path_name(path: Path, resolve: Callable[[Path], str] = os.path.realpath) -> str:
    """The same for a file from any working directory. A link to a file keeps its own name."""
    return _folder_name(resolve(path.parent)) + _as_text(path.name)


def _folder_name(real_path: str) -> str:
    return _as_text(real_path).rstrip("/") + "/"


def _as_text(path: str) -> str:
    return os.fsencode(path).decode(errors="backslashreplace")


class SourceMarker:
    """Makes the `SourceEntry`s of one write. A `name` stands for all that the write reads.

    It may ask the engine, so it is for the thread that reads the files.
    """

    def __init__(self, call: Caller, name: str | None, *, is_sync: bool) -> None:
        if name is not None and not (
            isinstance(name, str)
            and name.strip()
            and name.isprintable()
            and len(name) <= MAX_ID_CHARS
        ):
            hint = f"Give a line of text, of up to {MAX_ID_CHARS:,} characters."
            raise InputError(f"a source cannot be called {quoted(name)}", hint)
        self._call, self.name, self.is_sync = call, name, is_sync

    @cached_property
    def is_wanted(self) -> bool:
        """An earlier release records no sources. It is left to refuse a sync, or a name."""
        if self.is_sync or self.name is not None:
            return True
        try:
            self._call(ops.sources("\0", None))
        except InputError as error:
            if error.mend == UPGRADE_HINT:
                return False
            raise
        return True

    def entry(self, source: LabelSource, kind: Literal["file", "table", "gone"] = "file") -> Entry:
        return SourceEntry((Claim(*source, self.is_sync),), kind)

    def of_files(
        self, path: Path, options: ReadSettings, entries: Iterable[Entry]
    ) -> Iterator[Entry]:
        """The entries of a file or a folder, each file's after its source. A pipe has none."""
        if not ((path.is_dir() or _is_plain_file(path)) and self.is_wanted):
            yield from entries
            return
        part, report = options.sheet or "", options.report
        real_folder, read = cache(os.path.realpath), set()
        folder = _folder_name(real_folder(path)) if path.is_dir() else ""

        def begin(file: str) -> Iterator[Entry]:
            """What several files make together, such as a KGX graph, is their folder's own."""
            is_own = folder and file == str(path)
            read.add(name := folder if is_own else path_name(Path(file), real_folder))
            yield self.entry(LabelSource(name, part))

        report.on_file = begin
        yield from entries
        report.on_file = None
        for source in self.stored(folder) if self.is_sync and folder else ():
            is_unread = source.part == part and source.name not in read
            if is_unread and (
                not options.format if source.name == folder else _is_gone(source.name)
            ):
                yield self.entry(source, "gone")
        yield SourceEntry(())

    def of_rows(self, given: list[object], part: str) -> Iterator[Entry]:
        """The source of labels that are built from all these together. It must be just one file."""
        path = given[0] if len(given) == 1 else None
        if self.name is not None:
            yield self.entry(LabelSource(self.name))
        elif isinstance(path, str | os.PathLike) and _is_plain_file(Path(path)) and self.is_wanted:
            yield self.entry(LabelSource(path_name(Path(path)), part))

    def stored(self, prefix: str) -> Iterator[LabelSource]:
        """The engine's sources whose names start so."""
        after = None
        while page := self._call(ops.sources(prefix, after)):
            yield from page
            after = page[-1]


def _is_plain_file(path: Path) -> bool:
    """Standard input is none, even when it has been redirected from a file."""
    is_stream = str(path) == "-" or str(path).startswith(("/dev/stdin", "/dev/fd/", "/proc/self/"))
    return not is_stream and path.is_file()


def _is_gone(name: str) -> bool:
    """A file that is there but was not read, such as a hidden one, is not its folder's to drop."""
    try:
        os.lstat(name)
    except (FileNotFoundError, NotADirectoryError):
        return "\\x" not in name  # else the name is not the file's very bytes
    except OSError:
        pass
    return False
