"""The bounds on a named graph, which each reader checks as soon as it knows a size."""

from __future__ import annotations

from keynet import limits
from keynet.errors import InputError


def check_size(vertices: int = 0, edges: int = 0, keys: int = 0) -> None:
    for count, most, noun, hint in (
        (vertices, limits.MAX_GRAPH_VERTICES, "vertices", "Cut out the part that you need."),
        (edges, limits.MAX_GRAPH_EDGES, "edges", "Cut out the part that you need."),
        (keys, limits.MAX_GRAPH_KEYS, "keys", "Remove the keys or columns that you do not need."),
    ):
        if count > most:
            raise InputError(f"the graph has more {noun} than the limit of {most:,}", hint)
