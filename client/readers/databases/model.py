"""What the reader needs to know of a database, whichever system holds it."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, Protocol

#: The kinds of value, each named as the type of its vertices is.
TEXT, NUMBER, DATE, BOOLEAN = KINDS = "Text", "Number", "Date", "Boolean"
BLOB = "BLOB"
#: Text holds each byte that is not UTF-8 as a lone surrogate. An array is a flat list.
Cell = str | int | float | Decimal | bytes | list["Cell"] | None


class DatabaseTable(NamedTuple):
    """A table or anything else that has rows."""

    #: Empty in SQLite.
    schema: str
    name: str
    #: What it is, such as "view", if it is read only when it is named.
    special: str = ""
    #: For a partition: the table whose rows it holds, if that has a primary key.
    partition_of: DatabaseTable | None = None
    is_readable: bool = True

    def __str__(self) -> str:
        return f"{self.schema}.{self.name}" if self.schema else self.name


@dataclass(frozen=True)
class Column:
    name: str
    #: The kind that it is declared to hold.
    kind: str
    #: The kinds that it holds. In SQLite there may be several.
    kinds: tuple[str, ...]
    #: The SQL that gives its cell, with {0} for the column.
    select: str = "{0}"
    #: Converts the text that `select` gives, where the database sends every value as text.
    load: Callable[[str], Cell] | None = None


class ForeignKey(NamedTuple):
    """A foreign key."""

    columns: tuple[str, ...]
    parent: DatabaseTable
    parent_columns: tuple[str, ...]
    #: For each column, the SQL that compares the parent's, {0}, with it, {1}.
    tests: tuple[str, ...]


@dataclass
class TableSchema:
    """The columns and keys of a table."""

    #: The SQL that stands for the table after FROM.
    source: str
    columns: dict[str, Column]
    key: tuple[str, ...] = ()
    #: A further column of `source` that numbers the rows, if `key` does not tell them all apart.
    serial: str | None = None
    #: Whether a row keeps its key or number when others come and go.
    is_stable: bool = True
    foreign_keys: list[ForeignKey] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def number_rows(self, order: str = "") -> None:
        """Number the rows of a table that has no key. Numbers may change between imports."""
        self.serial, self.is_stable = "row", False
        while self.serial in map(str.lower, self.columns):
            self.serial += "_"
        numbers = f"row_number() OVER ({order}) AS {identifier(self.serial)}"
        self.source = f"(SELECT {numbers}, t.* FROM {self.source} t)"


class Database(Protocol):
    """One snapshot of a database. Its failures are Keynet's errors."""

    #: How messages name it.
    name: str
    #: The same however it is reached, and with no user or password.
    address: str
    tables: Sequence[DatabaseTable]
    #: The most columns that one SELECT may give.
    max_columns: int

    def shape(self, table: DatabaseTable) -> TableSchema: ...

    def rows(self, table: DatabaseTable, sql: str) -> Generator[Sequence[Cell], None, None]: ...

    def close(self) -> None: ...


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def decoded(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")
