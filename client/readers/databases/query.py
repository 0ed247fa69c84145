"""The one SELECT that reads a table, and where each thing stands in its rows.

It joins the tables that foreign keys refer to. So the database itself says which row is meant, and
an edge ends at that row's own id, whatever key it is referred to by and however that is spelled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from keynet.client.readers.databases.cells import key_of, name_of
from keynet.client.readers.databases.model import Cell, Column, Reference, Shape, Table, identifier
from keynet.client.readers.databases.names import TypeNames, naming_columns

#: SQLite joins up to 64 tables.
_MOST_JOINS = 60


class Row(NamedTuple):
    """What is known of a row wherever it appears."""

    type: str
    key: str
    name: str
    is_stable: bool


class Identity(NamedTuple):
    """The positions of the cells that say which row of a table is meant."""

    type: str
    shape: Shape
    key: list[int]
    key_columns: list[Column]
    serial: int | None = None
    names: Sequence[int] = ()

    def read(self, cells: Sequence[Cell]) -> Row | None:
        """None if a join found no row."""
        key = [cells[at] for at in self.key]
        serial = None if self.serial is None else cells[self.serial]
        if serial is None and (not key or None in key):
            return None
        name = name_of([cells[at] for at in self.names]) if self.names else ""
        return Row(self.type, key_of(key, self.key_columns, serial), name, self.shape.is_stable)


class Query:
    def __init__(
        self, table: Table, shapes: Callable[[Table], Shape], types: TypeNames, max_columns: int
    ) -> None:
        self._shapes, self._types = shapes, types
        self._positions: dict[str, int] = {}
        self._loads: dict[int, Callable[[Any], Cell]] = {}
        self._joins: list[str] = []
        self.shape = shape = shapes(table)
        #: Each column's position.
        self.columns = {name: self._select("t", each) for name, each in shape.columns.items()}
        self.own = self._identity("t", table)
        self.targets: list[tuple[Reference, Identity]] = []
        #: The foreign keys that cannot be followed.
        self.unfollowed: list[Reference] = []
        for reference in shape.references:
            width = len(self._positions) + len(shapes(reference.parent).key) + 3
            has_room = len(self._joins) < _MOST_JOINS and width <= max_columns
            if reference.parent.is_readable and has_room:
                self.targets.append((reference, self._join(reference)))
            elif identity := self._unjoined(reference):
                self.targets.append((reference, identity))
            else:
                self.unfollowed.append(reference)

    @property
    def sql(self) -> str:
        joins = "".join(self._joins)
        return f"SELECT {', '.join(self._positions)} FROM {self.shape.source} t{joins}"

    def cells(self, row: Sequence[Any]) -> Sequence[Cell]:
        if self._loads:
            row = list(row)
            for at, load in self._loads.items():
                if row[at] is not None:
                    row[at] = load(row[at])
        return row

    def _position(self, sql: str) -> int:
        return self._positions.setdefault(sql, len(self._positions))

    def _select(self, alias: str, column: Column) -> int:
        at = self._position(column.select.format(f"{alias}.{identifier(column.name)}"))
        if column.load:
            self._loads[at] = column.load
        return at

    def _identity(self, alias: str, table: Table) -> Identity:
        shape = self._shapes(table)
        key = [shape.columns[name] for name in shape.key]
        return Identity(
            self._types[table],
            shape,
            [self._select(alias, column) for column in key],
            key,
            self._position(f"{alias}.{identifier(shape.serial)}") if shape.serial else None,
            [self._select(alias, shape.columns[name]) for name in naming_columns(table, shape)],
        )

    def _join(self, reference: Reference) -> Identity:
        alias = f"p{len(self._joins)}"
        tests = " AND ".join(
            test.format(f"{alias}.{identifier(other)}", f"t.{identifier(own)}")
            for own, other, test in zip(
                reference.columns, reference.parent_columns, reference.tests, strict=True
            )
        )
        self._joins.append(f" LEFT JOIN {self._shapes(reference.parent).source} {alias} ON {tests}")
        return self._identity(alias, reference.parent)

    def _unjoined(self, reference: Reference) -> Identity | None:
        """The row's own cells give the id, though no name, if they refer to the parent's key."""
        shape = self._shapes(reference.parent)
        own = dict(zip(reference.parent_columns, reference.columns, strict=True))
        if own.keys() != set(shape.key):
            return None
        positions = [self.columns[own[name]] for name in shape.key]
        key = [shape.columns[name] for name in shape.key]
        return Identity(self._types[reference.parent], shape, positions, key)
