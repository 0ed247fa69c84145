"""The works in a BibTeX or BibLaTeX file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bibtexparser.middlewares.names import (
    InvalidNameError,
    parse_single_name_into_parts,
    split_multiple_persons_names,
)

from keynet.client.readers.bibliographies.bibtex_syntax import BibEntry, parse_entries
from keynet.client.readers.bibliographies.latex import plain_text
from keynet.client.readers.bibliographies.works import Work, first_few, person, work_entries
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.graph.entry import Entry
from keynet.limits import MAX_DOCUMENT_BYTES, MAX_FILE_NESTING
from keynet.suggestions import quoted

_KINDS = {
    name: kind
    for kind, names in {
        "article": "article",
        "book": "book mvbook collection mvcollection proceedings mvproceedings reference",
        "chapter": "inbook incollection inreference bookinbook",
        "conference paper": "inproceedings conference",
        "thesis": "thesis phdthesis mastersthesis",
        "report": "report techreport",
        "web page": "online electronic www",
        "dataset": "dataset data",
        "software": "software",
        "patent": "patent",
        "manuscript": "unpublished",
    }.items()
    for name in names.split()
}
#: Entries that only hold fields for others, or group them.
_NOT_WORKS = ("xdata", "set", "control", "ieeetranbstctl")
_KEYWORD_FIELDS = ("keywords", "keyword", "author_keywords", "keywords-plus", "mendeley-tags")
#: What describes only the book, and not a part that refers to it.
_NOT_INHERITED = {"title", "subtitle", "abstract", "doi", "url", "pmid", "crossref", "xdata"}
_DETAILS = {
    "volume": ("volume",),
    "issue": ("number", "issue"),
    "pages": ("pages",),
    "edition": ("edition",),
    "series": ("series",),
    "place": ("location", "address"),
    "isbn": ("isbn",),
    "issn": ("issn",),
    "pmid": ("pmid", "pubmed_id"),
    "language": ("language", "langid"),
    "note": ("note",),
}
_NAME_PART = re.compile(r"\b(family|given|prefix|suffix)\s*=\s*((?:\{[^{}]*\}|[^,])*)")
_ADDRESS = re.compile(r"https?://[^\s{}]+")
_BRACED_KEYWORD = re.compile(r"(?:^|(?<=[,;]))\s*\{([^{};]*,[^{};]*)\}\s*(?=[,;]|$)")


def read_bibtex(source: Source, options: ReadSettings) -> Iterator[Entry]:
    text, report = source.text(MAX_DOCUMENT_BYTES).replace("\xa0", " "), options.report
    if "@" not in text and re.search(r"(?m)^\s*[^%\s]", text):
        hint = "An entry begins as `@article{key,` does. If this is no BibTeX, give --format."
        raise InputError("there is no BibTeX entry in it", hint, source=source.name)
    entries = list(parse_entries(text, source.name, report))
    if missing := _inherit(entries):
        named = first_few(map(quoted, missing))
        report.note(f"{source.name}: `crossref` or `xdata` names {named}, which it lacks")
    works = (_work(entry) for entry in entries if entry.kind not in _NOT_WORKS)
    yield from work_entries(works, source.name, options)


def _inherit(entries: list[BibEntry]) -> list[str]:
    """Give each entry the fields of its `xdata` and `crossref`. Returns the keys that none has."""
    by_key = {entry.key.lower(): entry for entry in reversed(entries)}
    missing: dict[str, None] = {}
    begun: set[int] = set()

    def complete(entry: BibEntry, depth: int) -> None:
        if id(entry) in begun or depth > MAX_FILE_NESTING:
            return
        begun.add(id(entry))
        for link in ("xdata", "crossref"):
            for key in filter(None, map(str.strip, entry.first(link).split(","))):
                if parent := by_key.get(key.lower()):
                    complete(parent, depth + 1)
                    given = parent.fields if link == "xdata" else _inherited(parent, entry)
                    entry.fields = given | entry.fields
                else:
                    missing[key] = None

    for entry in entries:
        complete(entry, 0)
    return list(missing)


def _inherited(parent: BibEntry, child: BibEntry) -> dict[str, list[str]]:
    fields = {name: texts for name, texts in parent.fields.items() if name not in _NOT_INHERITED}
    if child.first("year", "date"):
        fields.pop("year", None)
        fields.pop("date", None)
    if title := _title(parent, ""):
        if "title" not in child.fields:
            fields["title"] = [title]
        elif child.kind.startswith(("in", "conference", "bookin")):
            fields.setdefault("booktitle", [title])
        elif parent.kind == "periodical":
            fields.setdefault("journaltitle", [title])
    return fields


def _title(entry: BibEntry, prefix: str) -> str:
    parts = entry.first(f"{prefix}title"), entry.first(f"{prefix}subtitle")
    return ": ".join(filter(None, parts))


def _work(entry: BibEntry) -> Work:
    def text(*names: str) -> str:
        return plain_text(entry.first(*names))

    address = _ADDRESS.search(entry.first("url") or entry.first("howpublished"))
    work = Work(
        entry.line,
        key=entry.key,
        kind=_KINDS.get(entry.kind, ""),
        title=plain_text(_title(entry, "")),
        authors=_people(entry.fields.get("author", [])),
        editors=_people(entry.fields.get("editor", [])),
        date=text("date", "year"),
        container=plain_text(_title(entry, "book")),
        publisher=text("publisher", "school", "institution"),
        abstract=text("abstract"),
        doi=_verbatim(entry.first("doi")),
        url=_verbatim(address[0]) if address else "",
        details={name: text(*fields) for name, fields in _DETAILS.items()},
    )
    if work.kind == "article" or not work.container:
        work.container = text("journal", "journaltitle") or work.container
    for listed in (each for name in _KEYWORD_FIELDS for each in entry.fields.get(name, ())):
        # Braces protect a keyword's comma, unless they are only a second pair round the field.
        if not _BRACED_KEYWORD.fullmatch(listed):
            work.keywords += map(plain_text, _BRACED_KEYWORD.findall(listed))
            listed = _BRACED_KEYWORD.sub("", listed)
        work.keyword_lists.append(plain_text(listed))
    return work


def _verbatim(text: str) -> str:
    """An address or a DOI, which some exporters escape although it is not LaTeX."""
    return re.sub(r"\\url\b|\\(?=\W|_)|[{}]", "", text.replace(r"\textunderscore ", "_"))


def _people(fields: list[str]) -> list[str]:
    names = (name for text in fields for name in split_multiple_persons_names(text))
    return [_name(name) for name in names if name.lower() not in ("others", "et al.")]


def _name(name: str) -> str:
    if "family" in (named := dict(_NAME_PART.findall(name))):  # BibLaTeX's extended form
        parts = [f"{named.get('prefix', '')} {named['family']}", named.get("given", "")]
        return person(*map(plain_text, [*parts, named.get("suffix", "")]))
    try:
        split = parse_single_name_into_parts(name)
    except InvalidNameError:
        return plain_text(name)
    groups = split.von + split.last, split.first, split.jr
    return person(*(plain_text(" ".join(words)) for words in groups))
