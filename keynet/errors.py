"""The one error family. Each error says what is wrong, where, and how to mend it."""

from __future__ import annotations

import errno
from typing import Self


class KeynetError(Exception):
    """Anything that Keynet refuses or cannot do."""

    def __init__(
        self,
        message: str,
        mend: str | None = None,
        *,
        source: str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.mend = mend
        self.source = source
        self.line = line
        #: More faults that were found in the same input.
        self.further: list[KeynetError] = []

    def at(self, source: str | None, line: int | None = None) -> Self:
        """Name the place of the fault, unless it is named already."""
        if self.source is None:
            self.source = source
        if self.line is None:
            self.line = line
        return self

    def __str__(self) -> str:
        parts = (self.source, self.line and f"line {self.line}")
        place = ", ".join(part for part in parts if part)
        text = f"{place}: {self.message}" if place else self.message
        return "\n".join([f"{text}\n  {self.mend}" if self.mend else text, *map(str, self.further)])


class InputError(KeynetError):
    """The caller's fault: a bad file, label, query, name or option. Nothing was changed."""

    #: The part of a keynet at fault, as ("vertices" or "edges", index, key), where one is.
    part: tuple[str, int, str] | None = None


class VersionError(InputError):
    """The caller wrote against another ontology, or another major version of it."""


class StorageError(KeynetError):
    """The data directory is missing, damaged, full, or from a later release."""


class UnavailableError(KeynetError):
    """The engine did not answer in time, or could not be started."""


class BusyError(UnavailableError):
    """The engine shed the request because it is overloaded."""


class AccessError(KeynetError):
    """The key is missing or wrong, or does not allow that."""


def is_disk_full(error: BaseException) -> bool:
    """Whether the system refused a write for want of room: on the disk, or in the user's quota."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
