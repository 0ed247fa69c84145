"""A PostgreSQL database, read in one snapshot through cursors on the server."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from keynet.client.readers.databases.model import (
    Cell,
    DatabaseTable,
    ForeignKey,
    TableSchema,
    identifier,
)
from keynet.client.readers.databases.postgres_types import SETTINGS, PostgresTypes
from keynet.errors import InputError, UnavailableError
from keynet.suggestions import quoted

_DEFAULTS = {"connect_timeout": "10", "application_name": "keynet"}
_FETCHED_ROWS = 500
_USER = re.compile(r"[^@/]*@")

_TABLES = r"""
SELECT c.oid, n.nspname, c.relname, c.relkind,
    CASE WHEN c.relispartition THEN 'partition'
        WHEN EXISTS (SELECT FROM pg_depend
            WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
            THEN 'part of an extension'
        WHEN c.relkind IN ('v', 'm') THEN 'view'
        WHEN c.relkind = 'f' THEN 'foreign table' ELSE '' END,
    (SELECT indrelid FROM pg_index
        WHERE c.relispartition AND indrelid = pg_partition_root(c.oid) AND indisprimary),
    has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
    AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
ORDER BY c.relispartition, n.nspname <> 'public', n.nspname, c.relname"""
_COLUMNS = """
SELECT attnum, attname, atttypid, attnotnull FROM pg_attribute
WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
_UNIQUE_KEYS = """
SELECT (indkey::int2[])[0:indnkeyatts - 1] FROM pg_index
WHERE indrelid = %s AND indisunique AND indisvalid AND indpred IS NULL
ORDER BY NOT indisprimary, indnkeyatts, 1"""
# A foreign key to a partitioned table is repeated for each partition, below the one declared.
_FOREIGN_KEYS = """
SELECT conkey, confrelid, confkey FROM pg_constraint c
WHERE conrelid = %s AND contype = 'f' AND NOT EXISTS (
    SELECT FROM pg_constraint WHERE oid = c.conparentid AND conrelid = c.conrelid)
ORDER BY conname"""


class PostgreSQL:
    max_columns = 1_664

    def __init__(self, url: str) -> None:
        settings = _settings(url)
        place = ":".join(settings[key] for key in ("host", "port") if key in settings)
        self.name = f"postgresql://{place}/{settings.get('dbname', '')}"
        try:
            self._db = psycopg.connect(
                make_conninfo(**_DEFAULTS | settings), client_encoding="UTF8"
            )
        except (psycopg.Error, UnicodeError) as error:
            raise UnavailableError(
                f"cannot connect: {_reason(error)}",
                "Check the address, the database's name, the user and the password.",
                source=self.name,
            ) from None
        info = self._db.info
        is_local = info.host.startswith(("/", "@")) or info.host in ("127.0.0.1", "::1")
        host = "localhost" if is_local else info.host.lower()
        self.address = f"postgresql://{host}:{info.port}/{info.dbname}"
        self._by_oid: dict[int, DatabaseTable] = {}
        self._catalog: dict[DatabaseTable, tuple[int, str]] = {}
        try:
            with self._reading():
                self._begin()
        except BaseException:
            self._db.close()
            raise
        self.tables: Sequence[DatabaseTable] = list(self._catalog)

    def _begin(self) -> None:
        db = self._db
        db.read_only, db.isolation_level = True, psycopg.IsolationLevel.REPEATABLE_READ
        db.prepare_threshold = None  # a pooler may not keep prepared statements
        for setting in (SETTINGS | {"cursor_tuple_fraction": "1"}).items():
            db.execute("SELECT set_config(%s, %s, true)", setting)
        self._types = PostgresTypes(db)
        for oid, schema, name, kind, special, root, is_readable in db.execute(_TABLES):
            table = DatabaseTable(schema, name, special, self._by_oid.get(root), is_readable)
            self._by_oid[oid], self._catalog[table] = table, (oid, kind)

    def close(self) -> None:
        self._db.close()

    def rows(self, table: DatabaseTable, sql: str) -> Generator[Sequence[Cell], None, None]:
        with self._reading(table), self._db.cursor("keynet") as cursor:
            cursor.execute(sql.encode())
            while rows := cursor.fetchmany(_FETCHED_ROWS):
                yield from rows

    def shape(self, table: DatabaseTable) -> TableSchema:
        oid, kind = self._catalog[table]
        with self._reading(table):
            attributes = self._db.execute(_COLUMNS, [oid]).fetchall()
            names = {number: name for number, name, _, _ in attributes}
            key = self._key(self._catalog[table.partition_of or table][0])
            foreign_keys = [
                ForeignKey(
                    tuple(names[number] for number in own),
                    self._by_oid[parent],
                    self._names(parent, others),
                    ("{0} = {1}",) * len(own),
                )
                for own, parent, others in self._db.execute(_FOREIGN_KEYS, [oid]).fetchall()
                if parent in self._by_oid
            ]
        in_keys = {*key, *(name for each in foreign_keys for name in each.columns)}
        columns = {
            name: self._types.column(name, of, name in in_keys) for _, name, of, _ in attributes
        }
        # The rows of a table that inherits from this one are that table's own.
        source = ("ONLY " * (kind == "r")) + f"{identifier(table.schema)}.{identifier(table.name)}"
        shape = TableSchema(source, columns, key, foreign_keys=foreign_keys)
        if not key:
            shape.number_rows("ORDER BY t.tableoid, t.ctid" if kind in "rpm" else "")
        return shape

    def _key(self, oid: int) -> tuple[str, ...]:
        """The primary key, or else the shortest unique key that cannot be NULL."""
        required = {row[0] for row in self._db.execute(_COLUMNS, [oid]) if row[3]}
        keys = (numbers for (numbers,) in self._db.execute(_UNIQUE_KEYS, [oid]))
        return self._names(oid, next((each for each in keys if required.issuperset(each)), ()))

    def _names(self, oid: int, numbers: Sequence[int]) -> tuple[str, ...]:
        names = {row[0]: row[1] for row in self._db.execute(_COLUMNS, [oid])}
        return tuple(names[number] for number in numbers)

    @contextmanager
    def _reading(self, table: DatabaseTable | None = None) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            what = quoted(str(table)) if table else "the list of tables"
            problem = f"cannot read {what}: {_reason(error)}"
            if self._db.broken or (error.sqlstate or "").startswith(("08", "40", "53", "57")):
                raise UnavailableError(problem, "Try again.", source=self.name) from None
            hint = "Mend it, or name the other tables with --table."
            if not table:
                hint = "The server must be PostgreSQL 12 or later."
            raise InputError(problem, hint, source=self.name) from None


def _settings(url: str) -> dict[str, str]:
    """The URL's settings. An ambiguous one is refused, lest messages show its password."""
    rest = url.partition("://")[2]
    user = found[0] if (found := _USER.match(rest)) else ""
    try:
        if "password=" not in user and "@" not in rest[len(user) :].partition("?")[0]:
            return {key: str(value) for key, value in conninfo_to_dict(url).items()}
    except (psycopg.Error, UnicodeError):
        pass
    raise InputError(
        "the PostgreSQL URL is malformed",
        "Write postgresql://user:password@host:port/database, with %40 for an @ in any of "
        "these, %2F for a / and %25 for a %.",
    )


def _reason(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].removeprefix("connection failed: ")
