"""Where labels came from, so that a sync knows which ones are its own to remove."""

from __future__ import annotations

from typing import NamedTuple


class LabelSource(NamedTuple):
    #: A file's absolute path, a database's address without its user, or a name that was given.
    name: str
    #: A table, a sheet or a template; or "" for the whole.
    part: str = ""

    def is_named(self) -> bool:
        """Whether the user chose its name, so that any file may stand for it."""
        return not self.name.startswith(("/", "postgresql://"))

    def __str__(self) -> str:
        return f"{self.name} ({self.part})" if self.part else self.name


class Claim(NamedTuple):
    """That a source has a label."""

    name: str
    part: str
    #: Whether a sync made it. The source is then kept current, and will say when the label is gone.
    is_synced: bool

    @property
    def source(self) -> LabelSource:
        return LabelSource(self.name, self.part)


#: All the claims on one label, in order. A label that was written by hand has none.
Claims = tuple[Claim, ...]
