"""Telling a graph file's format, and what is done alike for all formats."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from keynet.client.readers.formats import format_of, read_labels, read_source
from keynet.client.readers.graphs import dimacs, edge_lists, labels, places
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.options import FORMATS, ReadOptions
from keynet.client.readers.source import Source, open_source
from keynet.errors import InputError
from keynet.files.text import format_suffix
from keynet.graph.columns import ARC, Graph

_GRIDS = ("npz", "npy", "asc", "grid")
_FORMATS = ("dimacs", *_GRIDS, *FORMATS)
_BY_SUFFIX = {".gr": "dimacs", ".co": "dimacs", ".npz": "npz", ".npy": "npy", ".asc": "asc"}
_BY_OPENING = {
    r"(?:c\b.*\s*)*+p\s+(?:sp\s+\d|aux\s+sp\s)|(?:c\b.*\s*)*+[av](?:[ \t]+-?[\d.]+){3}": "dimacs",
    r"(?i)n(?:cols|rows)\s+\d": "asc",
}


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
) -> Graph:
    """The graph in a file. Each option is the flag of `keynet add-graph` that has its name."""
    if format is not None and format not in _FORMATS:
        raise InputError(f"--format cannot be {format!r}", f"Give one of {', '.join(_FORMATS)}.")
    if cell_size is not None and not 0 < cell_size < math.inf:
        raise InputError(f"--cell-size cannot be {cell_size}", "Give a number above 0.")
    options = ReadOptions(
        format=format if format in FORMATS else None,
        encoding=encoding,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        relation=relation or ARC,
    )
    source = open_source(path, encoding, None)
    try:
        name = "folder" if path.is_dir() else _format(source, format, options)
        if name not in _GRIDS and (cell_size is not None or array is not None):
            message = "--cell-size and --array are for elevation grids"
            raise InputError(message, "If this is a table of heights, give --format grid.")
        if name in _GRIDS:
            from keynet.client.readers.graphs.grids import grid_graph
            from keynet.client.readers.graphs.rasters import read_raster

            graph = grid_graph(read_raster(source, path, name, options, array), cell_size)
        elif name == "dimacs":
            graph = dimacs.read_arcs(source)
        elif name in ("csv", "tsv", "xlsx"):
            graph = edge_lists.read_edges(source, options, workbook=name == "xlsx")
        elif name == "folder":
            graph = labels.merged(read_labels(path, options))
        else:
            graph = labels.merged(read_source(source, options))
        graph.edges["type"] = [kind or options.relation for kind in graph.edges["type"]]
        if undirected and name not in _GRIDS:
            _add_reverses(graph)
        if coordinates:
            _add_places(graph, coordinates, options)
        check_size(*graph.size(), max(map(len, graph)))
    except InputError as error:
        raise error.at(source.name) from None
    return graph


def _format(source: Source, given: str | None, options: ReadOptions) -> str:
    head = source.head()
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"PK\3\4"):
        first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
        if first_member.endswith(b".npy"):
            return "npz"
    if given is None:
        suffix, opening = format_suffix(source.path), source.opening()
        shown = (name for mark, name in _BY_OPENING.items() if re.match(mark, opening))
        is_table = suffix[1:] in FORMATS["csv"] + FORMATS["tsv"]
        given = _BY_SUFFIX.get(suffix) or (None if is_table else next(shown, None))
    if given == "grid" and _format(source, None, options) == "asc":
        return "asc"
    return given if given and given not in FORMATS else format_of(source, options)


def _add_reverses(graph: Graph) -> None:
    edges = graph.edges
    ends = zip(edges["source"], edges["target"], strict=True)
    turned = [at for at, (source, target) in enumerate(ends) if source != target]
    check_size(edges=len(edges["type"]) + len(turned))
    reverses = edges | {"source": edges["target"], "target": edges["source"]}
    for key, cells in edges.items():
        cells += [reverses[key][at] for at in turned]


def _add_places(graph: Graph, path: Path, options: ReadOptions) -> None:
    source = open_source(path, options.encoding, None)
    options = replace(options, format=None, sheet=None)
    try:
        name = _format(source, None, options)
        if name == "dimacs":
            places.join(graph, dimacs.read_places(source))
        else:
            places.join(graph, places.read_places(source, options, workbook=name == "xlsx"))
    except InputError as error:
        raise error.at(source.name) from None
