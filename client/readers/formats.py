"""The table of label formats, and reading a file, a folder or an archive by it.

To add a format, write its reader in a file of its own, and give it a row in `LABEL_FORMATS` with a
function that imports that reader.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeAlias

from keynet.client.readers.annotations import signatures as marks
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.signatures import opens_as_gdb
from keynet.client.readers.source import ByteProgress, Source, open_source
from keynet.errors import InputError
from keynet.files import well_known
from keynet.files.formats import (
    FileSample,
    Format,
    FormatTable,
    magic_bytes,
    opens_with,
)
from keynet.files.text import format_suffix
from keynet.limits import MAX_GDB_CHARS

if TYPE_CHECKING:
    from keynet.graph.entry import Entry

LabelReader: TypeAlias = "Callable[[Source, ReadSettings], Iterator[Entry]]"

_DEFAULTS = ReadSettings()
_COMMENTS = re.compile(r"(?:#.*\s*)*+")


def _json_lines(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.documents import read_json_lines

    return read_json_lines(source, options)


def _json(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.documents import read_json

    return read_json(source, options)


def _yaml(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.documents import read_yaml

    return read_yaml(source, options)


def _table(source: Source, options: ReadSettings, *, workbook: bool = False) -> Iterator[Entry]:
    from keynet.client.readers.tables import read_table

    return read_table(source, options, workbook=workbook)


def _rdf(suffix: str, source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.rdf import read_rdf

    return read_rdf(source, suffix, options)


def _parquet(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.tables import read_parquet

    return read_parquet(source, options)


def _bibtex(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.bibliographies.bibtex import read_bibtex

    return read_bibtex(source, options)


def _ris(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.bibliographies.ris import read_ris

    return read_ris(source, options)


def _csl(source: Source, options: ReadSettings, *, is_yaml: bool = False) -> Iterator[Entry]:
    from keynet.client.readers.bibliographies.csl import read_csl

    return read_csl(source, options, is_yaml=is_yaml)


def _graphml(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.graphml import read_graphml

    return read_graphml(source, options)


def _gdb(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.definitions.gdb import read_entries

    try:
        yield from read_entries(source.text(MAX_GDB_CHARS), source.name, options.call, append=False)
    except InputError as error:
        raise error.at(source.name) from None


def _gaf(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.annotations.gene_ontology import read_gaf

    return read_gaf(source, options)


def _gpad(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.annotations.gene_ontology import read_gpad

    return read_gpad(source, options)


def _hpoa(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.annotations.hpo import read_hpo_table

    return read_hpo_table(source, options)


def _sssom(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.annotations.mappings import read_sssom

    return read_sssom(source, options)


def _kgx(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.annotations.kgx import read_kgx

    return read_kgx(source, options)


def _tar(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.archives import tar_members

    return _read_members(tar_members(source), source.name, options)


def _zip(source: Source, options: ReadSettings) -> Iterator[Entry]:
    from keynet.client.readers.archives import zip_members

    return _read_members(zip_members(source), source.name, options)


LABEL_FORMATS = FormatTable[LabelReader](
    Format("jsonl", _json_lines, suffixes=(".jsonl", ".ndjson"), opening=opens_with(r"[{\[]")),
    Format("json", _json, suffixes=(".json",)),
    Format(
        "yaml",
        _yaml,
        suffixes=(".yaml", ".yml"),
        opening=opens_with(r"---|%YAML|(- )?\w+:\s"),
        priority=-1,
    ),
    Format("csv", _table, family="table", suffixes=(".csv",)),
    Format("tsv", _table, family="table", suffixes=(".tsv", ".tab")),
    Format(
        "xlsx",
        partial(_table, workbook=True),
        family="table",
        suffixes=(".xlsx", ".xlsm"),
        magic=well_known.is_workbook,
        overrides="zip",
    ),
    Format(
        "parquet",
        _parquet,
        family="table",
        suffixes=(".parquet", ".pq"),
        magic=well_known.is_parquet,
    ),
    Format(
        "bibtex", _bibtex, suffixes=(".bib", ".bibtex"), opening=well_known.is_bibtex, priority=1
    ),
    Format("ris", _ris, suffixes=(".ris",), mark=well_known.is_ris),
    Format("csljson", _csl, suffixes=(".csljson",), mark=well_known.is_csl_json),
    Format("cslyaml", partial(_csl, is_yaml=True), mark=well_known.is_csl_yaml),
    Format("graphml", _graphml, suffixes=(".graphml", ".graphmlz"), mark=well_known.is_graphml),
    Format("turtle", partial(_rdf, ".ttl"), suffixes=(".ttl", ".n3")),
    Format(
        "trig",
        partial(_rdf, ".trig"),
        suffixes=(".trig",),
        opening=opens_with(r"@prefix|@base|PREFIX |BASE "),
    ),
    Format("ntriples", partial(_rdf, ".nt"), suffixes=(".nt",)),
    Format(
        "nquads",
        partial(_rdf, ".nq"),
        suffixes=(".nq",),
        opening=opens_with(r"<\w+:\S*>\s|_:\w+\s"),
    ),
    Format(
        "rdfxml",
        partial(_rdf, ".rdf"),
        suffixes=(".rdf", ".owl"),
        opening=opens_with(r"<\?xml|<rdf:RDF"),
        priority=1,
    ),
    Format(
        "jsonld",
        partial(_rdf, ".jsonld"),
        suffixes=(".jsonld",),
        opening=opens_with(r'[\[\s]*\{\s*"@'),
        priority=1,
        overrides="json",
    ),
    Format("gaf", _gaf, suffixes=(".gaf",), mark=marks.is_gaf),
    Format("gpad", _gpad, suffixes=(".gpad", ".gpa"), mark=marks.is_gpad),
    Format("hpoa", _hpoa, suffixes=(".hpoa",), mark=marks.is_hpo_table),
    Format("sssom", _sssom, suffixes=(".sssom",), mark=marks.is_sssom),
    Format("kgx", _kgx, mark=marks.is_kgx),
    Format("gdb", _gdb, suffixes=(".gdb",), opening=opens_as_gdb),
    Format(
        "tar",
        _tar,
        family="archive",
        suffixes=(".tar", ".tgz"),
        magic=magic_bytes(rb".{257}ustar[\0 ]"),
        priority=2,
    ),
    Format("zip", _zip, family="archive", suffixes=(".zip",), magic=magic_bytes(well_known.ZIP)),
    *well_known.refusals("labels"),
)


def has_label_suffix(path: PurePath) -> bool:
    """Whether the file's name is that of a label file, such as `a.jsonl` or `a.csv.gz`."""
    return format_suffix(path) in LABEL_FORMATS.suffixes


