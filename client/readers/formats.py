"""Telling a file's format, and handing the file to that format's reader."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from keynet.client.readers import documents
from keynet.client.readers.options import FORMATS, ReadOptions
from keynet.client.readers.source import Progress, Source, open_source
from keynet.errors import InputError
from keynet.files.text import format_suffix
from keynet.graph.entry import Entry

_DEFAULTS = ReadOptions()
_BY_SUFFIX = {f".{suffix}": name for name, suffixes in FORMATS.items() for suffix in suffixes}
GDB_OPENING = re.compile(
    r"""(?:\w[\w:./-]*?|["'“].*?["'”])\s*:(?:\s*\(\s*(?:[)"]|[^()=\n]+=)|-)|(?i:MODIFY)\s*\(\s*[^?\s]"""
)
_BY_OPENING = {
    r'[\[\s]*\{\s*"@': "jsonld",
    r"[{\[]": "jsonl",
    r"<\?xml|<rdf:RDF": "rdfxml",
    r"@prefix|@base|PREFIX |BASE ": "trig",
    r"<\w+:\S*>\s|_:\w+\s": "nquads",
    GDB_OPENING.pattern: "gdb",
    r"---|%YAML|(- )?\w+:\s": "yaml",
}
_COMMENTS = re.compile(r"(?:#.*\s*)*+")
_OBO_OPENING = re.compile(r"format-version:[ \t]*1\.|\[(?:Term|Typedef)\]")
_ARCHIVES = ("tar", "zip")


def read_labels(
    path: Path, options: ReadOptions = _DEFAULTS, progress: Progress | None = None
) -> Iterator[Entry]:
    """The labels of a file, a folder, an archive or standard input (`-`), not yet checked.

    `progress` is called now and then with the number of further bytes that have been read.
    """
    if path.is_dir():
        from keynet.client.readers.bundles import folder_members

        members = folder_members(path, options.encoding, progress)
        return _read_members(members, str(path), options, archives=True)
    return read_source(open_source(path, options.encoding, progress), options)


def read_source(source: Source, options: ReadOptions, archives: bool = True) -> Iterator[Entry]:
    name = format_of(source, options)
    if name in _ARCHIVES:
        from keynet.client.readers.bundles import tar_members, zip_members

        if not archives:
            hint = "Unpack the outer one, and name the folder."
            raise InputError("this is an archive within an archive", hint, source=source.name)
        members = tar_members(source) if name == "tar" else zip_members(source)
        yield from _read_members(members, source.name, options, archives=False)
    elif name == "jsonl":
        yield from documents.read_json_lines(source, options)
    elif name == "json":
        yield from documents.read_json(source, options)
    elif name == "yaml":
        yield from documents.read_yaml(source, options)
    elif name in ("csv", "tsv", "xlsx"):
        from keynet.client.readers.tables import read_table

        yield from read_table(source, options, workbook=name == "xlsx")
    elif name == "gdb":
        from keynet.client.readers.definitions.gdb import entries

        try:
            yield from entries(source.text(), source.name, False, options.call)
        except InputError as error:
            raise error.at(source.name) from None
    else:
        from keynet.client.readers.rdf import read_rdf

        yield from read_rdf(source, name)


def _read_members(
    members: Iterator[Source], name: str, options: ReadOptions, archives: bool
) -> Iterator[Entry]:
    """Read the members whose suffix names a format. `--format` picks among them."""
    wanted = set(_BY_SUFFIX)
    if options.format and options.format not in _ARCHIVES:
        wanted = {".txt", *(f".{suffix}" for suffix in FORMATS[options.format])}
    found = False
    for member in members:
        if format_suffix(member.path) in wanted:
            found = True
            yield from read_source(member, options, archives)
    if not found:
        hint = f"Their names end in {', '.join(sorted(wanted))}."
        raise InputError("there are no label files in it", hint, source=name)


def format_of(source: Source, options: ReadOptions) -> str:
    """Binary formats mark themselves. For text, `--format` decides, or the name, or the opening."""
    head, named = source.head(), _BY_SUFFIX.get(format_suffix(source.path))
    if head[257:263] in (b"ustar\0", b"ustar "):
        return "tar"
    if head.startswith(b"\xd0\xcf\x11\xe0") or b"mimetypeapplication/vnd.oasis" in head[:80]:
        message = "this is an .xls or .ods workbook, or one with a password"
        raise InputError(message, "Save it as .xlsx or .csv.", source=source.name)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        office = head[30:].startswith((b"[Content_Types]", b"_rels/", b"docProps/", b"xl/"))
        return "xlsx" if office or "xlsx" in (named, options.format) else "zip"
    if options.format and options.format not in _ARCHIVES:
        return options.format
    if named and named != "json":
        return named
    opening = _COMMENTS.sub("", source.opening(), count=1)
    if format_suffix(source.path) == ".obo" or _OBO_OPENING.match(opening):
        raise InputError(
            "this is an ontology file, not a file of labels",
            "Give it to `keynet init TARGET --ontology FILE`,"
            " or to `keynet ontology TARGET --update FILE`.",
            source=source.name,
        )
    shown = next((name for mark, name in _BY_OPENING.items() if re.match(mark, opening)), None)
    if shown == "jsonld":
        return shown
    return named or shown or ("csv" if opening else "jsonl")
