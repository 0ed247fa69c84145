"""Which row of a table is its header, and which role each column plays."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from keynet.client.readers.tables.triples import holds_triples
from keynet.errors import InputError

#: A line number, and that row's cells without surrounding space.
Row = tuple[int, list[str]]

#: The headers that each role goes by, best first, in the form that `squeeze` gives.
_HEADERS = {
    "source": "source sourceid subject subjectid from fromid head src start startid node1",
    "target": "target targetid object objectid to toid tail dst end endid node2",
    "term": "term termid concept conceptid annotation keyword keywords tag tags terms instance"
    " hpoid hpoterm hpo goid goterm meshid phenotype phenotypeid descriptor topic code",
    "value": "value targetvalue objectvalue literal",
    "triples": "triples",
    "relation": "relation predicate relationship relationtype edgetype rel property edge"
    " relationid predicateid interaction",
    "id": "labelid graphid id documentid docid recordid label graph document doc record paper"
    " article item identifier doi pmid accession file filename",
    "title": "title labeltitle caption",
    "url": "url link uri address href",
    "weight": "weight termweight",
    "negated": "negated negation excluded qualifier",
    "source_type": "sourcetype subjecttype",
    "source_name": "sourcename subjectname",
    "source_weight": "sourceweight subjectweight",
    "target_type": "targettype objecttype termtype valuetype",
    "target_name": "targetname objectname termname",
    "target_weight": "targetweight objectweight",
}
_ENDINGS = {"type": ("type", "category", "class"), "name": ("name", "label")}
_ID_HEADER = re.compile(r"(?i:[\W_]id)$|[a-z]I[Dd]$")


def squeeze(header: str) -> str:
    """The form in which headers are compared: letters and digits, without case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


@dataclass
class Layout:
    """A table's header, and the position of the column that plays each role."""

    line: int
    headers: list[str]
    #: A term is given as the `target`: a table of annotations is one that has no `source`.
    roles: dict[str, int]

    @property
    def unused(self) -> list[int]:
        return [at for at in range(len(self.headers)) if at not in self.roles.values()]

    def id_candidates(self) -> list[int]:
        """Unused columns with headers like `paper_id`."""
        return [at for at in self.unused if _ID_HEADER.search(self.headers[at])]

    def claim(self, role: str, names: Sequence[str]) -> None:
        """Give a role that is still open to the best of these headers that is still unused."""
        if role not in self.roles:
            free = {squeeze(self.headers[at]): at for at in reversed(self.unused)}
            if (name := next((name for name in names if name in free), None)) is not None:
                self.roles[role] = free[name]

    def stem(self, role: str) -> str:
        """What the headers of a column's companions open with: `drug` for `Drug ID`."""
        return squeeze(self.headers[self.roles[role]]).removesuffix("id")


def checked_columns(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's `--column` choices, under the roles' own names."""
    roles = {squeeze(role): role for role in _HEADERS}
    checked = {}
    for given, header in columns.items():
        role = roles.get(re.sub("^term(?=.)", "target", squeeze(given)))
        if role is None:
            mend = f"The roles are {', '.join(_HEADERS)}."
            raise InputError(f"--column has no role {given!r}", mend)
        checked[role] = header
    return checked


def find_layout(rows: Sequence[Row], columns: Mapping[str, str]) -> Layout | None:
    """The layout under the first of these opening rows that can be a header."""
    triples = _triples_header(rows)
    for line, cells in rows:
        layout = Layout(line, cells, {})
        for role, header in columns.items():
            if header:
                layout.claim(role, [squeeze(header)])
        if len(layout.roles) < sum(map(bool, columns.values())):
            continue
        triples_at = triples[1] if triples and triples[0] == line else None
        if _assign_roles(layout, columns, triples_at):
            return layout
    return None


def _triples_header(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The first column with triples, and the line of the first of the widest rows above them."""
    for count, (_, cells) in enumerate(rows):
        for at, cell in enumerate(cells):
            if holds_triples(cell):
                above = [row for row in rows[:count] if len(row[1]) > at]
                above = [row for row in above if not row[1][0].startswith("# ")] or above
                widest = max(above, key=lambda row: min(len(row[1]), len(cells)), default=None)
                return (widest[0], at) if widest else None
    return None


def _assign_roles(layout: Layout, columns: Mapping[str, str], triples_at: int | None) -> bool:
    """Fill the roles that the user left open. False if the row is no header of any kind."""
    roles = layout.roles

    def claim(*wanted: str) -> None:
        for role in wanted:
            if role not in columns:
                layout.claim(role, _HEADERS[role].split())

    if "term" not in roles and "triples" not in roles:
        claim("source", "target", "value")
    if "source" not in roles or not roles.keys() & {"target", "value"}:
        for role in roles.keys() - columns.keys():
            del roles[role]
        if not roles.keys() & {"term", "target", "value"}:
            claim("triples")
            if triples_at is not None and "triples" not in columns:
                roles.setdefault("triples", triples_at)
        if "triples" in roles:
            claim("id", "title", "url")
            return True
        claim("term")
        if "term" in roles:
            roles["target"] = roles.pop("term")
        claim("target", "value")
    if not roles.keys() & {"target", "value"}:
        return False
    claim(*(role for role in _HEADERS if role not in ("source", "term", "triples")))
    for end in ("source", "target"):
        for part, endings in _ENDINGS.items():
            if end in roles and f"{end}_{part}" not in columns:
                layout.claim(f"{end}_{part}", [layout.stem(end) + ending for ending in endings])
    if (role := "relation" if "source" in roles else "target_type") not in columns:
        layout.claim(role, ["type"])
    # One recognised word is more likely a title above the header.
    return sum(map(bool, layout.headers)) > 1 or bool(columns)


def no_header(rows: Sequence[Row], columns: Mapping[str, str]) -> InputError:
    """Why no layout was found, in terms of the row that looks most like a header."""
    wanted = {squeeze(header) for header in columns.values()}
    line, cells = max(
        rows,
        key=lambda row: (len(wanted & {*map(squeeze, filter(None, row[1]))}), len(row[1])),
    )
    listed = ", ".join(repr(cell[:40]) for cell in cells[:30] if cell)
    for role, header in columns.items():
        if header and squeeze(header) not in map(squeeze, cells):
            message = f"--column {role}={header} names no column"
            return InputError(message, f"The columns are {listed}.", line=line)
    return InputError(
        f"the roles of the columns {listed} are not known",
        "Under a header row, name them: --column source=HEADER --column target=HEADER for edges,"
        " or --column id=HEADER --column term=HEADER for annotations.",
        line=line,
    )
