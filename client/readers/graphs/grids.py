"""An elevation grid as a graph: a vertex for each cell, and edges to its eight neighbours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keynet.client.readers.graphs.sizes import check_size
from keynet.errors import InputError
from keynet.graph.columns import Columns, Graph
from keynet.node.routes.costs import MAX_COST

#: Along a great circle of the Earth's mean radius.
METRES_A_DEGREE = math.radians(6_371_008.8)
#: In a grid that lies within longitude and latitude, cells up to this size are in degrees.
_WIDEST_DEGREES = 0.1
#: Smaller cells are likely in degrees, even where the file does not say where they lie.
_NARROWEST_LENGTH = 0.01
_STEPS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]

Heights = NDArray[np.integer | np.floating]


class Raster(NamedTuple):
    heights: Heights
    nodata: float | None = None
    #: From one column to the next, and from one row to the next. Either may be negative.
    step: tuple[float, float] = (1, 1)
    #: The outer corner of the first cell, if the file gives it.
    corner: tuple[float, float] | None = None
    #: Whether those are in degrees, if the file says.
    degrees: bool | None = None


def grid_graph(raster: Raster, cell_size: float | None) -> Graph:
    """The raster's graph. `cell_size`, in the heights' unit, replaces its size and position."""
    if cell_size is not None:
        raster = Raster(raster.heights, raster.nodata, (cell_size, cell_size), degrees=False)
    known = np.isfinite(raster.heights)
    if raster.nodata is not None:
        known &= raster.heights != raster.nodata
    padded, (height, width) = np.pad(known, 1), known.shape
    neighbours = (padded[1 + down :, 1 + right :][:height, :width] for down, right in _STEPS)
    check_size(edges=sum(int(np.count_nonzero(known & each)) for each in neighbours))
    row, col = np.nonzero(known)
    check_size(vertices=len(row))
    if not len(row):
        raise InputError("the grid has no heights", "Check that it is the right file.")
    numbers = np.full(np.add(known.shape, 2), -1, np.int32)
    numbers[row + 1, col + 1] = np.arange(len(row))
    around = np.stack([numbers[row + 1 + down, col + 1 + right] for down, right in _STEPS], axis=1)
    source, direction = np.nonzero(around >= 0)
    target = around[source, direction]

    (dx, dy), (left, top) = raster.step, raster.corner or np.divide(raster.step, -2)
    heights = raster.heights[known]
    with np.errstate(all="ignore"):
        x, y = left + (col + 0.5) * dx, top + (row + 0.5) * dy
        across, along = (col[target] - col[source]) * dx, (row[target] - row[source]) * dy
        if _is_in_degrees(raster, x, y):
            across = across * METRES_A_DEGREE * np.cos(np.radians((y[source] + y[target]) / 2))
            along = along * METRES_A_DEGREE
        run = np.hypot(across, along)
        rise = np.abs(heights[target].astype(float) - heights[source])
        cost, slope = np.hypot(run, rise), rise / run
    if not (np.all(cost <= MAX_COST) and np.isfinite(slope).all()):
        hint = "Mark cells that have no height as NaN, and check the size of a cell."
        raise InputError("the grid's heights or cells are of no likely size", hint)

    positions = np.arange(len(row)).astype(object)  # So that the lists share their integers.
    vertices: Columns = {
        "id": [f"{r},{c}" for r, c in zip(row.tolist(), col.tolist(), strict=True)],
        "x": x.tolist(),
        "y": y.tolist(),
        "elevation": heights.tolist(),
    }
    edges: Columns = {
        "source": positions[source].tolist(),
        "type": [None] * len(source),
        "target": positions[target].tolist(),
        "cost": cost.tolist(),
        "slope": slope.tolist(),
    }
    return Graph(vertices, edges)


def _is_in_degrees(raster: Raster, x: NDArray[np.float64], y: NDArray[np.float64]) -> bool:
    if raster.degrees is not None:
        return raster.degrees
    size = max(map(abs, raster.step))
    # A grid with an edge along each axis is a local one, and not a part of the Gulf of Guinea.
    is_placed = raster.corner and max(np.abs(x).min(), np.abs(y).min()) > size
    if is_placed and np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        return size <= _WIDEST_DEGREES
    if size < _NARROWEST_LENGTH and not is_placed:
        raise InputError(
            f"the cells are {size:g} wide, which may be degrees, and their latitude is not given",
            "Give their width in the unit of the heights, with --cell-size.",
        )
    return False
