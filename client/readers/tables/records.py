"""A row's cells by role, with untyped numbers and dates recognised as values."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from keynet.client.readers.catalogue_names import CatalogueNames
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.tables.cells import id_and_name, is_placeholder, members
from keynet.client.readers.tables.columns import Layout, SheetRow
from keynet.client.readers.tables.values import catalogue_date, is_number_or_date

#: A target of one of these types is a value, although its column holds instances too.
_VALUE_TYPES = re.compile(
    "(?i)(xsd:)?(year|date|date ?time|number|integer|float|decimal|text|string|literal|value)"
)
_TEXT_TYPES = re.compile("(?i)(xsd:)?(text|string|literal)")
_NAMES_IDS = re.compile(r"(?i:(?:^|[\W_])(?:id|code|pmid|isbn|cites|node ?2))$|[a-z]I[Dd]$")
_DESCRIPTIONS = ("source_type", "source_name", "target_type", "target_name")
_WEIGHTS = ("weight", "source_weight", "target_weight")

#: A row's cells that are not empty, by role.
RoleCells = dict[str, str]


def value_cell(record: RoleCells) -> str:
    """The cell that holds the row's value, if the row points to one."""
    if "target" not in record:
        return record.get("value", "")
    return record["target"] if _VALUE_TYPES.fullmatch(record.get("target_type", "")) else ""


def lacks_target(record: RoleCells) -> bool:
    """Whether a placeholder stands for the row's target or value. Text is never one."""
    return (
        is_placeholder(record.get("target") or record.get("value", ""))
        and "target_name" not in record
        and not _TEXT_TYPES.fullmatch(record.get("target_type", ""))
    )


class RecordReader:
    """Reads the rows of one table."""

    def __init__(self, layout: Layout, rows: list[SheetRow]) -> None:
        self._layout = layout
        self._rows = rows
        self._descriptions = [role for role in _DESCRIPTIONS if role in layout.roles]
        self._value_relations: set[str] = set()
        self._names: CatalogueNames | None = None
        if layout.roles.keys() >= {"source", "target"}:
            self._value_relations = self._relations_of_values()

    def look_up_names(self, source: str, options: ReadSettings) -> None:
        """Have a catalogue's subjects and fields named as the engine's instances are."""
        rows, columns = [cells for _, cells in self._rows], self._layout.term_columns()
        fields = (each for cells in rows for each in self.fields(cells))
        named = ((f["target_type"], f["target"]) for f in fields if _is_name(f.get("target")))
        keywords = (each for cells in rows for at in columns for each in members(cells[at]))
        self._names = CatalogueNames(named, filter(_is_name, keywords), options)
        self._names.note_ambiguous(source, options.report)

    def subjects(self, term: RoleCells) -> Iterator[RoleCells]:
        """One of the `terms`, as the instances that it stands for."""
        if not (self._names and _is_plain(term) and _is_name(term["target"])):
            yield term
            return
        for instance, kind in self._names.subjects(term["target"]):
            yield term | {"target": instance} | ({"target_type": kind} if kind else {})

    def of(self, cells: list[str]) -> RoleCells:
        record = {role: cells[at] for role, at in self._layout.roles.items() if cells[at]}
        for role in self._descriptions:
            if is_placeholder(record.get(role, "")):
                del record[role]
        if "value" in record and is_placeholder(record.get("target", "")):
            del record["target"]
        if record.get("relation", "") in self._value_relations and _is_plain(record):
            record["value"] = record.pop("target")
        return record

    def terms(self, record: RoleCells, cells: list[str]) -> Iterator[RoleCells]:
        """A record for each term of a row of annotations, in whichever column or list it is."""
        more = [term for at in self._layout.more_terms for term in members(cells[at])]
        if "target" in record and not value_cell(record):
            first = members(record["target"])
            if len(first) == 1:
                yield record | {"target": first[0]}
            elif first:
                more = first + more
            elif "target_name" in record:
                yield record | {"target": record["target_name"]}
        elif record.keys() & {"target", "value", "target_name"}:
            if not lacks_target(record):
                yield record
        elif not self._may_lack_terms(record, cells):
            yield record
        for term in more:
            each = record | {"target": term}
            each.pop("target_name", None)
            yield each

    def _may_lack_terms(self, record: RoleCells, cells: list[str]) -> bool:
        """A catalogue's row may, and so may one that has words."""
        layout = self._layout
        if layout.is_catalogue or layout.more_terms or layout.fields or layout.keyword_columns():
            return True
        prose = layout.prose_columns()
        return bool(prose) and ("title" in record or any(cells[at] for at in prose))

    def fields(self, cells: list[str]) -> Iterator[RoleCells]:
        """A record for each thing in a row's fields, typed and related by its header."""
        for at in self._layout.fields:
            header = self._layout.headers[at]
            for cell in filter(None, (catalogue_date(each, header) for each in members(cells[at]))):
                role = "value" if is_number_or_date(cell) else "target"
                if self._names and role == "target" and not _VALUE_TYPES.fullmatch(header):
                    cell = self._names.field(header, cell) if _is_name(cell) else cell
                yield {role: cell, "target_type": header, "relation": header}

    def value_cells(self) -> Iterator[str]:
        """Every cell that will be read as a number or a date."""
        layout = self._layout
        if layout.roles.keys() & {"value", "target_type", *_WEIGHTS} or self._value_relations:
            for _, cells in self._rows:
                record = self.of(cells)
                yield from filter(None, (value_cell(record), *map(record.get, _WEIGHTS)))
        if layout.fields:
            for _, cells in self._rows:
                yield from filter(None, map(value_cell, self.fields(cells)))
        if "boost" in layout.roles:
            yield from (cells[layout.roles["boost"]] for _, cells in self._rows)

    def _relations_of_values(self) -> set[str]:
        """The relations whose untyped targets are all numbers or dates, and do not seem ids."""
        sources: set[str] = set()
        targets: dict[str, set[str]] = defaultdict(set)
        for _, cells in self._rows:
            record = self.of(cells)
            sources.add(record.get("source", ""))
            if _is_plain(record) and not is_placeholder(record["target"]):
                targets[record.get("relation", "")].add(record["target"])
        header = self._layout.headers[self._layout.roles["target"]]
        numbered = _NAMES_IDS.search(header) or any(map(str.isdecimal, sources))
        return {
            relation
            for relation, cells in targets.items()
            if cells.isdisjoint(sources)
            and all(map(is_number_or_date, cells))
            and not ((numbered or _NAMES_IDS.search(relation)) and all(map(str.isdecimal, cells)))
        }


def _is_name(cell: str | None) -> bool:
    """Whether it is neither a bare vertex nor a name with its id."""
    return bool(cell and not cell.startswith("?") and id_and_name(cell)[1] is None)


def _is_plain(record: RoleCells) -> bool:
    """Whether the row has a target and says nothing of what it is."""
    return "target" in record and not record.keys() & {"target_type", "target_name", "value"}
