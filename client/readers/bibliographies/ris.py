"""The works in a RIS file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from keynet.client.readers.bibliographies.works import Work, person, work_entries
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.graph.entry import Entry
from keynet.limits import MAX_RECORD_CHARS, MAX_RECORD_ROWS

_TAG = re.compile(r"([A-Z][A-Z0-9])( {1,2})[-–](?:\s(.*)|$)")
_KINDS = {
    name: kind
    for kind, names in {
        "article": "JOUR EJOUR JFULL MGZN NEWS INPR ABST",
        "book": "BOOK EBOOK EDBOOK",
        "chapter": "CHAP ECHAP ENCYC DICT",
        "conference paper": "CONF CPAPER",
        "thesis": "THES",
        "report": "RPRT",
        "web page": "ELEC WEB BLOG",
        "dataset": "DATA",
        "software": "COMP",
        "patent": "PAT",
        "manuscript": "UNPB MANSCPT",
    }.items()
    for name in names.split()
}
#: Under these, EndNote writes one item a line, and the tag only once.
_LIST_TAGS = ("KW", "UR", "SN")
_ISSN = re.compile(r"(?<![\d-])\d{4}-?\d{3}[\dXx](?![\d-])")
_ISBN = re.compile(r"\d[\d-]{8,15}[\dXx]")


@dataclass
class _RisRecord:
    line: int
    #: The values of each tag, in order.
    values: dict[str, list[str]] = field(default_factory=dict)

    def all(self, *tags: str) -> list[str]:
        return [value for tag in tags for value in self.values.get(tag, ()) if value]

    def first(self, *tags: str) -> str:
        return next(iter(self.all(*tags)), "")


def read_ris(source: Source, options: ReadSettings) -> Iterator[Entry]:
    return work_entries(map(_work, _records(source, options)), source.name, options)


def _records(source: Source, options: ReadSettings) -> Iterator[_RisRecord]:
    """What stands between records, such as a provider's name or a number, is skipped."""
    record: _RisRecord | None = None
    tag, spaces, size, has_text, opens_with_type = "", "", 0, False, False
    for number, line in source.lines(is_held=True):
        line = line.replace("\xa0", " ")
        found = _TAG.match(line.lstrip() if record is None or line.endswith("-") else line)
        # With one space, it may be a line of an abstract, unless the file writes its tags so.
        if found and (found[2] in ("  ", spaces) or found[1] in ("TY", "ER")):
            tag = found[1]
            if record and tag == "TY" and opens_with_type and _is_stray(record):
                record = None
            if record and (tag == "ER" or (tag == "TY" and "TY" in record.values)):
                yield record
                opens_with_type = next(iter(record.values)) == "TY"
                record = None
            if tag != "ER":
                if record is None:
                    record, spaces, size = _RisRecord(number), found[2], 0
                record.values.setdefault(tag, []).append((found[3] or "").strip())
        elif record is None:
            has_text |= bool(line.strip())
        elif tag in _LIST_TAGS and not line.startswith((" ", "\t")):
            record.values[tag].append(line.strip())
        else:
            record.values[tag][-1] = f"{record.values[tag][-1]} {line.strip()}".strip()
        if record and ((size := size + len(line)) > MAX_RECORD_CHARS or _is_long(record, number)):
            raise label_too_large().at(source.name, record.line)
    if record and not (opens_with_type and _is_stray(record)):
        options.report.note(f"{source.name}: the last record has no `ER`, so it may be cut short")
        yield record
    elif has_text and not tag:
        hint = "A record begins as `TY  - JOUR` does. If this is no RIS, give --format."
        raise InputError("there is no RIS record in it", hint, source=source.name)


def _is_stray(record: _RisRecord) -> bool:
    """Whether these are only tags after an `ER`, as Ovid writes them."""
    return not record.first("TY", "TI", "T1", "AU", "A1", "AB")


def _is_long(record: _RisRecord, line: int) -> bool:
    return line - record.line > MAX_RECORD_ROWS


def _work(record: _RisRecord) -> Work:
    first, code = record.first, record.first("TY").upper()
    kind = _KINDS.get(code, "")
    is_whole = kind in ("book", "report", "thesis")
    authors = record.all("AU", "A1")
    # A book's secondary authors edit its series, and its tertiary ones the book itself.
    editors = record.all("ED") + (record.all("A3") if kind == "book" else [])
    if not (is_whole and first("A3", "T2")) and kind != "thesis":
        editors += record.all("A2")
    if code == "EDBOOK" and not editors:
        authors, editors = [], authors
    numbers = " ".join(record.all("SN"))
    pages = dict.fromkeys(filter(None, (first("SP"), first("EP"))))
    return Work(
        record.line,
        key=first("ID"),
        accession=first("AN"),
        kind=kind,
        title=first("TI", "T1", "CT") or (first("BT") if is_whole else ""),
        authors=list(map(_name, authors)),
        editors=list(map(_name, editors)),
        date=first("PY", "Y1", "DA"),
        container="" if is_whole else _container(record, kind),
        publisher=first("PB"),
        abstract=" ".join(record.all("AB") or record.all("N2")),
        doi=next((each for each in record.all("DO", "DI", "M3", "L3") if "10." in each), ""),
        url=" ".join(record.all("UR", "LK", "L2")),
        keywords=[each for listed in record.all("KW") for each in re.split(r";(?:\s|$)", listed)],
        details={
            "volume": first("VL"),
            "issue": first("IS"),
            "pages": "-".join(pages),
            "edition": first("ET"),
            "series": first("T3") or (first("T2") if is_whole else ""),
            "place": first("CY"),
            "isbn": " ".join(_ISBN.findall(_ISSN.sub("", numbers))),
            "issn": " ".join(_ISSN.findall(numbers)),
            "pmid": first("PM"),
            "language": first("LA"),
            "note": " ".join(record.all("N1")),
        },
    )


def _container(record: _RisRecord, kind: str) -> str:
    """Zotero has the proceedings under C3, where Web of Science has affiliations."""
    if kind == "conference paper" and not record.first("AN").startswith("WOS:"):
        return record.first("C3", "BT", "T2", "JF", "JO")
    return record.first("JF", "BT", "T2", "JO", "JA", "J2")


def _name(text: str) -> str:
    """`Ito,K.` gives `Ito, K.`. EndNote ends an organisation's name with a comma."""
    return person(*text.split(",", 2))
