"""A table's rows, gathered into labels. A label's rows may lie apart, so all are read first."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import chain

from keynet import operations as ops
from keynet.client.readers.denials import DenialTally
from keynet.client.readers.report import ReadReport
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables import parquet
from keynet.client.readers.tables.cells import is_placeholder, members, stored_members
from keynet.client.readers.tables.columns import Layout, SheetRow, checked_columns, header_key
from keynet.client.readers.tables.denials import label_denials
from keynet.client.readers.tables.frames import open_frame, spread_lists
from keynet.client.readers.tables.graph_builder import LabelGraphBuilder
from keynet.client.readers.tables.keywords import split_at_commas
from keynet.client.readers.tables.records import RecordReader
from keynet.client.readers.tables.rows import data_rows, restore_integers
from keynet.client.readers.tables.sheets import InputTable, open_delimited, open_workbook
from keynet.client.readers.tables.values import ValueParser
from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.files.json_values import JsonObject
from keynet.graph.entry import (
    FALLBACK_TYPE,
    Entry,
    LabelEntry,
)
from keynet.graph.form import is_text_key, text_of
from keynet.limits import MAX_LABEL_BYTES, MAX_RECORD_ROWS, MAX_RECORD_ROWS_CHARS

_OWN_KEYS = ("id", "title", "url", "vertices", "edges", "negated")
#: Columns of a catalogue that only locate a record.
_NOT_FIELDS = re.compile(r"|doi|url|link|title")
_TITLES = re.compile("title")
#: Ids that not every record of a catalogue has.
_OPTIONAL_IDS = ("doi", "pmid", "accession")
#: A catalogue's or a database's own number for a record.
_RECORD_NUMBERS = re.compile(
    r"(?:accession|record|control|biblio|bib|system)(?:no|nr|number)|key|eid|utuniquewosid"
)
_LONGEST_FIELD_CHARS = 200


def read_table(source: Source, options: ReadSettings, *, workbook: bool) -> Iterator[Entry]:
    columns, name = checked_columns(options.columns), source.name
    try:
        if workbook:
            table = open_workbook(source, columns, options.sheet)
        else:
            table = open_delimited(source, columns)
        if table:
            name = table.name
            yield from _entries(table, source.stem, columns, options)
    except InputError as error:
        raise error.at(name) from None


def read_parquet(source: Source, options: ReadSettings) -> Iterator[Entry]:
    columns, stored = checked_columns(options.columns), parquet.read_columns(source)
    try:
        if parquet.holds_forms(stored):
            yield from parquet.form_entries(stored, source.name)
        elif table := parquet.open_parquet(source.name, stored, columns, options.report):
            yield from _entries(table, source.stem, columns, options)
    except InputError as error:
        raise error.at(source.name) from None


def read_frame(frame: object, name: str, options: ReadSettings) -> Iterator[Entry]:
    """The labels of a pandas or Polars DataFrame, or of an Arrow table."""
    columns = checked_columns(options.columns)
    try:
        if table := open_frame(frame, name, columns):
            yield from _entries(table, None, columns, options)
    except InputError as error:
        raise error.at(name) from None


def _entries(
    table: InputTable, stem: str | None, columns: Mapping[str, str], options: ReadSettings
) -> Iterator[Entry]:
    layout = table.layout
    bad_ids: set[str] = set()
    if not (rows := _read_rows(table, columns, options.report, bad_ids)):
        return
    if "title" not in columns and "id" in layout.roles:
        layout.claim("title", [layout.stem("id") + ending for ending in ("title", "name")])
        names = [header_key(layout.headers[at]) for at in layout.unused]
        if len(names := [name for name in names if name.endswith(("title", "name"))]) == 1:
            layout.claim("title", names)
    if table.is_frame:
        if stem is None and layout.roles.keys().isdisjoint({"id", "triples"}):
            hint = 'Add one. To make one label of all the rows: frame.assign(id="…").'
            raise InputError("no column holds the label's id", hint)
        rows = list(spread_lists(layout, rows))
    for role in layout.roles.keys() & {"id", "source", "target"}:
        restore_integers(rows, layout.roles[role])
    split_at_commas(layout, rows, options.call)
    prose = layout.texts if "text" in columns else layout.prose_columns()
    if layout.is_catalogue:
        prose = _complete_catalogue(layout, rows, prose, columns, options)
    records, denials = RecordReader(layout, rows), label_denials(layout, columns)
    if layout.subject_relation:
        records.look_up_names(table.name, options)
    value_parser = ValueParser(records.value_cells(), options, table.delimiter)
    options.report.column_roles(table.name, _column_roles(layout, prose, denials.columns))
    tally = DenialTally()
    for identifier, group in _groups(table, rows, stem, options.report).items():
        if identifier in bad_ids:
            continue
        graph = LabelGraphBuilder(layout, records, denials, options, value_parser)
        line, label = group[0][0], {"id": identifier} if identifier else {}
        try:
            for line, cells in group:
                graph.add(line, cells)
            label |= _other_keys(layout, group, [] if options.is_graph else prose, value_parser)
        except InputError as error:
            options.report.bad_record(error.at(table.name, line), identifier or None)
            continue
        label |= graph.parts()
        tally.add(identifier, graph.denied_rows, graph.contested())
        if label["vertices"] or ((label.get("title") or text_of(label)) and not options.is_graph):
            yield LabelEntry(
                label, table.name, group[0][0], fallback_type=FALLBACK_TYPE, lines=graph.lines
            )
        else:
            tally.pass_over(identifier or "the table")
    tally.note(table.name, options.report)


def _column_roles(layout: Layout, prose: list[int], denying: list[int]) -> list[tuple[str, str]]:
    roles = dict.fromkeys(denying, "negated") | {at: role for role, at in layout.roles.items()}
    for role, own in (("term", layout.term_columns()), ("field", layout.fields), ("text", prose)):
        roles |= dict.fromkeys(own, role)
    return [(header, roles.get(at, "extra key")) for at, header in enumerate(layout.headers)]


def _read_rows(
    table: InputTable, columns: Mapping[str, str], report: ReadReport, bad_ids: set[str]
) -> list[SheetRow]:
    """All the rows, unless those of one label pass the limit. The layout gets its id on the way.

    `bad_ids` gains the labels of the rows that `--skip-bad` leaves out.
    """
    layout = table.layout

    def bad_row(error: InputError, cells: list[str]) -> None:
        at = layout.roles.get("id", next(iter(layout.id_candidates()), None))
        if at is None and "triples" not in layout.roles:
            raise error  # the table is one label
        # The extra cell may have shifted any but the first.
        report.bad_record(error, cells[0] if at == 0 else None)
        bad_ids.update(() if at is None else [cells[at]])

    remaining = data_rows(table, bad_row)
    if not (first := next(remaining, None)):
        return []
    lacks_id, has_triples = (
        "id" not in layout.roles and "id" not in columns,
        "triples" in layout.roles,
    )
    if lacks_id and not has_triples:
        _choose_id(layout, [])
        if "title" in layout.roles and layout.roles.get("id") == layout.roles["title"]:
            report.note(f"{table.name}: the titles serve as ids. --column id=HEADER names others")
    rows, at = [], layout.roles.get("id")
    counts: dict[str, int] = {}
    sizes: dict[str, int] = {}
    for row in chain([first], remaining):
        rows.append(row)
        line, cells = row
        if (size := sum(map(len, cells))) > MAX_LABEL_BYTES:
            raise label_too_large().at(None, line)
        if at is not None or not has_triples:
            key = "" if at is None else cells[at]
            counts[key] = count = counts.get(key, 0) + 1
            sizes[key] = size = sizes.get(key, 0) + size
            if count > MAX_RECORD_ROWS or size > MAX_RECORD_ROWS_CHARS:
                if at is None or key:
                    raise label_too_large().at(None, line)
                if not (report.skips_bad or _is_title_an_id(layout)):
                    break  # `_groups` says what is wrong
    if lacks_id and has_triples:
        _choose_id(layout, rows)
    return rows


def _complete_catalogue(
    layout: Layout,
    rows: list[SheetRow],
    prose: list[int],
    columns: Mapping[str, str],
    options: ReadSettings,
) -> list[int]:
    """Give the layout its fields, if the engine can take them. Returns the columns of prose."""
    fields = layout.fields if "field" in columns else _catalogue_fields(layout, rows)
    if _takes_fields(layout, fields, options):
        layout.fields, layout.subject_relation = fields, "subject"
    if "text" in columns or "field" in columns:
        return prose
    return sorted({*prose, *(at for at in layout.unused if _is_prose(at, rows))})


def _takes_fields(layout: Layout, fields: list[int], options: ReadSettings) -> bool:
    """Whether the engine may get a catalogue's types and relations, or seems to have them."""
    if options.extend:
        return True
    if (call := options.call) is None:
        # The labels may yet go to any engine. One that knows only the keywords must take them.
        return any("subject" in header_key(layout.headers[at]) for at in layout.term_columns())
    names = [layout.headers[at] for at in fields] if options.relation and fields else ["subject"]
    return all(call(ops.knows("relation", name)) for name in names)


