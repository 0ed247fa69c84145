"""Which row of a table is its header, and which role each column plays."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from keynet.client.readers.tables.triples import holds_triples
from keynet.errors import InputError

#: A line number, and that row's cells without surrounding space.
SheetRow = tuple[int, list[str]]

#: The headers that each role goes by, best first, in the form that `header_key` gives.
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
    "title": "title labeltitle caption articletitle documenttitle",
    "url": "url link uri address href",
    "boost": "boost",
    "weight": "weight termweight",
    "negated": "negated negation excluded qualifier",
    "source_type": "sourcetype subjecttype",
    "source_name": "sourcename subjectname",
    "source_weight": "sourceweight subjectweight",
    "target_type": "targettype objecttype termtype valuetype",
    "target_name": "targetname objectname termname",
    "target_weight": "targetweight objectweight",
}
#: The roles that several columns may play.
_PLURAL_ROLES = ("term", "field", "text")
#: Headers of prose.
_TEXTS = re.compile(
    r"text|abstract|description|summary|body|content|fulltext|synopsis|(?:note|comment|remark)s?"
    r"|zusammenfassung|beschreibung|résumé|resumen|descripción|摘要"
)
#: Those of keywords that may be listed with commas.
_KEYWORD_LISTS = re.compile(r"(?:author|index)?(?:keywords?|tags|topics|subjects?)")
_KEYWORDS = re.compile(r"(?:term|keyword|tag|topic)s?[0-9]*")
#: Those of a catalogue's subjects.
_SUBJECTS = re.compile(
    r"(?:subject(?:heading|term|area)?s?|(?:author|index)?keywords?|tags|topics)[0-9]*"
)
#: Beside a title, these show a catalogue whose `Relation` is one more field, as in Dublin Core.
_CREDITS = frozenset({"author", "authors", "creator", "publisher"})
#: The usual header for each of Zotero's, Web of Science's, DSpace's and other exports' own.
_USUAL_HEADERS = {
    own: usual
    for usual, headers in {
        "abstract": "abstractnote dcabstract dcdescriptionabstract",
        "subjectheadings": "manualtags automatictags keywordsplus meshterms meshheadings ieeeterms"
        " inspeccontrolledterms inspecnoncontrolledterms",
        "indexkeywords": "emtreedrugindexterms emtreedrugindextermsmajorfocus"
        " emtreemedicalindexterms emtreemedicalindextermsmajorfocus",
        "title": "dctitle",
        "description": "dcdescription",
        "identifier": "dcidentifier",
        "url": "dcidentifieruri",
        "author": "dccreator dccontributorauthor",
    }.items()
    for own in headers.split()
}
#: Such as `dc:title`, `dcterms.abstract` and `dc.subject.lcsh[en_US]`.
_DUBLIN_CORE = re.compile(r"(?i)dc(?:t|terms)?[.:]([\w.]+)(?:\[[\w*-]*\])?")
_ENDINGS = {"type": ("type", "category", "class"), "name": ("name", "label")}
_ID_HEADER = re.compile(r"(?i:[\W_]id)$|[a-z]I[Dd]$")


def header_key(header: str) -> str:
    """The form in which headers are compared: letters and digits, without case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


def _role_key(header: str) -> str:
    """The key of the header, or of the usual one that means the same."""
    found = _DUBLIN_CORE.fullmatch(header)
    key = f"dc{header_key(found[1])}" if found else header_key(header)
    return "subjectheadings" if key.startswith("dcsubject") else _USUAL_HEADERS.get(key, key)


