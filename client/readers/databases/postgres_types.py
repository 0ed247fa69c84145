"""From PostgreSQL's types to cells.

Every cell is fetched as text. The driver's own conversions refuse values that the server allows,
such as the date `infinity`, and know nothing of the types that extensions add.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

import psycopg
from psycopg.rows import TupleRow

from keynet.client.readers.databases.model import (
    BLOB,
    BOOLEAN,
    DATE,
    NUMBER,
    TEXT,
    Cell,
    Column,
)
from keynet.limits import MAX_LABEL_BYTES

#: With these, the text of a value is the same whatever the server's or the user's settings.
SETTINGS = {
    "DateStyle": "ISO",
    "IntervalStyle": "iso_8601",
    "TimeZone": "UTC",
    "extra_float_digits": "3",
    "bytea_output": "hex",
}
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d) ([\d:.]+)(\+00)?")


def _moment(text: str) -> str:
    found = _MOMENT.fullmatch(text)
    return f"{found[1]}T{found[2]}{'+00:00' if found[3] else ''}" if found else text


TextLoader = Callable[[str], Cell]
_JsonArrayItem = str | list["_JsonArrayItem"] | None
_LOADS: dict[str, tuple[str, TextLoader]] = {
    **dict.fromkeys(("int2", "int4", "int8", "oid"), (NUMBER, int)),
    **dict.fromkeys(("float4", "float8"), (NUMBER, float)),
    **dict.fromkeys(("numeric", "money"), (NUMBER, Decimal)),
    **dict.fromkeys(("date", "timestamp", "timestamptz"), (DATE, _moment)),
    "bool": (BOOLEAN, lambda text: text == "true"),
    "bytea": (BLOB, lambda text: bytes.fromhex(text[2:])),
}


class PostgresTypes:
    """The types of one database."""

    def __init__(self, db: psycopg.Connection[TupleRow]) -> None:
        rows = db.execute(
            """SELECT oid, CASE typnamespace WHEN 'pg_catalog'::regnamespace THEN typname END,
                typbasetype, CASE typcategory WHEN 'A' THEN typelem END FROM pg_type"""
        )
        self._types = {oid: rest for oid, *rest in rows}
        #: Such a database stores any bytes, and then refuses to send them as UTF-8.
        self._is_unchecked = db.info.parameter_status("server_encoding") == "SQL_ASCII"

    def column(self, name: str, oid: int, is_in_key: bool) -> Column:
        base, is_array = self._base(oid)
        kind, load = _LOADS.get(base, (TEXT, str))
        if kind == BLOB and not is_in_key:
            return Column(name, kind, (kind,), "CASE WHEN {0} IS NOT NULL THEN ''::bytea END")
        cell = "{0}::numeric" + "[]" * is_array if base == "money" else "{0}"
        if is_array:
            select, load = f"array_to_json({cell}::text[])::text", partial(_array, load)
        elif base == "inet":
            select = "abbrev({0})"  # a cast would add /32
        else:
            select = f"left({cell}::text, {MAX_LABEL_BYTES})"
        if self._is_unchecked:
            select = f"convert_to({select}, 'SQL_ASCII')"
        return Column(name, kind, (kind,), select, load)

    def _base(self, oid: int) -> tuple[str, bool]:
        """The built-in type below any domains and arrays, and whether there was an array."""
        name, domain_of, array_of = self._types[oid]
        if domain_of:
            return self._base(domain_of)
        if array_of:
            element, is_nested = self._base(array_of)
            return "" if is_nested else element, True
        return name or "", False


def _array(load: TextLoader, text: str) -> Cell:
    return [None if each is None else load(each) for each in _flat(json.loads(text))]


def _flat(items: list[_JsonArrayItem]) -> Iterator[str | None]:
    for item in items:
        yield from _flat(item) if isinstance(item, list) else [item]
