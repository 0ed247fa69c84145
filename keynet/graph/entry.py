"""A label on its way from a file to the repository."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from keynet.errors import InputError
from keynet.limits import MAX_LABEL_BYTES

#: The type of an instance whose file states none.
FALLBACK_TYPE = "Thing"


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
    #: Where a label spans many lines: the line of each vertex, and of each edge.
    lines: tuple[list[int], list[int]] | None = None
    #: One write may hold more than labels. In place of a label, `label` then holds for a
    #: "graph": its name, vertex columns, edge columns, and whether to append;
    #: "definitions", or a backup's "restored definitions": their text, and whether to append;
    #: "relations": {name: {"domain": [type, …], "range": [type, …]}}, to be admitted or widened.
    kind: str = "label"

    def encoded(self) -> bytes:
        """The label as one line of JSON, in UTF-8."""
        try:
            text = self.text or json.dumps(self.label, ensure_ascii=False, allow_nan=False)
            data = text.strip().encode()
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"the label cannot be written as JSON: {error}",
                "Use only text, finite numbers, lists and dictionaries.",
                source=self.source,
                line=self.line,
            ) from None
        if len(data) > MAX_LABEL_BYTES:
            raise InputError(
                f"the label is larger than the limit of {MAX_LABEL_BYTES:,} bytes",
                "Split it into smaller ones.",
                source=self.source,
                line=self.line,
            )
        return data
