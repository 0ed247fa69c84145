"""The options for reading a label file or a graph file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from keynet.client.readers.formats import LABEL_FORMATS
from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError


class _CommonFileOptions(TypedDict, total=False):
    format: str | None
    encoding: str | None
    columns: Mapping[str, str]
    sheet: str | None
    decimal: str | None
    relation: str | None


class LabelFileOptions(_CommonFileOptions, total=False):
    """The keyword options of `keynet.read_labels` and `Engine.build`. See `ReadSettings`."""

    date_order: str | None
    subject_type: str | None
    records: str | None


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
class ReadOptions(ReadSettings):
    """The options for reading a label file. A value that is not among the choices is refused."""

    def __post_init__(self) -> None:
        for flag, given, choices in (
            ("--format", self.format, LABEL_FORMATS.names),
            ("--date-order", self.date_order, ("dmy", "mdy", "ymd")),
            ("--decimal", self.decimal, (".", ",")),
        ):
            if given is not None and given not in choices:
                hint = f"Give one of {', '.join(map(repr, choices))}."
                raise InputError(f"{flag} cannot be {given!r}", hint)
