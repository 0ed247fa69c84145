"""A work of a bibliography, and its label, which has the shape of a catalogue table's record."""

from __future__ import annotations

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from urllib.parse import quote, unquote

from keynet.client.readers.catalogue_names import CatalogueNames
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.tables.keywords import split_keyword_lists
from keynet.files.iris import is_web_address
from keynet.files.json_values import JsonObject
from keynet.graph.entry import FALLBACK_TYPE, Entry, LabelEntry
from keynet.ontology.names import fold
from keynet.suggestions import quoted

#: Each is a relation, and the type of its targets.
_FIELDS = ("Author", "Editor", "Year", "Journal", "Booktitle", "Publisher", "Document type")
_SUBJECT = "subject"
#: The extra keys that all three formats can state.
DETAILS = (
    *("volume", "issue", "pages", "edition", "series", "place"),
    *("isbn", "issn", "pmid", "language", "note"),
)
#: Of one field. A collaboration's further authors are only in the extra key.
_MOST_VERTICES = 1_000
#: A longer keyword is prose.
_LONGEST_NAME_CHARS = 500
_IN_BOOKS = ("chapter", "conference paper")
_DOI = re.compile(r"(?<![\d.])10\.\d{4,9}/\S+")
_RESOLVER = re.compile(r"(?i)https?://(?:dx\.|www\.)?doi\.org/")
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)|^(?:1\d|20)\d\d(?=\d{4}$)|^-?\d{1,3}$")
_INLINE_MARKUP = re.compile(
    r"(?i)</?(?:jats:)?(?:i|b|u|em|strong|italic|bold|sub|sup|inf|sc|scp)>|</?span\b[^<>]*>"
)
_BLOCK_MARKUP = re.compile(r"(?i)</?(?:p|br|h\d|div|jats:[\w-]+)(?:\s+[\w:-]+=[^<>]*)?\s*/?>")
_ENTITY = re.compile(r"&#?\w+;")


@dataclass
class Work:
    """All text is plain: a reader has undone its format's own markup."""

    line: int
    #: The file's own name for it, such as a citation key.
    key: str = ""
    #: Its number in the database that it came from.
    accession: str = ""
    #: One of the document types of docs/catalogue-files.md, or nothing.
    kind: str = ""
    title: str = ""
    authors: list[str] = field(default_factory=list)
    editors: list[str] = field(default_factory=list)
    #: Any text that has its year.
    date: str = ""
    #: The journal or the book that it is in.
    container: str = ""
    publisher: str = ""
    abstract: str = ""
    doi: str = ""
    url: str = ""
    keywords: list[str] = field(default_factory=list)
    #: Keywords with semicolons between them, or else commas.
    keyword_lists: list[str] = field(default_factory=list)
    #: By the names in `DETAILS`.
    details: dict[str, str] = field(default_factory=dict)


def person(family: str, given: str = "", suffix: str = "") -> str:
    """A name as every format's reader gives it: `van Gogh, Vincent`, or `King, Martin, Jr.`."""
    return ", ".join(filter(None, map(str.strip, (family, given, suffix))))


def work_entries(works: Iterable[Work], source: str, options: ReadSettings) -> Iterator[Entry]:
    """A label for each work. Different works that have one key get different ids."""
    works = list(works)
    _split_keywords(works, options)
    yield from options.format_terms((FALLBACK_TYPE, *_FIELDS), (_SUBJECT, *_FIELDS))
    stated = list(map(_fields, works))
    named = (
        (kind, name)
        for fields in stated
        for kind in fields.keys() - {_SUBJECT, "Year"}
        for name in fields[kind]
        if kind not in ("Author", "Editor") or "," not in name
    )
    keywords = (each for fields in stated for each in fields[_SUBJECT])
    names = CatalogueNames(named, keywords, options)
    names.note_ambiguous(source, options.report)
    digests: dict[str, dict[bytes, None]] = {}
    renamed, empty = [], []
    for work, fields in zip(works, stated, strict=True):
        label = _keys(work, fields) | _graph(fields, options.subject_type or FALLBACK_TYPE, names)
        if not (label.get("title") or label.get("abstract") or work.authors or work.keywords):
            empty.append(work.line)
            continue
        namesakes = digests.setdefault(label["id"], {})
        if (digest := sha256(repr(label).encode()).digest()) not in namesakes:
            namesakes[digest] = None
            if len(namesakes) > 1:
                label["id"] += f" ({len(namesakes)})"
                renamed.append(label["id"])
            yield LabelEntry(label, source, work.line, fallback_type=FALLBACK_TYPE)
    if renamed:
        options.report.note(
            f"{source}: records that differ have the same key, so the later ones are numbered:"
            f" {first_few(map(quoted, renamed))}"
        )
    if empty:
        options.report.note(
            f"{source}: records with no title, author, abstract or keyword are passed over,"
            f" at line {first_few(map(str, empty))}"
        )


