"""The table of formats for definitions and questions. A file's first statement shows its format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from keynet.client.readers.definitions import templates
from keynet.client.readers.definitions.notation import NotationWriter
from keynet.client.readers.signatures import opens_as_gdb
from keynet.errors import InputError
from keynet.files.formats import FileSample, Format, FormatTable, opens_with
from keynet.files.holding import at_most, joined, too_long
from keynet.files.text import read_held, source_name
from keynet.graph.entry import DefinitionsEntry, Entry
from keynet.limits import MAX_DEFINITIONS_CHARS, MAX_GDB_CHARS

if TYPE_CHECKING:
    from keynet.client.readers.lexicon import Caller

_COMMENTS = re.compile(r"\s*+(?:(?:#|%|//).*+\s*+)*+")
_OPENING_CHARS = 4096


class _DefinitionsFile(NamedTuple):
    text: str
    source: str
    append: bool
    call: Caller | None


class _Translators(NamedTuple):
    """One format's two readers: for what is to be stored, and for one question."""

    definitions: Callable[[_DefinitionsFile], Iterator[Entry]]
    question: Callable[[str], dict[str, str]]


def _gdb_definitions(file: _DefinitionsFile) -> Iterator[Entry]:
    from keynet.client.readers.definitions.gdb import read_entries

    return read_entries(file.text, file.source, file.call, append=file.append)


def _gdb_question(text: str) -> dict[str, str]:
    from keynet.client.readers.definitions.gdb import read_question

    return read_question(text)


def _template_definitions(file: _DefinitionsFile) -> Iterator[Entry]:
    lines = NotationWriter()
    for template in templates.read(file.text):
        template.write_definition(lines)
    yield lines.definitions(file.source, file.append)


def _template_question(text: str) -> dict[str, str]:
    template, *others = templates.read(text)
    if others:
        hint = "Give the file to `keynet define`, and then ask each by its name."
        raise InputError("this is a second template", hint, line=others[0].line)
    return {"pattern": template.as_pattern()}


def _notation_definitions(file: _DefinitionsFile) -> Iterator[Entry]:
    yield DefinitionsEntry(file.text, file.append, file.source)


def _is_gdb(file: FileSample) -> bool:
    """The suffix alone is not enough: a `.gdb` file that opens with a bracket is the notation."""
    return opens_as_gdb(file) or (file.suffix == ".gdb" and bool(re.match(r"\w|$", file.opening)))


DEFINITION_FORMATS = FormatTable[_Translators](
    Format("gdb", _Translators(_gdb_definitions, _gdb_question), opening=_is_gdb),
    Format(
        "templates",
        _Translators(_template_definitions, _template_question),
        opening=opens_with(templates.OPENING),
    ),
    Format("notation", _Translators(_notation_definitions, lambda text: {"pattern": text})),
)


def _detect_format(text: str, path: Path) -> Format[_Translators]:
    opening = _COMMENTS.sub("", text, count=1)[:_OPENING_CHARS]
    found = DEFINITION_FORMATS.detect(FileSample(source_name(path), path, lambda: opening))
    return found or DEFINITION_FORMATS["notation"]


def _read(path: Path, encoding: str | None, *, may_have_facts: bool) -> str:
    """The file's text. Only a GDB file's facts may take it past the limit on definitions."""
    source, texts, opening = source_name(path), read_held(path, encoding), ""
    while len(opening) <= MAX_DEFINITIONS_CHARS and (more := next(texts, None)) is not None:
        opening += more
    has_facts = may_have_facts and _detect_format(opening, path).name == "gdb"
    most = MAX_GDB_CHARS if has_facts else MAX_DEFINITIONS_CHARS
    return joined(at_most(chain([opening], texts), most, too_long(most, source)), source)


def read_definitions(
    path: Path, encoding: str | None, append: bool, call: Caller | None = None
) -> Iterator[Entry]:
    """A file's definitions in the notation, after the labels of any GDB facts.

    With the engine's `call`, a bare word in a GDB file may name one of the engine's instances.
    """
    file = _DefinitionsFile(
        _read(path, encoding, may_have_facts=True), source_name(path), append, call
    )
    try:
        yield from _detect_format(file.text, path).read.definitions(file)
    except InputError as error:
        raise error.at(file.source) from None


def read_question(path: Path, encoding: str | None) -> dict[str, str]:
    """A file's one query or update, as keyword arguments for `Engine.match` or `Engine.modify`."""
    text = _read(path, encoding, may_have_facts=False)
    try:
        return _detect_format(text, path).read.question(text)
    except InputError as error:
        raise error.at(source_name(path)) from None
