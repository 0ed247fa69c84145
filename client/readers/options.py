"""The options for reading a label file or a graph file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from keynet.errors import InputError

if TYPE_CHECKING:
    from keynet.client.readers.lexicon import Caller

#: Each format, with the suffixes that name it.
FORMATS = {
    "jsonl": ("jsonl", "ndjson"),
    "json": ("json",),
    "yaml": ("yaml", "yml"),
    "csv": ("csv",),
    "tsv": ("tsv", "tab"),
    "xlsx": ("xlsx", "xlsm"),
    "turtle": ("ttl", "n3"),
    "trig": ("trig",),
    "ntriples": ("nt",),
    "nquads": ("nq",),
    "rdfxml": ("rdf", "owl"),
    "jsonld": ("jsonld",),
    "gdb": ("gdb",),
    "tar": ("tar", "tgz"),
    "zip": ("zip",),
}


class _CommonFileOptions(TypedDict, total=False):
    format: str | None
    encoding: str | None
    columns: Mapping[str, str]
    sheet: str | None
    decimal: str | None
    relation: str | None


class LabelFileOptions(_CommonFileOptions, total=False):
    """The keyword options of `keynet.read_labels` and `Engine.build`. See `ReadOptions`."""

    date_order: str | None
    subject_type: str | None


class GraphFileOptions(_CommonFileOptions, total=False):
    """The keyword options of `Engine.add_graph`. Each is a flag of `keynet add-graph`."""

    #: --undirected: add the reverse of every edge.
    undirected: bool
    #: --coordinates: a second file, with the coordinates of the vertices.
    coordinates: Path | None
    #: --cell-size: the width of a cell of an elevation grid.
    cell_size: float | None
    #: --array: the array of an .npz file that holds the heights.
    array: str | None


@dataclass(frozen=True)
class ReadOptions:
    """Each field but `call` is a flag of `keynet add`, and messages call it by that name."""

    #: --format: the file's format, where its name and its opening do not show it.
    format: str | None = None
    #: --encoding: the encoding of text that is not UTF-8, UTF-16 or UTF-32.
    encoding: str | None = None
    #: --column ROLE=HEADER: the column of a table that plays a role. The roles `term` and
    #: `field` take several headers, with commas between them.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: --sheet: the sheet of a workbook.
    sheet: str | None = None
    #: --date-order: dmy, mdy or ymd.
    date_order: str | None = None
    #: --decimal: the decimal mark, a point or a comma.
    decimal: str | None = None
    #: --subject-type: in a table of annotations, the type of the thing that is annotated.
    subject_type: str | None = None
    #: --relation: the relation of edges whose file names none.
    relation: str | None = None
    #: The engine that is written to, for a format whose words may name its instances.
    call: Caller | None = None

    def __post_init__(self) -> None:
        for flag, given, choices in (
            ("--format", self.format, tuple(FORMATS)),
            ("--date-order", self.date_order, ("dmy", "mdy", "ymd")),
            ("--decimal", self.decimal, (".", ",")),
        ):
            if given is not None and given not in choices:
                hint = f"Give one of {', '.join(map(repr, choices))}."
                raise InputError(f"{flag} cannot be {given!r}", hint)
