"""The names of types and relations, and the columns that name a row.

Keynet ignores letter case, spaces and underscores in names, which a database may not. The names
depend on the whole database and not on what is chosen of it, so that separate imports agree.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from keynet.client.readers.databases.model import (
    KINDS,
    TEXT,
    DatabaseTable,
    ForeignKey,
    TableSchema,
)
from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.names import fold, id_key, local_name

_LONGEST = MAX_NAME_CHARS // 4
_NAMES = ("name", "fullname", "displayname")
_GIVEN_NAMES = ("firstname", "givenname", "forename", "fname")
_FAMILY_NAMES = ("lastname", "familyname", "surname", "lname")
_LESSER_NAMES = ("title", "label", "companyname", "username", "nickname", "headline", "subject")
_OF_TABLE = re.compile(r"(.+)(?:name|title)")


def _comparison_key(name: str) -> str:
    return fold(id_key(local_name(name)))


def distinct(names: Iterable[str], blank: str) -> list[str]:
    """The names, with `_2`, `_3` and so on after any that would be taken for an earlier one."""
    wanted = [name.strip()[:_LONGEST].rstrip() for name in names]
    wanted = [name if _comparison_key(name) else blank for name in wanted]
    reserved, seen = set(map(_comparison_key, wanted)), set()
    for at, name in enumerate(wanted):
        if _comparison_key(name) in seen:
            number = 2
            while _comparison_key(f"{name}_{number}") in reserved:
                number += 1
            wanted[at] = name = f"{name}_{number}"
            reserved.add(_comparison_key(name))
        seen.add(_comparison_key(name))
    return wanted


class TypeNames:
    """The type of each table's rows, which also opens their ids, and of each kind of value."""

    def __init__(self, tables: Sequence[DatabaseTable]) -> None:
        own = sorted(
            (each for each in tables if not each.partition_of), key=lambda t: bool(t.special)
        )
        # A view or a partition does not take the plain name from a table.
        schemas = Counter(name for name, _ in {(fold(t.name), t.schema) for t in own})
        ordinary = Counter(n for n, _ in {(fold(t.name), t.schema) for t in own if not t.special})

        def wanted(table: DatabaseTable) -> str:
            rivals = (schemas if table.special else ordinary)[fold(table.name)] - 1
            name = str(table) if rivals and table.schema != "public" else table.name
            return name.replace(":", "%3A")

        names = distinct(map(wanted, own), "Table")
        self._tables = dict(zip(own, names, strict=True))
        taken = set(map(_comparison_key, names))
        kinds = (f"{kind}Value" if fold(kind) in taken else kind for kind in KINDS)
        self.values = dict(zip(KINDS, distinct([*names, *kinds], "")[len(names) :], strict=True))

    def __getitem__(self, table: DatabaseTable) -> str:
        return self._tables[table.partition_of or table]


def relation_names(
    shape: TableSchema, to_other_columns: Iterable[ForeignKey]
) -> tuple[dict[str, str], dict[str, str]]:
    """Each column's relation; and that of its value, if that is not the key of the row that it
    leads to: in a composite foreign key, or in one of those that are `to_other_columns`."""
    own = dict(zip(shape.columns, distinct(shape.columns, "column"), strict=True))
    composite = (each for each in shape.foreign_keys if len(each.columns) > 1)
    shared = {name for each in (*composite, *to_other_columns) for name in each.columns}
    parts = [name for name in own if name in shared]
    names = distinct([*own.values(), *(f"{own[name]} value" for name in parts)], "")
    return own, dict(zip(parts, names[len(own) :], strict=True))


def naming_columns(table: DatabaseTable, shape: TableSchema) -> list[str]:
    """The columns whose text, joined, is what people call a row."""
    foreign = {name for each in shape.foreign_keys for name in each.columns}
    texts = {
        fold(name): name
        for name, column in reversed(shape.columns.items())
        if TEXT in column.kinds and name not in foreign
    }

    def first(candidates: Iterable[str]) -> list[str]:
        return [texts[each] for each in candidates if each in texts][:1]

    given, family = first(_GIVEN_NAMES), first(_FAMILY_NAMES)
    table_name = fold((table.partition_of or table).name)
    return (
        first(_NAMES)
        or (given + family if given and family else [])
        or first(each for each in reversed(texts) if _is_named_after(each, table_name))
        or first(_LESSER_NAMES)
        or family
        or given
    )


def _is_named_after(column: str, table: str) -> bool:
    """Whether a column is named after its table, as `CategoryName` is after `Categories`."""
    if not (found := _OF_TABLE.fullmatch(column)):
        return False
    stem = found[1]
    return table.startswith(stem) or table.endswith((stem, f"{stem}s", f"{stem[:-1]}ies"))
