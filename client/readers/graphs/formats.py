"""The table of graph formats, and the options that apply to all of them.

A file that has none of these formats is read as an edge list if it is a table, and otherwise as a
label file.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from keynet.client.readers.denials import DenialTally
from keynet.client.readers.formats import LABEL_FORMATS, detect_format, read_labels, read_source
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.options import ReadOptions
from keynet.client.readers.report import ReadReport
from keynet.client.readers.source import Source, open_source
from keynet.errors import InputError
from keynet.files.formats import FileSample, Format, FormatTable, magic_bytes, opens_with
from keynet.graph.columns import ARC, Graph


class _GraphFile(NamedTuple):
    source: Source
    path: Path
    options: ReadOptions
    cell_size: float | None
    array: str | None


_GraphReader = Callable[[_GraphFile], Graph]


def _dimacs(file: _GraphFile) -> Graph:
    from keynet.client.readers.graphs.dimacs import read_arcs

    return read_arcs(file.source)


def _npz(file: _GraphFile) -> Graph:
    from keynet.client.readers.graphs import grids, rasters

    return grids.grid_graph(rasters.read_npz(file.source, file.array), file.cell_size)


def _npy(file: _GraphFile) -> Graph:
    from keynet.client.readers.graphs import grids, rasters

    return grids.grid_graph(rasters.read_npy(file.source), file.cell_size)


def _asc(file: _GraphFile) -> Graph:
    from keynet.client.readers.graphs import grids, rasters

    return grids.grid_graph(rasters.read_asc(file.source, file.path), file.cell_size)


def _matrix(file: _GraphFile) -> Graph:
    from keynet.client.readers.graphs import grids, rasters

    return grids.grid_graph(rasters.read_matrix(file.source, file.options), file.cell_size)


def _edge_list(file: _GraphFile, *, workbook: bool) -> Graph:
    from keynet.client.readers.graphs.edge_lists import read_edges

    return read_edges(file.source, file.options, workbook=workbook)


def _label_file(file: _GraphFile) -> Graph:
    from keynet.client.readers.graphs.labels import merge_labels

    is_folder, tally = file.path.is_dir(), DenialTally()
    options = file.options
    entries = read_labels(file.path, options) if is_folder else read_source(file.source, options)
    graph = merge_labels(entries, tally)
    tally.note(file.source.name, options.report)
    return graph


def _is_npz(file: FileSample) -> bool:
    """A zip archive whose first member is an array."""
    first_member = file.head[30 : 30 + int.from_bytes(file.head[26:28], "little")]
    return file.head.startswith(b"PK\3\4") and first_member.endswith(b".npy")


GRAPH_FORMATS = FormatTable[_GraphReader](
    Format(
        "dimacs",
        _dimacs,
        suffixes=(".gr", ".co"),
        opening=opens_with(
            r"(?:c\b.*\s*)*+(?:p\s+(?:sp\s+\d|aux\s+sp\s)|[av](?:[ \t]+-?[\d.]+){3})"
        ),
    ),
    Format("npz", _npz, family="grid", suffixes=(".npz",), magic=_is_npz),
    Format("npy", _npy, family="grid", suffixes=(".npy",), magic=magic_bytes(rb"\x93NUMPY")),
    Format(
        "asc",
        _asc,
        family="grid",
        suffixes=(".asc",),
        opening=opens_with(r"(?i)n(?:cols|rows)\s+\d"),
    ),
    Format("grid", _matrix, family="grid"),
)
_FOLDER = Format[_GraphReader]("folder", _label_file)
#: A row of such a file may look like the opening of a graph format.
_DELIMITED_SUFFIXES = LABEL_FORMATS["csv"].suffixes + LABEL_FORMATS["tsv"].suffixes


def read_graph(
    path: Path,
    *,
    format: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] = {},
    sheet: str | None = None,
    decimal: str | None = None,
    relation: str | None = None,
    undirected: bool = False,
    coordinates: Path | None = None,
    cell_size: float | None = None,
    array: str | None = None,
    report: ReadReport | None = None,
) -> Graph:
    """The graph in a file. Each option is the flag of `keynet add-graph` that has its name.

    `report` gets the notices.
    """
    names = GRAPH_FORMATS.names + LABEL_FORMATS.names
    if format is not None and format not in names:
        raise InputError(f"--format cannot be {format!r}", f"Give one of {', '.join(names)}.")
    if cell_size is not None and not 0 < cell_size < math.inf:
        raise InputError(f"--cell-size cannot be {cell_size}", "Give a number above 0.")
    options = ReadOptions(
        format=format if format in LABEL_FORMATS.names else None,
        encoding=encoding,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        relation=relation or ARC,
        is_graph=True,
        report=report or ReadReport(),
    )
    source = open_source(path, encoding, None)
    try:
        found = _FOLDER if path.is_dir() else _detect_format(source, format, options)
        if found.family != "grid" and (cell_size is not None or array is not None):
            message = "--cell-size and --array are for elevation grids"
            raise InputError(message, "If this is a table of heights, give --format grid.")
        graph = found.read(_GraphFile(source, path, options, cell_size, array))
        graph.edges["type"] = [kind or options.relation for kind in graph.edges["type"]]
        if undirected and found.family != "grid":
            _add_reverses(graph)
        if coordinates:
            _add_coordinates(graph, coordinates, options)
        check_size(*graph.size(), max(map(len, graph)))
    except InputError as error:
        raise error.at(source.name) from None
    return graph


def _detect_format(source: Source, given: str | None, options: ReadOptions) -> Format[_GraphReader]:
    """One of `GRAPH_FORMATS`, or else a label format with a reader that gives a graph."""
    file = FileSample(source.name, source.path, source.opening, source.head())
    if given in LABEL_FORMATS.names or (not given and file.suffix in _DELIMITED_SUFFIXES):
        found = GRAPH_FORMATS.detect_binary(file)
    else:
        found = GRAPH_FORMATS.detect(file, given)
    # Users call an ESRI grid a grid too.
    if found and found.name == "grid" and _detect_format(source, None, options).name == "asc":
        return GRAPH_FORMATS["asc"]
    if found:
        return found
    label_format = detect_format(source, options)
    if label_format.family == "table":
        return Format(label_format.name, partial(_edge_list, workbook=label_format.name == "xlsx"))
    return Format(label_format.name, _label_file)


def _add_reverses(graph: Graph) -> None:
    edges = graph.edges
    ends = zip(edges["source"], edges["target"], strict=True)
    not_loops = [at for at, (source, target) in enumerate(ends) if source != target]
    check_size(edges=len(edges["type"]) + len(not_loops))
    reverses = edges | {"source": edges["target"], "target": edges["source"]}
    for key, cells in edges.items():
        cells += [reverses[key][at] for at in not_loops]


def _add_coordinates(graph: Graph, path: Path, options: ReadOptions) -> None:
    from keynet.client.readers.graphs import coordinates, dimacs

    source = open_source(path, options.encoding, None)
    options = replace(options, format=None, sheet=None)
    try:
        name = _detect_format(source, None, options).name
        if name == "dimacs":
            coordinates.add_to_graph(graph, dimacs.read_coordinates(source))
        else:
            coordinates.add_to_graph(
                graph, coordinates.read_coordinates(source, options, workbook=name == "xlsx")
            )
    except InputError as error:
        raise error.at(source.name) from None
