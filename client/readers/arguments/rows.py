"""Rows of text by parameter: which column serves which."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from keynet.client.readers.formats import detect_format
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import open_source
from keynet.client.readers.tables.columns import Layout, Row, squeeze
from keynet.client.readers.tables.rows import data_rows, restore_integers
from keynet.client.readers.tables.sheets import Contents, open_delimited, open_workbook, text_of
from keynet.errors import InputError
from keynet.patterns.blueprint import Blueprint
from keynet.suggestions import did_you_mean, nearest, quoted

#: Columns that serve the label, unless the template has such a parameter.
LABEL_KEYS = ("id", "title", "url")
_ROWS = "Give a table's path, a mapping from parameters to arguments, or any number of either."


class ArgumentRow(NamedTuple):
    source: str | None
    line: int | None
    #: Those that are not empty, by parameter or label key.
    cells: dict[str, str]


class Batch(NamedTuple):
    """Rows that spell their numbers and dates alike."""

    records: list[ArgumentRow]
    delimiter: str | None


class RowReader:
    def __init__(self, blueprint: Blueprint, options: ReadSettings, notices: list[str]) -> None:
        self._blueprint, self._options, self._notices = blueprint, options, notices
        self._parameters = parameters = blueprint.parameters
        taken = {*map(squeeze, parameters), *blueprint.places}
        self.keys = [key for key in LABEL_KEYS if key not in taken]
        self._roles = parameters + self.keys
        self._chosen = {
            named(role, self._roles, "--column"): header for role, header in options.columns.items()
        }

    def read(self, rows: Any) -> list[Batch]:
        is_one = isinstance(rows, Mapping | str | os.PathLike)
        if not (is_one or isinstance(rows, Iterable)):
            raise InputError(f"cannot build from {quoted(rows)}", _ROWS)
        batches, mappings = [], []
        for number, each in enumerate([rows] if is_one else rows, 1):
            if isinstance(each, str | os.PathLike):
                batches.append(self._file(Path(each)))
            elif isinstance(each, Mapping):
                mappings.append((None if is_one else f"row {number}", each))
            else:
                raise InputError(f"cannot build from {quoted(each)}", _ROWS, source=f"row {number}")
        return [*batches, Batch(list(self._mappings(mappings)), None)]

    def _file(self, path: Path) -> Batch:
        source = open_source(path, self._options.encoding, None)
        contents, name = Contents("arguments", self._find, self._fault), source.name
        try:
            found = detect_format(source, self._options)
            if found.name == "xlsx":
                table = open_workbook(source, self._chosen, self._options.sheet, contents)
            elif found.family == "table" or not source.opening():
                table = open_delimited(source, self._chosen, contents)
            else:
                hint = "Give CSV, TSV or xlsx. If it is one of those, name it with --format."
                raise InputError(f"a template builds from a table, and this is {found.name}", hint)
            if table is None:
                return Batch([], None)
            name, rows = table.name, list(data_rows(table))
            self._check(table.layout)
        except InputError as error:
            raise error.at(name) from None
        for role, at in table.layout.roles.items():
            if role == "id" or self._is_instance(role):
                restore_integers(rows, at)
        records = [ArgumentRow(name, line, _by_role(table.layout, cells)) for line, cells in rows]
        return Batch(records, table.delimiter)

    def _mappings(self, rows: list[tuple[str | None, Mapping[Any, Any]]]) -> Iterator[ArgumentRow]:
        if not rows:
            return
        keys = list(dict.fromkeys(key for _, row in rows for key in row))
        header = [(0, list(map(str, keys)))]
        if not (layout := self._find(header, self._chosen)):
            raise self._fault(header, self._chosen)
        self._check(layout)
        for source, row in rows:
            try:
                cells = {role: _text(row.get(keys[at])) for role, at in layout.roles.items()}
            except InputError as error:
                raise error.at(source) from None
            yield ArgumentRow(source, None, {role: cell for role, cell in cells.items() if cell})

    def _is_instance(self, role: str) -> bool:
        return role in self._blueprint.places and self._blueprint.places[role].is_instance

    def _find(self, rows: Sequence[Row], chosen: Mapping[str, str]) -> Layout | None:
        """The header is the first of the rows that name the most parameters."""
        layouts = []
        for line, cells in rows:
            layout, names = Layout(line, cells, {}), list(map(squeeze, cells))
            for role in self._roles:
                header = chosen.get(role, role)
                if header and squeeze(header) in names:
                    at = cells.index(header) if header in cells else names.index(squeeze(header))
                    layout.roles[role] = at
            has_chosen = all(role in layout.roles for role, header in chosen.items() if header)
            if has_chosen and not layout.roles.keys().isdisjoint(self._parameters):
                layouts.append(layout)
        return max(layouts, key=lambda each: len(each.roles), default=None)

    def _fault(self, rows: Sequence[Row], chosen: Mapping[str, str]) -> InputError:
        line, cells = max(rows, key=lambda row: len(row[1]))
        listed = ", ".join(repr(cell[:40]) for cell in cells[:30] if cell) or "none"
        for role, header in chosen.items():
            if header and squeeze(header) not in map(squeeze, cells):
                message = f"--column {role}={header} names no column"
                return InputError(message, f"The columns are {listed}.", line=line or None)
        return InputError(
            f"no column is a parameter of {self._blueprint.name}; the columns are {listed}",
            f"Head them {', '.join(self._parameters)}, or give --column PARAMETER=HEADER.",
            line=line or None,
        )

    def _check(self, layout: Layout) -> None:
        """A spare column that is like a parameter with none is more likely a slip than meant."""
        spare = {squeeze(header): header for at in layout.unused if (header := layout.headers[at])}
        for name in (each for each in self._parameters if each not in layout.roles):
            if name not in self._blueprint.places:
                hint = f"Add one, or name it with --column {name}=HEADER."
            elif name in self._chosen:
                continue
            elif near := _like(squeeze(name), spare):
                hint = (
                    f"If it is {quoted(spare[near[0]])}, give --column {name}=HEADER with that. "
                    f"If there is none, give --column {name}=."
                )
            else:
                if not self._is_instance(name):
                    self._notices.append(f"{name} has no column, so its edges are left out")
                continue
            raise InputError(f"the parameter {name} has no column", hint, line=layout.line or None)
        if unused := [quoted(layout.headers[at] or at + 1) for at in layout.unused]:
            self._notices.append(f"columns that no parameter takes: {', '.join(unused[:30])}")


def named(given: str, names: Sequence[str], flag: str) -> str:
    """The parameter that a flag means."""
    alike = [each for each in names if squeeze(each) == squeeze(given)]
    if not alike:
        hint = did_you_mean(nearest(given, names)) or f"It takes {', '.join(names)}."
        raise InputError(f"{flag} has no parameter {quoted(given)}", hint)
    return given if given in alike else alike[0]


def _like(name: str, headers: Iterable[str]) -> list[str]:
    longer = [each for each in headers if len(name) > 2 and name in each]
    return nearest(name, list(headers)) + longer


def _by_role(layout: Layout, cells: list[str]) -> dict[str, str]:
    return {role: cells[at] for role, at in layout.roles.items() if cells[at]}


def _text(given: Any) -> str:
    """As a workbook's cell of that value is read."""
    if isinstance(given, str):
        return given.strip()
    if isinstance(given, list | tuple | set | Mapping | bytes):
        hint = "Give one argument a row; rows with the same root make one label."
        raise InputError(f"{quoted(given)} is not a number, a date or text", hint)
    if isinstance(given, Real | Decimal) and not isinstance(given, int):
        if math.isinf(given := float(given)):
            raise InputError(f"{given} is not a finite number", "Leave it out.")
        return "" if math.isnan(given) else text_of(given)
    return text_of(given)
