"""Files that hold one large graph: road networks, edge lists, elevation grids and label files."""

from keynet.client.readers.graphs.formats import read_graph

__all__ = ["read_graph"]