def _is_prose(at: int, rows: list[SheetRow]) -> bool:
    parts = (
        part for _, row in rows if len(row[at]) > _LONGEST_FIELD_CHARS for part in members(row[at])
    )
    return any(len(part) > _LONGEST_FIELD_CHARS for part in parts)


def _catalogue_fields(layout: Layout, rows: list[SheetRow]) -> list[int]:
    """The spare columns, except those of prose."""
    passed_over = layout.matching(_NOT_FIELDS) + layout.prose_columns()
    return [at for at in layout.unused if at not in passed_over and not _is_prose(at, rows)]


def _choose_id(layout: Layout, rows: list[SheetRow]) -> None:
    """Find the id among columns like `paper_id`, or refuse to guess."""
    candidates = layout.id_candidates()
    numbers = layout.matching(_RECORD_NUMBERS) if layout.is_catalogue else []
    if "triples" in layout.roles:
        # Each row is a whole graph, so the id is the column that best tells rows apart.
        if candidates:
            _, layout.roles["id"] = max(
                (len({row[at] for _, row in rows}), at) for at in candidates
            )
    elif numbers and all(header_key(layout.headers[at]).startswith("author") for at in candidates):
        layout.roles["id"] = numbers[0]
    elif len(candidates) == 1:
        layout.roles["id"] = candidates[0]
    elif layout.is_catalogue and "title" in layout.roles and not candidates:
        layout.roles["id"] = layout.roles["title"]
    elif named := [layout.headers[at] for at in candidates or layout.unused if layout.headers[at]]:
        raise InputError(
            f"which column holds the label's id: {', '.join(map(repr, named[:30]))}?",
            "Name it with --column id=HEADER, or make the file one label with --column id=.",
            line=layout.line,
        )


