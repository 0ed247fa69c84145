"""Reading a template's arguments from tables and mappings, as text by parameter."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from keynet.client.readers.annotations.signatures import HEADED_FORMATS
from keynet.client.readers.denials import DenialTally
from keynet.client.readers.formats import detect_format
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import open_source
from keynet.client.readers.tables.columns import Layout, SheetRow, header_key
from keynet.client.readers.tables.denials import DenialColumns, chosen_column
from keynet.client.readers.tables.parquet import open_spread
from keynet.client.readers.tables.rows import data_rows, restore_integers
from keynet.client.readers.tables.sheets import HeaderFinder, open_delimited, open_workbook, text_of
from keynet.errors import InputError
from keynet.patterns.blueprint import Blueprint
from keynet.suggestions import did_you_mean, nearest, quoted

#: Columns that serve the label, unless the template has such a parameter.
LABEL_KEYS = ("id", "title", "url")
_ROWS = "Give a table's path, a mapping from parameters to arguments, or any number of either."


class ArgumentRow(NamedTuple):
    source: str | None
    line: int | None
    #: The cells that are not empty, by parameter or label key.
    cells: dict[str, str]


class ArgumentBatch(NamedTuple):
    """Rows that spell their numbers and dates alike."""

    records: list[ArgumentRow]
    delimiter: str | None


class RowReader:
    def __init__(self, blueprint: Blueprint, options: ReadSettings, notices: list[str]) -> None:
        self._blueprint, self._options, self._notices = blueprint, options, notices
        self._parameters = parameters = blueprint.parameters
        taken = {*map(header_key, parameters), *blueprint.vertices}
        self.keys = [key for key in LABEL_KEYS if key not in taken]
        self._roles = parameters + self.keys
        # A parameter of that name is the template's own way to say it.
        self._negated = None if "negated" in taken else chosen_column(options.columns)
        self._chosen = {
            match_parameter(role, self._roles, "--column"): header
            for role, header in options.columns.items()
            if self._negated is None or header_key(role) != "negated"
        }

    def read(self, rows: object) -> list[ArgumentBatch]:
        is_one = isinstance(rows, Mapping | str | os.PathLike)
        given = [rows] if is_one else rows
        if not isinstance(given, Iterable):
            raise InputError(f"cannot build from {quoted(rows)}", _ROWS)
        batches, mappings = [], []
        for number, each in enumerate(given, 1):
            if isinstance(each, str | os.PathLike):
                batches.append(self._file(Path(each)))
            elif isinstance(each, Mapping):
                mappings.append((None if is_one else f"row {number}", each))
            else:
                raise InputError(f"cannot build from {quoted(each)}", _ROWS, source=f"row {number}")
        return [*batches, ArgumentBatch(list(self._mappings(mappings)), None)]

    def _file(self, path: Path) -> ArgumentBatch:
        source = open_source(path, self._options.encoding, None)
        header_finder, name = HeaderFinder("arguments", self._find, self._fault), source.name
        try:
            found = detect_format(source, self._options)
            if found.name == "xlsx":
                table = open_workbook(source, self._chosen, self._options.sheet, header_finder)
            elif found.name == "parquet":
                table = open_spread(source, self._chosen, header_finder)
            elif found.family == "table" or found.name in HEADED_FORMATS or not source.opening():
                table = open_delimited(source, self._chosen, header_finder)
            else:
                hint = "Give CSV, TSV or xlsx. If it is one of those, name it with --format."
                raise InputError(f"a template builds from a table, and this is {found.name}", hint)
            if table is None:
                return ArgumentBatch([], None)
            name, tally = table.name, DenialTally()
            denials = DenialColumns(table.layout, self._negated)
            rows = list(data_rows(denials.affirmed(table, tally)))
            self._check(table.layout, denials)
            self._notices += tally.notices(name)
        except InputError as error:
            raise error.at(name) from None
        for role, at in table.layout.roles.items():
            if role == "id" or self._is_instance(role):
                restore_integers(rows, at)
        records = [ArgumentRow(name, line, _by_role(table.layout, cells)) for line, cells in rows]
        return ArgumentBatch(records, table.delimiter)

    def _mappings(
        self, rows: list[tuple[str | None, Mapping[object, object]]]
    ) -> Iterator[ArgumentRow]:
        if not rows:
            return
        keys = list(dict.fromkeys(key for _, row in rows for key in row))
        header = [(0, list(map(str, keys)))]
        if not (layout := self._find(header, self._chosen)):
            raise self._fault(header, self._chosen)
        denials, tally = DenialColumns(layout, self._negated), DenialTally()
        self._check(layout, denials)
        for source, row in rows:
            try:
                marks = [
                    _text(row.get(key)) if at in denials.columns else ""
                    for at, key in enumerate(keys)
                ]
                if denials.denies(marks):
                    tally.denied += 1
                    continue
                cells = {role: _text(row.get(keys[at])) for role, at in layout.roles.items()}
            except InputError as error:
                raise error.at(source) from None
            yield ArgumentRow(source, None, {role: cell for role, cell in cells.items() if cell})
        self._notices += tally.notices(None)

    def _is_instance(self, role: str) -> bool:
        return role in self._blueprint.vertices and self._blueprint.vertices[role].is_instance

    def _find(self, rows: Sequence[SheetRow], chosen: Mapping[str, str]) -> Layout | None:
        """The header is the first of the rows that name the most parameters."""
        layouts = []
        for line, cells in rows:
            layout, names = Layout(line, cells, {}), list(map(header_key, cells))
            for role in self._roles:
                header = chosen.get(role, role)
                if header and header_key(header) in names:
                    at = cells.index(header) if header in cells else names.index(header_key(header))
                    layout.roles[role] = at
            has_chosen = all(role in layout.roles for role, header in chosen.items() if header)
            if has_chosen and not layout.roles.keys().isdisjoint(self._parameters):
                layouts.append(layout)
        return max(layouts, key=lambda each: len(each.roles), default=None)

    def _fault(self, rows: Sequence[SheetRow], chosen: Mapping[str, str]) -> InputError:
        line, cells = max(rows, key=lambda row: len(row[1]))
        listed = ", ".join(repr(cell[:40]) for cell in cells[:30] if cell) or "none"
        for role, header in chosen.items():
            if header and header_key(header) not in map(header_key, cells):
                message = f"--column {role}={header} names no column"
                return InputError(message, f"The columns are {listed}.", line=line or None)
        return InputError(
            f"no column is a parameter of {self._blueprint.name}; the columns are {listed}",
            f"Head them {', '.join(self._parameters)}, or give --column PARAMETER=HEADER.",
            line=line or None,
        )

    def _check(self, layout: Layout, denials: DenialColumns) -> None:
        """Refuse a parameter without a column if it is needed, or a spare header resembles it."""
        unused = [at for at in layout.unused if at not in denials.columns]
        spare = {header_key(header): header for at in unused if (header := layout.headers[at])}
        for name in (each for each in self._parameters if each not in layout.roles):
            if name not in self._blueprint.vertices:
                hint = f"Add one, or name it with --column {name}=HEADER."
            elif name in self._chosen:
                continue
            elif near := _similar_headers(header_key(name), spare):
                hint = (
                    f"If it is {quoted(spare[near[0]])}, give --column {name}=HEADER with that. "
                    f"If there is none, give --column {name}=."
                )
            else:
                if not self._is_instance(name):
                    self._notices.append(f"{name} has no column, so its edges are left out")
                continue
            raise InputError(f"the parameter {name} has no column", hint, line=layout.line or None)
        if named := [quoted(layout.headers[at] or at + 1) for at in unused]:
            self._notices.append(f"columns that no parameter takes: {', '.join(named[:30])}")


def match_parameter(given: str, names: Sequence[str], flag: str) -> str:
    """The one of `names` that `given` spells, ignoring case and punctuation. Else an error."""
    alike = [each for each in names if header_key(each) == header_key(given)]
    if not alike:
        hint = did_you_mean(nearest(given, names)) or f"It takes {', '.join(names)}."
        raise InputError(f"{flag} has no parameter {quoted(given)}", hint)
    return given if given in alike else alike[0]


def _similar_headers(name: str, headers: Iterable[str]) -> list[str]:
    longer = [each for each in headers if len(name) > 2 and name in each]
    return nearest(name, list(headers)) + longer


def _by_role(layout: Layout, cells: list[str]) -> dict[str, str]:
    return {role: cells[at] for role, at in layout.roles.items() if cells[at]}


def _text(given: object) -> str:
    """A Python value as a cell's text, as if it had been read from a workbook."""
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