@dataclass
class Layout:
    """A table's header, and the position of the column that plays each role."""

    line: int
    headers: list[str]
    #: A term is given as the `target`: a table of annotations is one that has no `source`.
    roles: dict[str, int]
    #: The columns of terms after the first.
    more_terms: list[int] = field(default_factory=list)
    #: The columns whose cells are vertices, typed and related by their header.
    fields: list[int] = field(default_factory=list)
    #: The columns that `--column text=` names.
    texts: list[int] = field(default_factory=list)
    #: Whether a row is a record with its subjects, whose spare columns are fields.
    is_catalogue: bool = False
    #: The relation from a catalogue's record to its subjects, once it is to have fields.
    subject_relation: str | None = None

    @property
    def unused(self) -> list[int]:
        used = {*self.roles.values(), *self.more_terms, *self.fields, *self.texts}
        return [at for at in range(len(self.headers)) if at not in used]

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        """Unused columns whose header keys have this form."""
        return [at for at in self.unused if pattern.fullmatch(_role_key(self.headers[at]))]

    def prose_columns(self) -> list[int]:
        return sorted(self.texts + self.matching(_TEXTS))

    def term_columns(self) -> list[int]:
        has_terms = "target" in self.roles and "source" not in self.roles
        return [self.roles["target"], *self.more_terms] if has_terms else []

    def keyword_columns(self) -> list[int]:
        terms = self.term_columns()
        return [at for at in terms if _KEYWORD_LISTS.fullmatch(_role_key(self.headers[at]))]

    def add_terms(self, columns: list[int]) -> None:
        for at in columns:
            if self.roles.setdefault("term", at) != at:
                self.more_terms.append(at)

    def id_candidates(self) -> list[int]:
        """Unused columns with headers like `paper_id`."""
        return [at for at in self.unused if _ID_HEADER.search(self.headers[at])]

    def claim(self, role: str, names: Sequence[str]) -> None:
        """Give a role that is still open to the best of these headers that is still unused."""
        if role not in self.roles:
            free = {
                key(self.headers[at]): at
                for key in (_role_key, header_key)
                for at in reversed(self.unused)
            }
            if (name := next((name for name in names if name in free), None)) is not None:
                self.roles[role] = free[name]

    def stem(self, role: str) -> str:
        """The prefix that related headers share: `drug` for `Drug ID`, as in `Drug name`."""
        return header_key(self.headers[self.roles[role]]).removesuffix("id")