def _is_title_an_id(layout: Layout) -> bool:
    """Whether the title stands for an id that a record lacks."""
    header = header_key(layout.headers[layout.roles["id"]])
    return layout.is_catalogue and "title" in layout.roles and header in _OPTIONAL_IDS


def _groups(
    table: InputTable, rows: list[SheetRow], stem: str | None, report: ReadReport
) -> dict[str, list[SheetRow]]:
    layout = table.layout
    at = layout.roles.get("id")
    if at is None and "triples" not in layout.roles:
        return {stem or "": rows} if rows else {}
    if at is None:
        return {f"{stem or 'row'}-{count}": [row] for count, row in enumerate(rows, 1)}
    groups: dict[str, list[SheetRow]] = {}
    header, by_title = layout.headers[at], _is_title_an_id(layout)
    namesakes = _Namesakes(table, report)
    for line, cells in rows:
        identifier = cells[at]
        if by_title and (not identifier or is_placeholder(identifier)):
            identifier = namesakes.id_of(cells)
            report.note(f"{table.name}: a record with no {header} has its title as its id")
        elif layout.is_catalogue and at == layout.roles.get("title"):
            identifier = namesakes.id_of(cells)
        if identifier:
            groups.setdefault(str(identifier), []).append((line, cells))
        else:
            hint = "Give every row its label's id; merged cells hold it in their first row only."
            error = InputError(f"the cell under {header!r} is empty", hint)
            report.bad_record(error.at(table.name, line))
    return groups


