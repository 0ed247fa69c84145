"""The columns that can deny a table's row."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import partial

from keynet.client.readers.denials import DenialTally
from keynet.client.readers.tables.cells import StoredList, is_placeholder
from keynet.client.readers.tables.columns import Layout, SheetRow, header_key
from keynet.client.readers.tables.sheets import InputTable
from keynet.errors import InputError
from keynet.graph.denials import (
    DenialTest,
    denial_test,
    is_denied_relation,
    is_unseen,
    is_zero,
    is_zero_frequency,
    stated_denial,
)

#: What the Gene Ontology's annotation files write under `qualifier`, alone or after `NOT|`.
_GO_QUALIFIER = re.compile(
    r"enables|contributes_to|involved_in|acts_upstream_of\w*|located_in|part_of|is_active_in"
    r"|colocalizes_with"
)
#: Under these headers an unknown mark is an error, in a table of any kind.
_STRICT_HEADERS = ("negated", "negation", "isnegated")
_NO_TERM = ("sssom:NoTermFound", "https://w3id.org/sssom/NoTermFound")


class DenialColumns:
    """Finds them by their headers, among the columns that have no role.

    `chosen` is what `--column negated=` gives: a header, "" for no such column, or None.
    """

    def __init__(self, layout: Layout, chosen: str | None) -> None:
        self._tests: list[tuple[int, DenialTest]] = []
        #: The positions of the columns that were found.
        self.columns: list[int] = []
        if chosen == "":
            return
        own = layout.roles.get("negated")
        names = [header_key(header) for header in layout.headers]
        if own is None and chosen:
            if header_key(chosen) not in names:
                hint = f"The columns are {', '.join(map(repr, layout.headers[:30]))}."
                raise InputError(f"--column negated={chosen} names no column", hint)
            own = names.index(header_key(chosen))
        spare = [] if layout.is_catalogue else layout.unused + layout.fields
        for at, header in enumerate(layout.headers):
            if at == own or (at in spare and names[at] in _STRICT_HEADERS):
                self.add(at, partial(_is_negated, header))
            elif at in spare and (test := denial_test(header)):
                self.add(at, test)
        for role, at in layout.roles.items():
            if role == "relation":
                self._tests.append((at, is_denied_relation))
            elif names[at] in ("subjectid", "objectid"):
                self._tests.append((at, _NO_TERM.__contains__))

    def add(self, at: int, test: DenialTest) -> None:
        self._tests.append((at, test))
        self.columns.append(at)

    def denies(self, cells: list[str]) -> bool:
        for at, test in self._tests:
            cell = cells[at] if at < len(cells) else ""
            if cell and (any(map(test, cell.members)) if type(cell) is StoredList else test(cell)):
                return True
        return False

    def affirmed(self, table: InputTable, tally: DenialTally) -> InputTable:
        """The table without its denied rows, which are counted as it is read."""
        return table._replace(rows=self._affirmed(table, tally)) if self._tests else table

    def _affirmed(self, table: InputTable, tally: DenialTally) -> Iterator[SheetRow]:
        headers = table.layout.headers
        for line, cells in table.rows:
            try:
                is_denied = cells != headers and self.denies(cells)
            except InputError as error:
                raise error.at(table.name, line) from None
            if is_denied:
                tally.denied += 1
            else:
                yield line, cells


def chosen_column(columns: Mapping[str, str]) -> str | None:
    """What `--column negated=` gives, however the role is spelled."""
    return next((name for role, name in columns.items() if header_key(role) == "negated"), None)


def label_denials(layout: Layout, columns: Mapping[str, str]) -> DenialColumns:
    """Those of a table of labels. A term that has no weight at all is denied too."""
    denials = DenialColumns(layout, columns.get("negated"))
    if columns.get("negated") == "":
        return denials
    if "weight" in layout.roles:
        denials.add(layout.roles["weight"], is_zero_frequency)
    if layout.term_columns() and not layout.is_catalogue:
        weights = [layout.roles[role] for role in layout.roles.keys() & {"weight", "target_weight"}]
        for at in weights + layout.matching(re.compile("frequency")):
            denials.add(at, lambda cell: is_zero(cell) or is_zero_frequency(cell))
        for at in layout.matching(re.compile("(?:is)?(?:present|observed)")):
            denials.add(at, is_unseen)
    return denials


def _is_negated(header: str, value: object) -> bool:
    cell = str(value)
    if (is_denied := stated_denial(cell)) is not None:
        return is_denied
    if is_placeholder(cell) or _GO_QUALIFIER.fullmatch(cell.casefold()):
        return False
    raise InputError(
        f"{cell[:80]!r} under {header!r} does not say whether the row is negated",
        "Write yes or NOT to negate it, and no or nothing to keep it."
        " If the column means something else, give --column negated=.",
    )
