"""Opening a database, choosing its tables, and streaming their rows."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from keynet.client.readers.databases.labels import RowConverter
from keynet.client.readers.databases.model import Database, DatabaseTable
from keynet.client.readers.databases.names import TypeNames
from keynet.client.readers.databases.query import TableQuery
from keynet.client.readers.databases.sqlite import SQLite
from keynet.client.readers.report import ReadReport
from keynet.client.readers.source_marker import SourceMarker
from keynet.errors import InputError
from keynet.graph.entry import Entry, RelationsEntry, Signature
from keynet.graph.sources import LabelSource
from keynet.ontology.names import fold
from keynet.suggestions import did_you_mean, nearest, quoted

_URL = re.compile(r"([A-Za-z][A-Za-z0-9]*)(?:\+\w+)?://(.*)", re.DOTALL)
_WITH_PASSWORD = re.compile(r"(?i)(password|pwd)\s*=|:.*@")
_FORMS = "Give a SQLite file, or postgresql://user@host/database."
_LISTED = 8
#: Tables that are read, or whose rows are another's or not the user's.
_UNREMARKED = ("", "partition", "shadow table", "part of an extension")


def read_database(
    database: str | os.PathLike[str],
    *,
    tables: Sequence[str] | None = None,
    schema: str | None = None,
    notify: Callable[[str], None],
    report: ReadReport | None = None,
    marker: SourceMarker | None = None,
) -> Iterator[Entry]:
    """One entry with the relations, and then a label for each row, all from one snapshot.

    Each table is a source of its own, so an import of some tables leaves the others alone.
    """
    with closing(_open(database)) as db:
        types, shapes = TypeNames(db.tables), cache(db.shape)
        try:
            chosen = _choose(db.tables, types, tables, schema, notify)
        except InputError as error:
            raise error.at(db.name) from None
        converters = {
            table: RowConverter(TableQuery(table, shapes, types, db.max_columns), types, db.name)
            for table in chosen
        }
        yield RelationsEntry(_relations(list(converters.values())), db.name)
        marker = marker if marker and marker.is_wanted else None
        name = (marker and marker.name) or db.address
        for table, converter in converters.items():
            if report:
                report.begin_file(f"{db.name}, {table}", table.special or "table")
                report.column_roles(f"{db.name}, {table}", converter.roles())
            if marker:
                yield marker.entry(LabelSource(name, str(table)), "table")
            with closing(db.rows(table, converter.query.sql)) as rows:
                yield from map(converter.entry, rows)
            if not table.partition_of and types[table] not in (table.name, str(table)):
                notify(f"the table {quoted(str(table))} is the type {quoted(types[table])}")
            for notice in converter.notices():
                notify(f"{types[table]}: {notice}")
        if marker and not tables:
            stored = (each for each in marker.stored(name) if each.name == name)
            for source in _gone(stored, db.tables, chosen, schema):
                yield marker.entry(source, "gone")


def _gone(
    stored: Iterable[LabelSource],
    present: Sequence[DatabaseTable],
    chosen: list[DatabaseTable],
    schema: str | None,
) -> Iterator[LabelSource]:
    """The tables that have been dropped, and the partitions whose rows their table now brings."""
    others = {str(table) for table in present if table.partition_of not in chosen}
    prefix = f"{chosen[0].schema}." if schema is not None and chosen[0].schema else ""
    for source in stored:
        if source.part and source.part not in others and source.part.startswith(prefix):
            yield source


def _open(database: str | os.PathLike[str]) -> Database:
    text = os.fspath(database)
    if isinstance(database, str) and (url := _URL.fullmatch(text.strip())):
        scheme, rest = url[1].lower(), url[2]
        if scheme in ("postgresql", "postgres"):
            from keynet.client.readers.databases.postgres import PostgreSQL

            return PostgreSQL(f"postgresql://{rest}")
        if scheme != "sqlite":
            raise InputError(f"{scheme}:// databases cannot be read", _FORMS)
        if not rest.startswith("/"):
            raise InputError(
                "a sqlite:// URL has no host",
                "Write sqlite:///relative/path or sqlite:////absolute/path.",
            )
        text = unquote(rest[1:].partition("?")[0])
    path = Path(text)
    try:
        path.stat()
    except (OSError, ValueError) as error:
        if _WITH_PASSWORD.search(text):
            raise InputError("the database is neither a file nor a URL", _FORMS) from None
        if isinstance(error, PermissionError):
            hint = "Check the permissions of its folders."
            raise InputError("permission denied", hint, source=text) from None
        raise InputError("there is no such file", _FORMS, source=text) from None
    if not path.is_file():
        raise InputError("this is not a file", _FORMS, source=text)
    return SQLite(path)


def _choose(
    available: Sequence[DatabaseTable],
    types: TypeNames,
    names: Sequence[str] | None,
    schema: str | None,
    notify: Callable[[str], None],
) -> list[DatabaseTable]:
    if not available:
        raise InputError("the database has no tables", "Check that it is the one you mean.")
    if schema is not None:
        available = _in_schema(available, schema)
    if names:
        given = [names] if isinstance(names, str) else names
        chosen = list(dict.fromkeys(_named(available, types, name) for name in given))
    else:
        chosen = [table for table in available if not table.special]
        skipped = [table for table in available if table.special not in _UNREMARKED]
        if not chosen:
            raise InputError(
                "there are no ordinary tables", f"Name others with --table: {_listing(available)}."
            )
        if skipped:
            notify(f"views and the like are read only if --table names them: {_listing(skipped)}")
    if forbidden := [table for table in chosen if not table.is_readable]:
        raise InputError(
            f"this user has no permission to read {_listing(forbidden)}",
            "Grant it USAGE on the schema and SELECT on the tables, or choose others with "
            "--table or --schema.",
        )
    return chosen


def _in_schema(available: Sequence[DatabaseTable], name: str) -> Sequence[DatabaseTable]:
    schemas = list(dict.fromkeys(table.schema or "main" for table in available))
    found = [name] if name in schemas else [each for each in schemas if fold(each) == fold(name)]
    if len(found) != 1:
        raise InputError(
            f"no schema called {quoted(name)} has tables",
            did_you_mean(found or nearest(name, schemas)) or f"Use one of: {_listing(schemas)}.",
        )
    return [table for table in available if (table.schema or "main") == found[0]]


def _named(available: Sequence[DatabaseTable], types: TypeNames, name: str) -> DatabaseTable:
    """The table with that name, with or without its schema, or with that type."""
    for same in (str, fold):
        for spell in (
            str,
            lambda table: "" if table.partition_of else types[table],
            lambda t: t.name,
        ):
            found = [table for table in available if same(spell(table)) == same(name)]
            if len(found) > 1:
                raise InputError(
                    f"the table {quoted(name)} is ambiguous", f"Use one of: {_listing(found)}."
                )
            if found:
                return found[0]
    keys = {fold(spelling): table for table in available for spelling in (str(table), table.name)}
    raise InputError(
        f"unknown table {quoted(name)}",
        did_you_mean(str(keys[key]) for key in nearest(fold(name), keys))
        or f"Use one of: {_listing(available)}.",
    )


def _listing(things: Sequence[object]) -> str:
    rest = f" and {len(things) - _LISTED:,} more" if len(things) > _LISTED else ""
    return ", ".join(map(str, things[:_LISTED])) + rest


def _relations(converters: list[RowConverter]) -> dict[str, Signature]:
    """Columns of several tables that are named alike are one relation, spelled as the first."""
    spellings: dict[str, str] = {}
    ends: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for converter in converters:
        for name, types in converter.relations():
            domain, reached = ends.setdefault(spellings.setdefault(fold(name), name), ({}, {}))
            domain[converter.query.own.type] = None
            reached.update(dict.fromkeys(types))
    # `addr:name` would be taken for `name` if that were admitted before it.
    order = sorted(ends, key=lambda name: -name.count(":"))
    return {name: {"domain": list(ends[name][0]), "range": list(ends[name][1])} for name in order}