class _Namesakes:
    """Titles as ids. Rows with one title are different records if their other fields differ."""

    def __init__(self, table: InputTable, report: ReadReport) -> None:
        self._table, self._report = table, report
        self._columns = table.layout.unused + table.layout.fields + table.layout.texts
        self._numbers: dict[str, dict[tuple[str, ...], int]] = {}

    def id_of(self, cells: list[str]) -> str:
        title = cells[self._table.layout.roles["title"]]
        if not (title and any(fields := tuple(cells[at] for at in self._columns))):
            return title
        numbers = self._numbers.setdefault(title, {})
        if (number := numbers.setdefault(fields, len(numbers) + 1)) == 1:
            return title
        text = "records that differ have the same title and no id, so the later ones are numbered"
        self._report.note(f"{self._table.name}: {text}")
        return f"{title} ({number})"


def _other_keys(
    layout: Layout, group: list[SheetRow], prose: list[int], parser: ValueParser
) -> JsonObject:
    """The title, the address, the text, and every cell that the graph has no place for."""
    roles, keys = layout.roles, JsonObject()

    def key_of(at: int) -> str:
        return "_".join(re.findall(r"\w+", layout.headers[at].lower())) or f"column_{at + 1}"

    def keep(at: int, values: list[str]) -> None:
        key = key_of(at)
        if key in keys or key in _OWN_KEYS:
            key = f"{key}_{at + 1}"
        if values:
            keys[key] = values if len(values) > 1 else values[0]

    def distinct(at: int, rows: list[SheetRow] = group) -> list[str]:
        parts = (part for _, cells in rows if cells[at] for part in stored_members(cells[at]))
        return list(dict.fromkeys(map(str, parts)))

    for role in ("title", "url"):
        if role in roles and (values := distinct(roles[role])):
            keys[role] = values[0]
            keep(roles[role], values[1:])
    # DSpace has a column of titles for each language.
    others = layout.matching(_TITLES) if "title" in roles and "title" not in keys else []
    if titles := [each for at in others for each in distinct(at)]:
        keys["title"] = titles[0]
    if "boost" in roles:
        stated = [row for row in group if members(row[1][roles["boost"]])]
        for line, cells in stated[:1]:
            try:
                keys["boost"] = parser.number(cells[roles["boost"]]) or str(cells[roles["boost"]])
            except InputError as error:
                raise error.at(None, line) from None
        keep(roles["boost"], distinct(roles["boost"], stated)[1:])
    for at in sorted(layout.unused + layout.fields + layout.texts):
        keep(at, distinct(at))
    if "negated" in roles and header_key(layout.headers[roles["negated"]]) != "negated":
        keep(roles["negated"], distinct(roles["negated"]))
    if "value" in roles and "target" in roles:
        beside_a_target = [row for row in group if row[1][roles["target"]]]
        keep(roles["value"], distinct(roles["value"], beside_a_target))
    # A column such as `abstract` is text under its own key.
    if more := [cell for at in prose if not is_text_key(key_of(at)) for cell in distinct(at)]:
        keys["text"] = "\n\n".join([text_of({"text": keys.get("text")}), *more]).strip()
    return keys
