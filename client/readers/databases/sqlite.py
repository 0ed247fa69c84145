"""A SQLite file, read in one transaction and never written."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from keynet.client.readers.databases.model import (
    BLOB,
    BOOLEAN,
    DATE,
    NUMBER,
    TEXT,
    Cell,
    Column,
    DatabaseTable,
    ForeignKey,
    TableSchema,
    decoded,
    identifier,
)
from keynet.client.readers.source_marker import path_name
from keynet.errors import InputError, UnavailableError
from keynet.suggestions import quoted

_LOCK_WAIT_S = 10.0
#: A declared type is of the kind of the first of these that it contains.
_DECLARED = {
    "BOOL": BOOLEAN,
    **dict.fromkeys(("DATE", "TIMESTAMP"), DATE),
    **dict.fromkeys(("INT", "REAL", "FLOA", "DOUB", "NUM", "DEC"), NUMBER),
    "BLOB": BLOB,
}
_STORED = {"integer": NUMBER, "real": NUMBER, "text": TEXT, "blob": BLOB, "flag": BOOLEAN}
_CLASS = "typeof({0})"
_CLASS_OR_FLAG = (
    "CASE WHEN typeof({0}) = 'integer' AND {0} IN (0, 1) THEN 'flag' ELSE typeof({0}) END"
)
_WITHOUT_BLOB = "CASE typeof({0}) WHEN 'blob' THEN x'' ELSE {0} END"
_ROWIDS = ("rowid", "_rowid_", "oid")


class SQLite:
    def __init__(self, path: Path) -> None:
        self.name, self.address = str(path), path_name(path)
        with self._reading():
            self._db = sqlite3.connect(
                _uri(path),
                timeout=_LOCK_WAIT_S,
                uri=True,
                isolation_level=None,
                check_same_thread=False,
            )
            try:
                self._db.text_factory = decoded
                self._db.execute("BEGIN")
                self.tables: Sequence[DatabaseTable] = self._list()
            except BaseException:
                self._db.close()
                raise
        self.max_columns = self._db.getlimit(sqlite3.SQLITE_LIMIT_COLUMN)
        self._by_name = {_caseless(table.name): table for table in self.tables}

    def close(self) -> None:
        self._db.close()

    def rows(self, table: DatabaseTable, sql: str) -> Generator[Sequence[Cell], None, None]:
        with self._reading(table):
            cursor = self._db.execute(sql)
            while row := cursor.fetchone():
                yield row

    def shape(self, table: DatabaseTable) -> TableSchema:
        with self._reading(table):
            declared = self._declared(table)
            classes = self._classes(table, declared)
            key = self._primary_key(table) or self._unique_key(table)
            shape = TableSchema(identifier(table.name), {}, key)
            self._add_foreign_keys(table, shape)
            in_keys = {*key, *(name for each in shape.foreign_keys for name in each.columns)}
            for name, kind in declared.items():
                held = sorted({_STORED[each] for each in classes[name] - {"null"}}) or [kind]
                kinds = tuple(DATE if (each, kind) == (TEXT, DATE) else each for each in held)
                select = _WITHOUT_BLOB if BLOB in kinds and name not in in_keys else "{0}"
                shape.columns[name] = Column(name, kind, kinds, select)
        if not key or any("null" in classes[name] for name in key):
            taken = set(map(str.lower, declared))
            shape.serial = next((name for name in _ROWIDS if name not in taken), None)
            if table.special or not shape.serial:
                shape.number_rows()
        return shape

    def _all(self, sql: str, *arguments: str) -> list[tuple[str, ...]]:
        """The rows of a query that is read only for its text."""
        return self._db.execute(sql, arguments).fetchall()

    def _list(self) -> list[DatabaseTable]:
        shadows = {row[1] for row in self._all("PRAGMA main.table_list") if row[2] == "shadow"}
        listed = self._all(
            r"""SELECT name, CASE WHEN type = 'view' THEN 'view'
                WHEN rootpage = 0 THEN 'virtual table' ELSE '' END
            FROM sqlite_master WHERE type IN ('table', 'view')
            AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name"""
        )
        return [
            DatabaseTable("", name, "shadow table" if name in shadows else how)
            for name, how in listed
        ]

    def _declared(self, table: DatabaseTable) -> dict[str, str]:
        """Each column's kind. Generated columns count, but not a virtual table's hidden ones."""
        sql = "SELECT name, upper(type) FROM pragma_table_xinfo(?) WHERE hidden != 1"
        return {
            name: next((kind for part, kind in _DECLARED.items() if part in stated), TEXT)
            for name, stated in self._all(sql, table.name)
        }

    def _classes(self, table: DatabaseTable, declared: dict[str, str]) -> dict[str, set[str]]:
        """The storage classes found in each column, since SQLite does not enforce types."""
        tests = (
            (_CLASS_OR_FLAG if kind == BOOLEAN else _CLASS).format(identifier(name))
            for name, kind in declared.items()
        )
        lists = ", ".join(f"group_concat(DISTINCT {test})" for test in tests)
        found = self._db.execute(f"SELECT {lists} FROM {identifier(table.name)}").fetchone()
        return {
            name: set(each.split(",") if each else ())
            for name, each in zip(declared, found, strict=True)
        }

    def _primary_key(self, table: DatabaseTable) -> tuple[str, ...]:
        sql = "SELECT name FROM pragma_table_xinfo(?) WHERE pk ORDER BY pk"
        return tuple(name for (name,) in self._all(sql, table.name))

    def _unique_key(self, table: DatabaseTable) -> tuple[str, ...]:
        required = self._all('SELECT name FROM pragma_table_xinfo(?) WHERE "notnull"', table.name)
        indexes = 'SELECT name FROM pragma_index_list(?) WHERE "unique" AND NOT partial'
        keys = []
        for (index,) in self._all(indexes, table.name):
            columns = self._all("SELECT name FROM pragma_index_info(?) ORDER BY seqno", index)
            if set(columns) <= set(required):
                keys.append(tuple(name for (name,) in columns))
        return min(keys, key=lambda key: (len(key), key), default=())

    def _add_foreign_keys(self, table: DatabaseTable, shape: TableSchema) -> None:
        """Add the foreign keys, with a notice for each that names no table or no unique key."""
        groups: dict[tuple[int, str], list[tuple[str, str | None]]] = {}
        sql = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY -id, seq'
        for number, name, own, other in self._db.execute(sql, [table.name]).fetchall():
            groups.setdefault((number, name), []).append((own, other))
        for (_, name), pairs in groups.items():
            columns, stated = zip(*pairs, strict=True)
            parent = self._by_name.get(_caseless(name))
            if parent and (foreign_key := self._foreign_key(columns, parent, stated)):
                shape.foreign_keys.append(foreign_key)
            else:
                shape.notices.append(
                    f"the foreign key on {', '.join(columns)} refers to {quoted(name)}, which "
                    f"{'has no such unique key' if parent else 'does not exist'}; "
                    "it gives values, not edges"
                )

    def _foreign_key(
        self, columns: tuple[str, ...], parent: DatabaseTable, stated: tuple[str | None, ...]
    ) -> ForeignKey | None:
        spellings = {_caseless(name): name for name in self._declared(parent)}
        primary = self._primary_key(parent)
        wanted = primary if None in stated else [name or "" for name in stated]
        others = tuple(spellings[key] for key in map(_caseless, wanted) if key in spellings)
        if len(others) != len(columns):
            return None
        collations = [self._collation(parent, name) for name in others]
        if set(others) != set(primary):
            names = [identifier(n) + how for n, how in zip(others, collations, strict=True)]
            if self._all(
                f"SELECT 1 FROM {identifier(parent.name)} WHERE {' NOTNULL AND '.join(names)} "
                f"NOTNULL GROUP BY {', '.join(names)} HAVING count(*) > 1 LIMIT 1"
            ):
                return None
        # With the plus sign the parent's affinity is used, as it is when SQLite checks the key.
        tests = tuple(f"{{0}}{collation} = +{{1}}" for collation in collations)
        return ForeignKey(columns, parent, others, tests)

    def _collation(self, table: DatabaseTable, column: str) -> str:
        """` COLLATE BINARY` if the column's collation is a custom one, and otherwise nothing."""
        try:
            self._all(f"SELECT {identifier(column)} < '' FROM {identifier(table.name)} LIMIT 0")
        except sqlite3.OperationalError:
            return " COLLATE BINARY"
        return ""

    @contextmanager
    def _reading(self, table: DatabaseTable | None = None) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                hint = "Try again when the program that is writing to it has finished."
                raise UnavailableError("the database is locked", hint, source=self.name) from None
            what = quoted(table.name) if table else "the database"
            problem = f"cannot read {what}: {getattr(error, 'strerror', None) or error}"
            if code == sqlite3.SQLITE_NOTADB:
                problem = "this is not a SQLite database"
                hint = "If it is a script, load it first: sqlite3 new.db < script.sql"
            elif code == sqlite3.SQLITE_CORRUPT:
                hint = "Use an undamaged copy, or the .recover command of sqlite3."
            elif table:
                hint = "Mend it, or name the other tables with --table."
            else:
                hint = "Check the permissions of the file and of its folder."
            raise InputError(problem, hint, source=self.name) from None


def _uri(path: Path) -> str:
    """A read-only URI. A WAL database in a folder that cannot be written opens as immutable."""
    path = path.resolve()
    is_sealed = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    if is_sealed:
        # Only then is the file opened here: closing it drops this process's locks on it.
        with path.open("rb") as file:
            is_sealed = file.read(20)[18:] == b"\2\2"
    return f"{path.as_uri()}?mode=ro{'&immutable=1' if is_sealed else ''}"


def _caseless(name: str) -> bytes:
    """SQLite ignores the case of ASCII letters alone."""
    return name.encode(errors="surrogateescape").lower()
