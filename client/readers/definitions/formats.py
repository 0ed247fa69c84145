"""Telling the formats apart by their first statement."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from keynet.client.readers.definitions import gdb, templates
from keynet.client.readers.definitions.notation import Lines
from keynet.client.readers.formats import GDB_OPENING
from keynet.client.readers.lexicon import Caller
from keynet.errors import InputError
from keynet.files.text import format_suffix, read_text, source_name
from keynet.graph.entry import DefinitionsEntry, Entry

_COMMENTS = re.compile(r"\s*+(?:(?:#|%|//).*+\s*+)*+")


def _format(text: str, path: Path) -> str:
    opening = _COMMENTS.sub("", text, count=1)[:4096]
    if GDB_OPENING.match(opening):
        return "gdb"
    if format_suffix(path) == ".gdb" and re.match(r"\w|$", opening):
        return "gdb"
    return "templates" if templates.OPENING.match(opening) else "notation"


def read_definitions(
    path: Path, encoding: str | None, append: bool, call: Caller | None = None
) -> Iterator[Entry]:
    """With the engine's `call`, a bare word in a GDB file may be one of its instances."""
    text, source = read_text(path, encoding), source_name(path)
    try:
        match _format(text, path):
            case "gdb":
                yield from gdb.entries(text, source, append, call)
            case "templates":
                lines = Lines()
                for template in templates.read(text):
                    template.write_definition(lines)
                yield lines.definitions(source, append)
            case _:
                yield DefinitionsEntry(text, append, source)
    except InputError as error:
        raise error.at(source) from None


def read_question(path: Path, encoding: str | None) -> dict[str, str]:
    """Arguments for `Engine.match` or `Engine.modify`."""
    text = read_text(path, encoding)
    try:
        match _format(text, path):
            case "gdb":
                return gdb.question(text)
            case "templates":
                template, *others = templates.read(text)
                if others:
                    hint = "Give the file to `keynet define`, and then ask each by its name."
                    raise InputError("this is a second template", hint, line=others[0].line)
                return {"pattern": template.as_pattern()}
    except InputError as error:
        raise error.at(source_name(path)) from None
    return {"pattern": text}
