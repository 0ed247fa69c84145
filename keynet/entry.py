"""A label on its way from a file to the repository."""

from __future__ import annotations

from typing import Any, NamedTuple


class Entry(NamedTuple):
    """A label in its JSON form, not yet checked, with the place that an error should name."""

    label: Any
    source: str | None = None
    line: int | None = None
    #: The label's JSON text, where the reader has it, to save writing it out again.
    text: str | None = None
    #: For formats that need not state types: the type that `--extend` gives to an instance
    #: which has none and which the lexicon does not know.
    fallback_type: str | None = None
