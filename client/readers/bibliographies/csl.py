"""The works in CSL-JSON, or in the YAML that Pandoc reads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from keynet.client.readers.bibliographies.works import Work, person, work_entries
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.json_values import JsonObject, json_items
from keynet.graph.entry import Entry, LabelEntry

#: Crossref's own names follow CSL's.
_KINDS = {
    name: kind
    for kind, names in {
        "article": "article-journal article-magazine article-newspaper review review-book"
        " journal-article",
        "book": "book monograph edited-book",
        "chapter": "chapter entry-encyclopedia entry-dictionary book-chapter",
        "conference paper": "paper-conference proceedings-article",
        "thesis": "thesis dissertation",
        "report": "report",
        "web page": "webpage post post-weblog",
        "dataset": "dataset",
        "software": "software",
        "patent": "patent",
        "manuscript": "manuscript",
    }.items()
    for name in names.split()
}
_DETAILS = {
    "volume": ("volume",),
    "issue": ("issue", "number"),
    "pages": ("page",),
    "edition": ("edition",),
    "series": ("collection-title",),
    "place": ("publisher-place",),
    "isbn": ("isbn",),
    "issn": ("issn",),
    "pmid": ("pmid",),
    "language": ("language",),
    "note": ("note",),
}
#: The keys under which Pandoc, citeproc and Crossref have the items.
_WRAPPERS = ("references", "items", "message")
#: An object with one of these is a label in Keynet's own form.
_NATIVE_KEYS = ("vertices", "edges", "text")


def read_csl(source: Source, options: ReadSettings, *, is_yaml: bool) -> Iterator[Entry]:
    texts = source.texts(is_held=True)
    if is_yaml:
        from keynet.files.yaml_values import yaml_items

        values = yaml_items(texts, source.name, are_labels=False)
    else:
        values = json_items(texts, source.name)
    return _entries(values, source.name, options)


def _entries(
    values: Iterable[tuple[int, object]], source: str, options: ReadSettings
) -> Iterator[Entry]:
    works = []
    for line, value in values:
        for item in _unwrapped(value):
            if not isinstance(item, dict):
                hint = 'Write each as {"id": …, "type": …, "title": …}.'
                error = InputError("a CSL item is not an object", hint, source=source, line=line)
                options.report.bad_record(error)
            elif item.keys().isdisjoint(_NATIVE_KEYS):
                works.append(_work({key.lower(): each for key, each in item.items()}, line))
            else:
                yield LabelEntry(item, source, line)
    yield from work_entries(works, source, options)


def _unwrapped(value: object) -> list[object]:
    if isinstance(value, dict) and "type" not in value:
        for key in _WRAPPERS:
            if isinstance(value.get(key), dict | list):
                return _unwrapped(value[key])
    return value if isinstance(value, list) else [value]


def _work(item: JsonObject, line: int) -> Work:
    def text(*keys: str) -> str:
        return next((found for key in keys for found in _texts(item.get(key))), "")

    keywords = item.get("keyword") or item.get("keywords")
    return Work(
        line,
        key=text("citation-key", "id"),
        kind=_KINDS.get(text("type"), ""),
        title=": ".join(filter(None, (text("title"), text("subtitle")))),
        authors=_people(item.get("author")),
        editors=_people(item.get("editor")),
        date=_date(item.get("issued")),
        container=text("container-title"),
        publisher=text("publisher"),
        abstract=text("abstract"),
        doi=text("doi"),
        url=text("url"),
        keywords=[
            *(_texts(keywords) if isinstance(keywords, list) else ()),
            *_texts(item.get("categories")),
            *_texts(item.get("subject")),
        ],
        keyword_lists=[keywords] if isinstance(keywords, str) else [],
        details={name: text(*keys) for name, keys in _DETAILS.items()},
    )


def _texts(value: object) -> list[str]:
    """A variable may be a number, and Crossref makes lists of some."""
    members = value if isinstance(value, list) else [value]
    return [str(each) for each in members if type(each) in (str, int, float) and each != ""]


def _people(value: object) -> list[str]:
    return [_name(each) for each in (value if isinstance(value, list) else [value]) if each]


def _name(name: object) -> str:
    if not isinstance(name, dict):
        return "".join(_texts(name))

    def part(*keys: str) -> str:
        return " ".join(text for key in keys for text in _texts(name.get(key)))

    family = part("dropping-particle", "non-dropping-particle", "family")
    family = family.replace("' ", "'").replace("’ ", "’")  # d'Alembert
    return part("literal") or person(family, part("given"), part("suffix")) or part("name")


def _date(value: object) -> str:
    """The first part of `{"date-parts": [[2019, 3]]}`, `{"raw": …}`, `[{"year": …}]` or text."""
    while isinstance(value, dict | list):
        if isinstance(value, dict):
            value = list(filter(None, map(value.get, ("date-parts", "year", "raw", "literal"))))
        value = value[0] if value else None
    return "".join(_texts(value))
