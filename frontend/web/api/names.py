"""A table's rows with a name beside each id, for CSV."""

from __future__ import annotations

from collections.abc import Container, Sequence

from keynet import Engine, Reference
from keynet.client.matches import MatchCell

Cells = Sequence[MatchCell]


class NameColumns:
    """`named` are the columns that get a name. With `each`, the column `label` has labels' ids."""

    def __init__(
        self,
        engine: Engine,
        columns: Sequence[str],
        named: Container[str],
        graph: str | None,
        *,
        each: bool = False,
    ) -> None:
        self._engine, self._graph = engine, graph
        self._is_named = [column in named for column in columns]
        self._label_at = columns.index("label") if each and "label" in columns else None
        self.header = self._beside(columns, [f"{column} name" for column in columns])

    def rows(self, rows: Sequence[Cells]) -> list[Cells]:
        """A label, and a vertex with no instance, are named by the label's title."""
        owners = [[self._owner(row, at) for at in range(len(row))] for row in rows]
        ids = list({each for row in owners for each in row if each})
        titles = dict(zip(ids, self._engine.titles(ids), strict=True))

        def name(cell: MatchCell, owner: str | None) -> str | None:
            if owner:
                return titles[owner]
            return cell.name if isinstance(cell, Reference) and cell.kind == "instance" else None

        return [
            self._beside(row, list(map(name, row, own)))
            for row, own in zip(rows, owners, strict=True)
        ]

    def _owner(self, row: Cells, at: int) -> str | None:
        """The id of the label whose title names this cell, if there is one."""
        label, cell = self._graph if self._label_at is None else str(row[self._label_at]), row[at]
        if at == self._label_at:
            return label
        if isinstance(cell, Reference) and cell.kind == "vertex":
            return cell.graph or label
        return None

    def _beside(self, row: Cells, names: Cells) -> Cells:
        pairs = zip(row, names, self._is_named, strict=True)
        return [each for cell, name, is_named in pairs for each in (cell, name)[: 1 + is_named]]
