"""The heights of a grid, from NumPy's files, ESRI's ASCII grids and plain tables."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from keynet.client.readers.graphs.grids import Heights, Raster
from keynet.client.readers.graphs.numbers import NumberParser
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.graphs.tables import is_comment, open_table
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables.cells import is_placeholder
from keynet.client.readers.tables.columns import Layout, SheetRow, header_key
from keynet.client.readers.tables.sheets import HeaderFinder
from keynet.client.readers.tables.values import is_number_or_date
from keynet.errors import InputError
from keynet.suggestions import quoted

_HEIGHTS = ("elevation", "height", "heights", "dem", "z")
_ASC_KEY = re.compile(r"ncols|nrows|[xy]llc(?:orner|enter|entre)|cellsize|d[xy]|nodata(?:value)?")
_MOST_HEADER_BYTES = 2**16
_ASC_NODATA = -9999


def read_npy(source: Source) -> Raster:
    with source.file() as file, _numpy_errors("npy"):
        return Raster(_heights(file))


def read_npz(source: Source, array: str | None) -> Raster:
    """The array of that name, or else the only one that could be the heights."""
    with source.file() as file, _numpy_errors("npz"):
        return _read_npz(zipfile.ZipFile(file), array)


def read_asc(source: Source, path: Path) -> Raster:
    """An ESRI ASCII grid. A `.prj` file beside `path` says whether it is in degrees."""
    return _read_asc(source)._replace(degrees=_is_geographic(path))


@contextmanager
def _numpy_errors(format_name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Neither NumPy nor zipfile has an error family of its own.
        hint = "Save it again with numpy.save or numpy.savez."
        raise InputError(f"not a readable {format_name} file: {error}", hint) from None


def _shape(file: IO[bytes]) -> tuple[int, ...] | None:
    """The shape of an array of real numbers, without loading it. None for any other array."""
    first_version = npy.read_magic(file) == (1, 0)
    if not first_version:  # NumPy reads the header before it checks its size
        if int.from_bytes(file.read(4), "little") > _MOST_HEADER_BYTES:
            raise ValueError("its header is too long")
        file.seek(npy.MAGIC_LEN)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    file.seek(0)
    return shape if dtype.kind in "iuf" else None


def _heights(file: IO[bytes]) -> Heights:
    shape = _shape(file)
    if shape is None or len(shape) != 2:
        fault = "does not hold numbers" if shape is None else f"has the shape {shape}"
        raise InputError(f"the array {fault}", "Save the heights as rows and columns of numbers.")
    check_size(vertices=math.prod(shape))
    heights = npy.read_array(file, allow_pickle=False)
    return heights.astype(float) if heights.dtype.itemsize > 8 else heights


def _read_npz(archive: zipfile.ZipFile, array: str | None) -> Raster:
    """Single numbers beside the heights may give the cells' size and the grid's bounds."""
    grids, header = [], {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as file:
                shape = _shape(file)
                if shape in ((), (1,)):
                    header[header_key(member[:-4])] = npy.read_array(
                        file, allow_pickle=False
                    ).item()
                elif shape and len(shape) == 2:
                    grids.append(member[:-4])
    if not grids:
        raise InputError("no array in it has rows and columns of numbers", "Save the heights so.")
    chosen = [name for name in grids if header_key(name) in _HEIGHTS] or grids
    if array is not None:
        chosen = [name for name in grids if name == array]
    if len(chosen) != 1:
        fault = f"there is no grid {array!r}" if array else "several arrays could be the heights"
        raise InputError(fault, f"Give --array one of {', '.join(map(repr, grids))}.")
    with archive.open(f"{chosen[0]}.npy") as file:
        heights = _heights(file)
    for axis, count in zip("yx", heights.shape, strict=True):
        if {f"{axis}min", f"{axis}max"} <= header.keys() and count:
            span = header[f"{axis}max"] - header[f"{axis}min"]
            size = header.get(f"d{axis}", header.get("cellsize", span / count))
            header[f"d{axis}"] = math.copysign(size, span)
    corner = (header["xmin"], header["ymin"]) if {"xmin", "ymin"} <= header.keys() else None
    return Raster(heights, header.get("nodata", header.get("nodatavalue")), _step(header), corner)


def _step(header: Mapping[str, float]) -> tuple[float, float]:
    dx = header.get("dx", header.get("cellsize", 1))
    dy = header.get("dy", header.get("cellsize", dx))
    if not (0 < abs(dx) < math.inf and 0 < abs(dy) < math.inf):
        raise InputError(f"a cell cannot be {dx:g} by {dy:g}", "Mend its size in the file.")
    return dx, dy


def _read_asc(source: Source) -> Raster:
    header: dict[str, float] = {}
    rows: Iterator[SheetRow] = (
        (line, words)
        for line, text in source.lines(is_held=False)
        if (words := text.split()) and not is_comment(words)
    )
    for line, words in rows:
        if len(words) != 2 or not _ASC_KEY.fullmatch(key := header_key(words[0])):
            rows = chain([(line, words)], rows)
            break
        try:
            header[key] = float(words[1].replace(",", "."))
        except ValueError:
            raise _no_number(words[1], line) from None
    counts = header.get("nrows", 0.0), header.get("ncols", 0.0)
    if not all(count > 0 and count.is_integer() for count in counts):
        hint = "Open it with the lines `ncols N`, `nrows N` and `cellsize N`."
        raise InputError("this is not an ESRI ASCII grid", hint, line=1)
    height, width = map(int, counts)
    check_size(vertices=height * width)
    values: list[float] = []
    for line, words in rows:
        for word in words:
            try:  # The format has no thousands, so a comma is a decimal mark.
                values.append(float(word.replace(",", ".")))
            except ValueError:
                raise _no_number(word, line) from None
        if len(values) > height * width:
            break
    if len(values) != height * width:
        raise InputError(
            f"the header states {height:,} rows of {width:,} heights, and there are "
            + ("more" if len(values) > height * width else f"only {len(values):,} heights"),
            "If the file was cut short, copy it again. Otherwise mend the header.",
            line=line,
        )
    dx, dy = map(abs, _step(header))
    left, bottom = _lower_left(header, "x", dx), _lower_left(header, "y", dy)
    nodata = header.get("nodatavalue", header.get("nodata", _ASC_NODATA))
    return Raster(
        np.reshape(values, (height, width)), nodata, (dx, -dy), (left, bottom + height * dy)
    )


def _lower_left(header: Mapping[str, float], axis: str, size: float) -> float:
    centre = header.get(f"{axis}llcenter", header.get(f"{axis}llcentre", size / 2))
    return header.get(f"{axis}llcorner", centre - size / 2)


def _is_geographic(path: Path) -> bool | None:
    """What the `.prj` file beside a grid says, if there is one."""
    with suppress(OSError), path.with_name(f"{path.name.split('.asc')[0]}.prj").open("rb") as file:
        if found := re.match(rb"\W*(GEOG|PROJ)CR?S", file.read(100)):
            return found[1] == b"GEOG"
    return None


def _no_number(cell: str, line: int) -> InputError:
    hint = "Write a number, or NaN for a cell that has no height."
    return InputError(f"{quoted(cell)} is not a number", hint, line=line)


def _find_matrix(rows: Sequence[SheetRow], _: Mapping[str, str]) -> Layout | None:
    """The heights begin with the first row of several cells, if that holds only numbers."""
    for line, cells in rows:
        if len(cells) > 1 and not is_comment(cells):
            given = [cell for cell in cells if cell and not is_placeholder(cell)]
            return Layout(line - 1, [], {}) if all(map(is_number_or_date, given)) else None
    return None


def _no_matrix(rows: Sequence[SheetRow], _: Mapping[str, str]) -> InputError:
    hint = "Give it two or more columns of numbers, and no header."
    return InputError("this is not a table of heights", hint, line=rows[0][0])


def read_matrix(source: Source, options: ReadSettings) -> Raster:
    """A table or a workbook that holds only heights."""
    header_finder = HeaderFinder("heights", _find_matrix, _no_matrix, spaced=True)
    is_workbook = source.head().startswith(b"PK\3\4")
    table = open_table(source, {}, options.sheet, header_finder, workbook=is_workbook)
    rows, width = [], 0
    for row in table.rows:
        rows.append(row)
        width = max(width, len(row[1]))
        check_size(vertices=len(rows) * width)
    if rows[0][1] == ["", *map(str, range(width - 1))]:  # As pandas numbers columns and rows.
        rows, width = [(line, cells[1:]) for line, cells in rows[1:]], width - 1
    numbers = NumberParser((cell for _, cells in rows for cell in cells), options, table.delimiter)
    heights = np.full((len(rows), width), np.nan)
    for at, (line, cells) in enumerate(rows):
        try:
            values = list(map(numbers.value, cells))
        except InputError as error:
            raise error.at(table.name, line) from None
        if texts := [value for value in values if isinstance(value, str)]:
            raise _no_number(texts[0], line)
        heights[at, : len(values)] = np.array(values, float)
    return Raster(heights)
