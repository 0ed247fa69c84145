"""The public face of a keynet."""

from __future__ import annotations

from typing import Any


class Keynet(dict[str, Any]):
    """A label or a query in its JSON form: a dictionary, which prints in the notation."""

    def __str__(self) -> str:
        from keynet.graph.notation import write

        return write(self)

    def _repr_html_(self) -> str | None:
        from keynet.graph.markup import of_keynet

        return of_keynet(self)

    @classmethod
    def from_networkx(cls, graph: Any) -> Keynet:
        """Nodes' and edges' attributes become their keys, and the graph's become the label's."""
        from keynet.graph.nodelink import from_networkx

        return cls(from_networkx(graph))

    def to_networkx(self) -> Any:
        """A `networkx.MultiDiGraph` that `from_networkx` turns back into this keynet."""
        from keynet.graph.nodelink import to_networkx

        return to_networkx(self)