def detect_format(source: Source, options: ReadSettings) -> Format[LabelReader]:
    """The source's format. Text that shows none is taken for CSV, and no text for JSON Lines."""
    file = FileSample(
        source.name,
        source.path,
        lambda: _COMMENTS.sub("", source.opening(), count=1),
        source.head(),
    )
    found = LABEL_FORMATS.detect(file, _given_format(options))
    if found and found.name in marks.HEADED_FORMATS and options.columns:
        return LABEL_FORMATS["csv"]
    return found or LABEL_FORMATS["csv" if file.opening else "jsonl"]


def _given_format(options: ReadSettings) -> str | None:
    """`--format`, unless it names an archive: it applies to the members too."""
    if options.format and LABEL_FORMATS[options.format].family != "archive":
        return options.format
    return None


def read_labels(
    path: Path, options: ReadSettings = _DEFAULTS, progress: ByteProgress | None = None
) -> Iterator[Entry]:
    """The labels of a file, a folder, an archive or standard input (`-`), not yet checked.

    `progress` is called now and then with the number of further bytes that have been read.
    """
    if path.is_dir():
        from keynet.client.readers.archives import folder_members

        return _read_members(folder_members(path, options.encoding, progress), str(path), options)
    return read_source(open_source(path, options.encoding, progress), options)


def read_source(source: Source, options: ReadSettings) -> Iterator[Entry]:
    """The labels of one file, read in the format that is detected."""
    yield from _read(source, detect_format(source, options), options)


def _read(source: Source, found: Format[LabelReader], options: ReadSettings) -> Iterator[Entry]:
    if found.family == "archive" and source.is_in_archive:
        hint = "Unpack the outer one, and name the folder."
        raise InputError("this is an archive within an archive", hint, source=source.name)
    yield from options.report.begin_file(source.name, found.name, source.is_in_archive)
    yield from found.read(source, options)


def _read_members(members: Iterator[Source], name: str, options: ReadSettings) -> Iterator[Entry]:
    """Read the members that have a label suffix; with `--format`, its suffixes and `.txt`."""
    given = _given_format(options)
    wanted = {".txt", *LABEL_FORMATS[given].suffixes} if given else LABEL_FORMATS.suffixes
    found, refusal, kgx = False, None, None
    if given in ("kgx", "sssom"):
        wanted |= {".tsv", ".csv"} | ({".jsonl", ".json"} if given == "kgx" else set())
    for member in members:
        if format_suffix(member.path) in wanted:
            found = True
            try:
                if (own := detect_format(member, options)).name != "kgx":
                    yield from _read(member, own, options)
                    continue
            except InputError as error:
                options.report.bad_record(error.at(member.name))
                continue
            from keynet.client.readers.annotations.kgx import KgxGraph

            if kgx is None:  # its nodes and its edges are in several files
                kgx, is_in_archive = KgxGraph(options), member.is_in_archive
            options.report.begin_file(member.name, "kgx", is_part=True)
            kgx.read(member)
        elif not (found or refusal):
            refusal = _refusal_of(member, options)
    if kgx:
        yield from options.report.begin_file(name, "kgx", is_in_archive)
        yield from kgx.entries()
    if not found:
        hint = f"Their names end in {', '.join(sorted(wanted))}."
        empty = InputError("there are no label files in it", hint, source=name)
        empty.further += [refusal] if refusal else []
        raise empty


def _refusal_of(member: Source, options: ReadSettings) -> InputError | None:
    """Why a member would be refused if it were named, where its format is a well-known one."""
    try:
        if member.size:  # A named pipe would never open.
            detect_format(member, options)
    except InputError as error:
        return error
    return None
