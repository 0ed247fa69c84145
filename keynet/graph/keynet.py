"""`Keynet`: the class in which the library hands out labels and queries."""

from __future__ import annotations

from typing import TYPE_CHECKING

from keynet.files.json_values import JsonObject

if TYPE_CHECKING:
    import networkx

    from keynet.graph.nodelink import NodeT


class Keynet(JsonObject):
    """A label or a query in its JSON form: a dictionary, which prints in the notation."""

    def __str__(self) -> str:
        from keynet.graph.notation import write

        return write(self)

    def _repr_html_(self) -> str | None:
        from keynet.graph.markup import keynet_html

        return keynet_html(self)

    @classmethod
    def from_networkx(cls, graph: networkx.Graph[NodeT]) -> Keynet:
        """Nodes' and edges' attributes become their keys, and the graph's become the label's."""
        from keynet.graph.nodelink import from_networkx

        return cls(from_networkx(graph))

    def to_networkx(self) -> networkx.MultiDiGraph[str]:
        """A `networkx.MultiDiGraph` that `from_networkx` turns back into this keynet."""
        from keynet.graph.nodelink import to_networkx

        return to_networkx(self)
