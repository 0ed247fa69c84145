"""Which instance a catalogue's keyword, journal or publisher is, in every format.

A keyword states no type. If the journal `ECOLOGY` became an instance beside the subject `Ecology`,
later keywords and queries would be ambiguous, or would mean the journal.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import closing, suppress

from keynet.client.readers.lexicon import Excerpt
from keynet.client.readers.report import ReadReport
from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError
from keynet.graph.entry import FALLBACK_TYPE
from keynet.ontology.concept import TYPE
from keynet.ontology.names import fold
from keynet.suggestions import quoted

#: An instance, and the type that its vertex must state, if any.
Subject = tuple[str, str | None]

#: In a subject heading such as `Lasers -- History`.
_SUBDIVISION = re.compile(r"\s*--\s*|\s+[–—]\s+")
_MOST_NOTED = 5


class CatalogueNames:
    """Looks up a file's fields, as (type, name), and its keywords, all at once."""

    def __init__(
        self,
        fields: Iterable[tuple[str, str]],
        keywords: Iterable[str],
        options: ReadSettings,
    ) -> None:
        self._spellings, self._subjects = options.report.spellings, options.report.subjects
        stated = {(kind, fold(name)): name for kind, name in fields}
        self._of_fields = {folded for _, folded in stated}
        self._kinds = {kind for kind, _ in stated}
        new_fields = {key: name for key, name in stated.items() if key not in self._spellings}
        new_keywords = [each for each in dict.fromkeys(keywords) if each not in self._subjects]
        self._ambiguous: list[str] = []
        if options.call and (new_fields or new_keywords):
            with closing(Excerpt(options.call)) as lexicon:
                forms = (form for each in new_keywords for form in (each, *_shorter_forms(each)))
                lexicon.fetch({*new_fields.values(), *forms})
                for (kind, folded), name in new_fields.items():
                    if own := _field_instance(lexicon, kind, name):
                        self._spellings[kind, folded] = own
                for each in new_keywords:
                    self._subjects[each] = self._find_subjects(lexicon, each)

    def note_ambiguous(self, source: str, report: ReadReport) -> None:
        for text in self._ambiguous[:_MOST_NOTED]:
            report.note(f"{source}: {text}")
        if more := len(self._ambiguous[_MOST_NOTED:]):
            report.note(f"{source}: and {more:,} more ambiguous keywords")

    def field(self, kind: str, name: str) -> str:
        """What the engine has, or else the write's first spelling."""
        return self._spellings.get((kind, fold(name))) or self._first_spelling(name)

    def subjects(self, keyword: str) -> list[Subject]:
        if known := self._subjects.get(keyword):
            return known
        # With no type of its own, it would take that of the journal.
        is_field_too = fold(keyword) in self._of_fields
        return [(self._first_spelling(keyword), FALLBACK_TYPE if is_field_too else None)]

    def is_known(self, keyword: str) -> bool:
        """Whether the engine has the keyword, or its main heading, in just one meaning."""
        return any(kind is None for _, kind in self._subjects.get(keyword, ()))

    def _first_spelling(self, name: str) -> str:
        if ":" in name:  # Letter case counts in an id.
            return name
        return self._spellings.setdefault(("", fold(name)), name)

    def _find_subjects(self, lexicon: Excerpt, keyword: str) -> list[Subject]:
        """Nothing, for a keyword that is new. A later reading must give what the first did."""
        plain, heading = _shorter_forms(keyword)
        try:
            found = lexicon.find(text := keyword) or lexicon.find(text := plain)
        except InputError as error:
            own = f"{text} (keyword)"
            self._ambiguous.append(
                f"the keyword {quoted(text)} is ambiguous, so it is kept as {quoted(own)},"
                f" with no parent. {error.mend}"
            )
            return [(own, FALLBACK_TYPE)]
        if found and fold(found.id) != fold(text):
            return [(text, None)]
        # It is new, or else known only by these words, as those are that came from labels.
        with suppress(InputError):
            if heading != plain and lexicon.find(heading):
                return [(heading, None), (_SUBDIVISION.sub(" -- ", plain), FALLBACK_TYPE)]
        if not found:
            return []
        is_field = any(lexicon.schema.find(TYPE, kind) in found.types for kind in self._kinds)
        return [(found.id, FALLBACK_TYPE if is_field else None)]


def _shorter_forms(keyword: str) -> tuple[str, str]:
    """Without the full stop that ends a library's heading, and without its subdivisions."""
    plain = keyword.removesuffix(".") or keyword
    return plain, _SUBDIVISION.split(plain)[0] or plain


def _field_instance(lexicon: Excerpt, kind: str, name: str) -> str | None:
    """None, if the engine has nothing of that name."""
    try:
        number = lexicon.schema.find(TYPE, kind)
        if number and (found := lexicon.find(name, number)):
            return found.id if fold(found.id) == fold(name) else name
        if not (found := lexicon.find(name)):
            return None
        if fold(name) in (fold(found.name), fold(found.id)) or lexicon.with_id(name):
            return found.id
    except InputError:  # Several have the name.
        pass
    # The journal `Cancer` is not the subject `Neoplasms`, whose synonym that is.
    return f"{name} ({kind.lower()})"