def first_few(texts: Iterable[str], most: int = 5) -> str:
    listed = list(texts)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def _split_keywords(works: list[Work], options: ReadSettings) -> None:
    """Move each work's `keyword_lists` into its `keywords`."""
    for work in works:
        work.keyword_lists = list(map(_plain, work.keyword_lists))
    lists = {text for work in works for text in work.keyword_lists if ";" not in text}
    split = split_keyword_lists(lists, options.call)
    for work in works:
        for text in work.keyword_lists:
            work.keywords += split.get(text) or text.split(";")


def _plain(text: str) -> str:
    """Without the HTML that publishers leave in every format, and with single spaces."""
    if "<" in text:
        text = _BLOCK_MARKUP.sub(" ", _INLINE_MARKUP.sub("", text))
    if "&" in text:
        text = _ENTITY.sub(lambda found: html.unescape(found[0]), text)
    return unicodedata.normalize("NFC", " ".join(text.replace("\xad", "").split()))


def _fields(work: Work) -> dict[str, list[str]]:
    """Its subjects, and the names in each of its fields."""
    year = found[0] if (found := _YEAR.search(work.date.strip())) and int(found[0]) else ""
    container = "Booktitle" if work.kind in _IN_BOOKS else "Journal"
    stated = {
        _SUBJECT: [each.strip().lstrip("*") for each in work.keywords],
        "Author": work.authors,
        "Editor": work.editors,
        "Year": [year],
        container: [work.container],
        "Publisher": [work.publisher],
        "Document type": [work.kind],
    }
    return {name: _distinct(map(_plain, texts)) for name, texts in stated.items()}


def _keys(work: Work, fields: dict[str, list[str]]) -> JsonObject:
    """All of its label but the graph."""
    url = next(filter(is_web_address, re.split(r";?\s+|;(?=https?:)", work.url)), "")
    doi = _doi(work.doi) or (_doi(url) if _RESOLVER.match(url) else "")
    if doi and (not url or _RESOLVER.match(url)):
        url = f"https://doi.org/{quote(doi, safe='/:;()')}"
    details = {name: _plain(work.details.get(name, "")) for name in DETAILS}
    details["pages"] = re.sub(r" ?[-‐‑–—]+ ?", "-", details["pages"])
    title = _plain(work.title)
    label: JsonObject = {
        "id": work.key.strip() or doi or work.accession or _made_id(title, fields),
        "title": title,
        "url": url,
        "abstract": _plain(work.abstract),
        "doi": doi,
    }
    for name, texts in fields.items():
        if texts and name != _SUBJECT:
            label[name.lower().replace(" ", "_")] = texts if len(texts) > 1 else texts[0]
    return {key: value for key, value in (label | details).items() if value}


def _distinct(texts: Iterable[str]) -> list[str]:
    by_spelling: dict[str, str] = {}
    for text in texts:
        if any(map(str.isalnum, text)):
            by_spelling.setdefault(fold(text), text)
    return list(by_spelling.values())


def _doi(text: str) -> str:
    found = _DOI.search(unquote(text) if "://" in text else text)
    return found[0].rstrip(".,;") if found else ""


def _made_id(title: str, fields: dict[str, list[str]]) -> str:
    """Such as `ito2019-5f3a9c1e`. It does not depend on the file, or on the work's place in it."""
    name = "".join([*fields["Author"], *fields["Editor"]][:1]).partition(",")[0]
    stem = re.sub(r"\W", "", fold(name))[:40] + "".join(fields["Year"])
    return f"{stem or 'work'}-{sha256(fold(title).encode()).hexdigest()[:8]}"


def _graph(fields: dict[str, list[str]], kind: str, names: CatalogueNames) -> JsonObject:
    """A central vertex with an edge to each thing."""
    vertices: list[JsonObject] = [{"id": _SUBJECT, "type": kind}]
    edges = []
    for name, texts in fields.items():
        short = [each for each in texts if len(each) <= _LONGEST_NAME_CHARS][:_MOST_VERTICES]
        for keys in _targets(name, short, names):
            edges.append({"source": _SUBJECT, "type": name, "target": f"v{len(vertices)}"})
            vertices.append({"id": f"v{len(vertices)}", **keys})
    return {"vertices": vertices, "edges": edges}


def _targets(name: str, texts: list[str], names: CatalogueNames) -> list[JsonObject]:
    if name == "Year":
        return [{"type": name, "value": int(text)} for text in texts]
    if name != _SUBJECT:
        return [{"type": name, "instance": names.field(name, text)} for text in texts]
    subjects = dict(each for text in texts for each in names.subjects(text))
    return [({"type": kind} if kind else {}) | {"instance": own} for own, kind in subjects.items()]
