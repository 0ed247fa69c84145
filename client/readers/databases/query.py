"""The one SELECT that reads a table, and where each thing stands in its rows.

It joins the tables that foreign keys refer to. So the database itself says which row is meant, and
an edge ends at that row's own id, whatever key it is referred to by and however that is spelled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from keynet.client.readers.databases.cells import key_of, name_of
from keynet.client.readers.databases.model import (
    Cell,
    Column,
    DatabaseTable,
    ForeignKey,
    TableSchema,
    decoded,
    identifier,
)
from keynet.client.readers.databases.names import TypeNames, naming_columns

#: SQLite joins up to 64 tables.
_MOST_JOINS = 60


class RowIdentity(NamedTuple):
    """The type, key and name of a row, from its own table or through a foreign key."""

    type: str
    key: str
    name: str
    is_stable: bool


class IdentityColumns(NamedTuple):
    """The positions of the cells that say which row of a table is meant."""

    type: str
    shape: TableSchema
    key: list[int]
    key_columns: list[Column]
    serial: int | None = None
    names: Sequence[int] = ()

    def read(self, cells: Sequence[Cell]) -> RowIdentity | None:
        """The row that these cells identify, or None if a join found none."""
        key = [cells[at] for at in self.key]
        serial = None if self.serial is None else cells[self.serial]
        if serial is None and (not key or None in key):
            return None
        name = name_of([cells[at] for at in self.names]) if self.names else ""
        return RowIdentity(
            self.type, key_of(key, self.key_columns, serial), name, self.shape.is_stable
        )


class TableQuery:
    def __init__(
        self,
        table: DatabaseTable,
        shapes: Callable[[DatabaseTable], TableSchema],
        types: TypeNames,
        max_columns: int,
    ) -> None:
        self._shapes, self._types = shapes, types
        self._positions: dict[str, int] = {}
        self._loads: dict[int, Callable[[str], Cell]] = {}
        self._joins: list[str] = []
        self.shape = shape = shapes(table)
        #: Each column's position.
        self.columns = {name: self._select("t", each) for name, each in shape.columns.items()}
        self.own = self._identity("t", table)
        self.targets: list[tuple[ForeignKey, IdentityColumns]] = []
        #: The foreign keys that cannot be followed.
        self.unfollowed: list[ForeignKey] = []
        for foreign_key in shape.foreign_keys:
            width = len(self._positions) + len(shapes(foreign_key.parent).key) + 3
            has_room = len(self._joins) < _MOST_JOINS and width <= max_columns
            if foreign_key.parent.is_readable and has_room:
                self.targets.append((foreign_key, self._join(foreign_key)))
            elif identity := self._unjoined(foreign_key):
                self.targets.append((foreign_key, identity))
            else:
                self.unfollowed.append(foreign_key)

    @property
    def sql(self) -> str:
        joins = "".join(self._joins)
        return f"SELECT {', '.join(self._positions)} FROM {self.shape.source} t{joins}"

    def cells(self, row: Sequence[Cell]) -> Sequence[Cell]:
        """A fetched row, with each column's `load` applied."""
        if self._loads:
            row = list(row)
            for at, load in self._loads.items():
                if isinstance(fetched := row[at], str):
                    row[at] = load(fetched)
                elif isinstance(fetched, bytes):  # Text from a database that checks no encoding.
                    row[at] = load(decoded(fetched))
        return row

    def _position(self, sql: str) -> int:
        return self._positions.setdefault(sql, len(self._positions))

    def _select(self, alias: str, column: Column) -> int:
        at = self._position(column.select.format(f"{alias}.{identifier(column.name)}"))
        if column.load:
            self._loads[at] = column.load
        return at

    def _identity(self, alias: str, table: DatabaseTable) -> IdentityColumns:
        shape = self._shapes(table)
        key = [shape.columns[name] for name in shape.key]
        return IdentityColumns(
            self._types[table],
            shape,
            [self._select(alias, column) for column in key],
            key,
            self._position(f"{alias}.{identifier(shape.serial)}") if shape.serial else None,
            [self._select(alias, shape.columns[name]) for name in naming_columns(table, shape)],
        )

    def _join(self, foreign_key: ForeignKey) -> IdentityColumns:
        alias = f"p{len(self._joins)}"
        tests = " AND ".join(
            test.format(f"{alias}.{identifier(other)}", f"t.{identifier(own)}")
            for own, other, test in zip(
                foreign_key.columns, foreign_key.parent_columns, foreign_key.tests, strict=True
            )
        )
        self._joins.append(
            f" LEFT JOIN {self._shapes(foreign_key.parent).source} {alias} ON {tests}"
        )
        return self._identity(alias, foreign_key.parent)

    def _unjoined(self, foreign_key: ForeignKey) -> IdentityColumns | None:
        """Identify the parent without a join, if the foreign key is to its key. It has no name."""
        shape = self._shapes(foreign_key.parent)
        own = dict(zip(foreign_key.parent_columns, foreign_key.columns, strict=True))
        if own.keys() != set(shape.key):
            return None
        positions = [self.columns[own[name]] for name in shape.key]
        key = [shape.columns[name] for name in shape.key]
        return IdentityColumns(self._types[foreign_key.parent], shape, positions, key)