def checked_columns(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's `--column` choices, under the roles' own names."""
    roles = {header_key(role): role for role in (*_HEADERS, "field", "text")}
    checked = {}
    for given, header in columns.items():
        role = roles.get(re.sub("^term(?=.)", "target", header_key(given)))
        if role is None:
            hint = f"The roles are {', '.join(roles.values())}."
            raise InputError(f"--column has no role {given!r}", hint)
        checked[role] = header
    return checked


def find_layout(rows: Sequence[SheetRow], columns: Mapping[str, str]) -> Layout | None:
    """The layout under the first of these opening rows that can be a header."""
    triples, of_words = _triples_header(rows), []
    for line, cells in rows:
        layout = Layout(line, cells, {})
        if not all(
            _assign_named(layout, role, header) for role, header in columns.items() if header
        ):
            continue
        triples_at = triples[1] if triples and triples[0] == line else None
        if _assign_roles(layout, columns, triples_at):
            return layout
        if _is_only_words(layout):
            of_words.append(layout)
    return next(iter(of_words), None)


def _is_only_words(layout: Layout) -> bool:
    """Whether it is a catalogue without subjects. It is then marked as one."""
    of_graphs = {*(f"{_HEADERS['source']} {_HEADERS['target']} {_HEADERS['relation']}".split())}
    has_id = "id" in layout.roles or len(layout.id_candidates()) == 1
    layout.is_catalogue = (
        has_id + ("title" in layout.roles) + bool(layout.prose_columns()) > 1
        and layout.roles.keys() <= {"id", "title", "url", "boost"}
        and len(of_graphs.intersection(map(header_key, layout.headers))) < 2
    )
    return layout.is_catalogue


def _named(role: str, given: str, cells: list[str]) -> list[str]:
    """The headers in a `--column` choice, which is a list unless a header is spelled just so."""
    if role not in _PLURAL_ROLES or ("," in given and header_key(given) in map(header_key, cells)):
        return [given]
    return [header.strip() for header in given.split(",") if header.strip()]


def _assign_named(layout: Layout, role: str, given: str) -> bool:
    """Give a role to the columns that the user named. False if one is not there."""
    for name in dict.fromkeys(map(header_key, _named(role, given, layout.headers))):
        found = [at for at in layout.unused if header_key(layout.headers[at]) == name]
        if not found:
            return False
        if role == "field":
            layout.fields += found
        elif role == "text":
            layout.texts += found
        elif role == "term":
            layout.add_terms(found)
        else:
            layout.claim(role, [name])
    return True


def _triples_header(rows: Sequence[SheetRow]) -> tuple[int, int] | None:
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
            claim("id", "title", "url", "boost", "negated")
            return True
        if "term" not in columns:
            _find_terms(layout)
        if "term" in roles:
            roles["target"] = roles.pop("term")
            layout.is_catalogue = _has_subjects(layout)
        claim("target", "value")
    if not roles.keys() & {"target", "value"}:
        claim("id", "title", "url", "boost")
        return bool(layout.fields) and "source" not in roles
    if not layout.is_catalogue and "relation" not in columns:
        layout.claim("relation", relation_headers(layout, _HEADERS["relation"].split()))
    claim(*(role for role in _HEADERS if role not in ("source", "term", "triples", "relation")))
    for end in ("source", "target"):
        for part, endings in _ENDINGS.items():
            if end in roles and f"{end}_{part}" not in columns:
                layout.claim(f"{end}_{part}", [layout.stem(end) + ending for ending in endings])
    role = "relation" if "source" in roles else "target_type"
    if role not in columns and not layout.is_catalogue:
        layout.claim(role, ["type"])
    # One recognised word is more likely a title above the header.
    return sum(map(bool, layout.headers)) > 1 or bool(columns)


def relation_headers(layout: Layout, usual: list[str]) -> list[str]:
    """Beside a subject, `predicate` comes first: KGX has an older, finer `relation` too."""
    is_triple = "subject" in map(header_key, layout.headers)
    return ["predicate", *usual] if is_triple else usual


def _find_terms(layout: Layout) -> None:
    """Claim the best column of terms, any like it (`tag1`, `tag2`), and a catalogue's subjects."""
    # `Subject` alone may be a note above the header, or the source of edges with an odd target.
    has_subjects = _are_records(layout) and bool(layout.matching(_SUBJECTS))
    for name in _HEADERS["term"].split():
        pattern = re.compile(f"{name}[0-9]*")
        if layout.matching(pattern) and not (
            name == "code" and has_subjects and _has_words(layout)
        ):
            layout.add_terms(layout.matching(_KEYWORDS if _KEYWORDS.fullmatch(name) else pattern))
            if not _KEYWORDS.fullmatch(name) or name == "term":
                return  # Beside these, a subject is the one that is described.
            break
    if has_subjects and not layout.roles.keys() & {"source", "target", "value"}:
        layout.add_terms(layout.matching(_SUBJECTS))


def _has_header(layout: Layout, role: str) -> bool:
    names = map(_role_key, layout.headers)
    return role in layout.roles or not set(_HEADERS[role].split()).isdisjoint(names)


def _has_words(layout: Layout) -> bool:
    return _has_header(layout, "title") or bool(layout.prose_columns())


def _are_records(layout: Layout) -> bool:
    """Whether the rows have an id or words, and no relation for their terms."""
    is_credited = not _CREDITS.isdisjoint(map(_role_key, layout.headers)) and _has_words(layout)
    return (
        (_has_header(layout, "id") or bool(layout.id_candidates()) or _has_words(layout))
        and "relation" not in layout.roles
        and (is_credited or not _has_header(layout, "relation"))
    )


def _has_subjects(layout: Layout) -> bool:
    """Whether the terms are a catalogue's. With only an id, one `keyword` is an annotation."""
    names = [_role_key(layout.headers[at]) for at in layout.term_columns()]
    return (
        any(map(_SUBJECTS.fullmatch, names))
        and _are_records(layout)
        and (names != ["keyword"] or _has_words(layout))
    )


def is_lone_header(rows: Sequence[SheetRow]) -> bool:
    """Whether a table is a header and no more, so that its roles do not matter."""
    known = " ".join(_HEADERS.values()).split()
    return len(rows) == 1 and any(header_key(cell) in known for cell in rows[0][1])


def no_header(rows: Sequence[SheetRow], columns: Mapping[str, str]) -> InputError:
    """Why no layout was found, in terms of the row that looks most like a header."""
    wanted = {header_key(part) for given in columns.values() for part in (given, *given.split(","))}
    line, cells = max(
        rows,
        key=lambda row: (len(wanted & {*map(header_key, filter(None, row[1]))}), len(row[1])),
    )
    listed = ", ".join(repr(cell[:40]) for cell in cells[:30] if cell)
    for role, given in columns.items():
        for header in _named(role, given, cells):
            if header and header_key(header) not in map(header_key, cells):
                message = f"--column {role}={header} names no column"
                return InputError(message, f"The columns are {listed}.", line=line)
    return InputError(
        f"the roles of the columns {listed} are not known",
        "Under a header row, name them: --column source=HEADER --column relation=HEADER"
        " --column target=HEADER for edges,"
        " --column id=HEADER --column term=HEADER for annotations,"
        " or --column id=HEADER --column field=HEADER,HEADER for a row for each record.",
        line=line,
    )
