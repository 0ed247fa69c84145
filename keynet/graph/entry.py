"""What one write may hold, on its way from a file to the repository.

Nothing in an entry has been checked yet. Its `source` and `line` are the place that an error names.
"""

from __future__ import annotations

import json
from functools import cached_property
from typing import Literal, NamedTuple, TypedDict

from keynet.errors import InputError
from keynet.files.json_values import load_json
from keynet.files.numpy_values import json_default
from keynet.graph.columns import Graph
from keynet.graph.sources import Claims
from keynet.limits import MAX_LABEL_BYTES
from keynet.ontology.concept import FALLBACK_TYPE as FALLBACK_TYPE


class LabelEntry(NamedTuple):
    #: The JSON form, or whatever the file had in its place.
    label: object
    source: str | None = None
    line: int | None = None
    #: The label's JSON text, where the reader has it, to save writing it out again.
    text: str | None = None
    #: For formats that need not state types: the type that `--extend` gives to an instance
    #: which has none and which the lexicon does not know.
    fallback_type: str | None = None
    #: Where a label spans many lines: the line of each vertex, and of each edge.
    lines: tuple[list[int], list[int]] | None = None

    def encoded(self) -> bytes:
        """The label as one line of JSON, in UTF-8."""
        try:
            text = self.text or json.dumps(
                self.label, ensure_ascii=False, allow_nan=False, default=json_default
            )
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


class UnparsedEntry(LabelEntry):
    """One that is made with None and valid JSON text, which is parsed only on demand."""

    @cached_property
    def label(self) -> object:
        return load_json(self.text, "") if self.text else self[0]


class GraphEntry(NamedTuple):
    """A named graph. It replaces the one of that name, unless it is to `append` to it."""

    name: str
    graph: Graph
    append: bool
    source: str | None = None
    line: int | None = None


class DefinitionsEntry(NamedTuple):
    """Templates, rules and routines in the notation."""

    text: str
    append: bool
    source: str | None = None
    line: int | None = None
    #: From a backup, and so checked once already.
    is_restored: bool = False


class Signature(TypedDict, total=False):
    """The types at a relation's two ends."""

    domain: list[str]
    range: list[str]


class RelationsEntry(NamedTuple):
    """Relations by name, to be admitted or widened."""

    relations: dict[str, Signature]
    source: str | None = None
    line: int | None = None


class FormatTermsEntry(NamedTuple):
    """The types and relations that a file's format itself defines, such as BibTeX's `author`.

    Those that later labels of the write use are admitted without `--extend`.
    """

    types: tuple[str, ...]
    relations: tuple[str, ...]
    source: str | None = None
    line: int | None = None


class SourceEntry(NamedTuple):
    """Says where the labels after it come from. They are all that their source now has."""

    #: The source's own claim. Restored labels may have several, and those of no source have none.
    claims: Claims
    #: A file may have been cut short, and a table cannot. One that is gone has no labels after it.
    kind: Literal["file", "table", "gone"] = "file"
    source: str | None = None
    line: int | None = None


class SkippedEntry(NamedTuple):
    """A bad record that its reader left out, whose stored label a sync must not remove."""

    id: str | None
    source: str | None = None
    line: int | None = None


Entry = (
    LabelEntry
    | GraphEntry
    | DefinitionsEntry
    | RelationsEntry
    | FormatTermsEntry
    | SourceEntry
    | SkippedEntry
)
