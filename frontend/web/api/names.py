"""A table's rows with a name beside each id, for CSV."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any

from keynet.frontend.web.engines import Engine
from keynet.patterns import terms

Row = Sequence[Any]
_IDS_PER_CALL = 250


class Namer:
    """`named` are the columns that get a name. With `each`, the column `label` has labels' ids."""

    def __init__(
        self,
        engine: Engine,
        columns: Sequence[str],
        named: Container[str],
        graph: str | None,
        each: bool = False,
    ) -> None:
        self._engine, self._graph = engine, graph
        self._is_named = [column in named for column in columns]
        self._label_at = columns.index("label") if each and "label" in columns else None
        self.header = self._beside(columns, [f"{column} name" for column in columns])

    def rows(self, rows: Sequence[Row], names: Mapping[str, str]) -> list[Row]:
        """A label, and a vertex with no instance, are named by the label's title."""
        owners = [[self._owner(row, at) for at in range(len(row))] for row in rows]
        ids = list({each for row in owners for each in row if each})
        titles: dict[str | None, str | None] = {}
        for start in range(0, len(ids), _IDS_PER_CALL):
            part = ids[start : start + _IDS_PER_CALL]
            titles.update(zip(part, self._engine._call("titles", part), strict=True))

        def name(cell: Any, owner: str | None) -> str | None:
            is_instance = not owner and terms.kind_of(cell) == "instance"
            return names.get(terms.shown(cell)) if is_instance else titles.get(owner)

        return [
            self._beside(row, list(map(name, row, own)))
            for row, own in zip(rows, owners, strict=True)
        ]

    def _owner(self, row: Row, at: int) -> str | None:
        label = self._graph if self._label_at is None else str(terms.shown(row[self._label_at]))
        if at == self._label_at:
            return label
        return terms.graph_of(row[at]) or label if terms.kind_of(row[at]) == "vertex" else None

    def _beside(self, row: Row, names: Row) -> Row:
        pairs = zip(row, names, self._is_named, strict=True)
        return [each for cell, name, is_named in pairs for each in (cell, name)[: 1 + is_named]]
