from pathlib import Path, PurePath

import pytest

from keynet.client.readers import ReadOptions, has_label_suffix
from keynet.client.readers.definitions.formats import DEFINITION_FORMATS
from keynet.client.readers.formats import LABEL_FORMATS, detect_format
from keynet.client.readers.graphs.formats import GRAPH_FORMATS
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.ontology.readers.formats.table import ONTOLOGY_FORMATS

ZIP = b"PK\3\4" + bytes(26)


def detected(name, data, given=None):
    source = Source(name, PurePath(name), iter([data]), None)
    return detect_format(source, ReadOptions(format=given)).name


@pytest.mark.parametrize(
    ("name", "data", "given", "expected"),
    [
        ("a.csv", bytes(257) + b"ustar\0", "yaml", "tar"),
        ("a.csv", b"{}", "yaml", "yaml"),
        ("a.CSV.gz", b"{}", None, "csv"),
        ("a", b"# note\n{}", None, "jsonl"),
        ("a", b"{}", "zip", "jsonl"),
        ("a", b"source,target", None, "csv"),
        ("a", b"", None, "jsonl"),
        # Several openings fit these.
        ("a", b'{"@id": "x"}', None, "jsonld"),
        ("a", b"<rdf:RDF>\n", None, "rdfxml"),
        ("a", b"B1: (IOF=Boats)", None, "gdb"),
        # Special cases of a more general format.
        ("a.json", b'{"@id": "x"}', None, "jsonld"),
        ("a.json", b'{"@id": "x"}', "json", "json"),
        ("a.jsonl", b'{"@id": "x"}', None, "jsonl"),
        ("a.zip", ZIP + b"xl/workbook.xml", None, "xlsx"),
        ("a.xlsx", ZIP + b"other", None, "xlsx"),
        ("a", ZIP + b"other", "xlsx", "xlsx"),
        ("a", ZIP + b"other", "csv", "zip"),
    ],
)
def test_magic_bytes_then_the_flag_then_the_suffix_then_the_opening(name, data, given, expected):
    assert detected(name, data, given) == expected


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        (
            "a.xlsx",
            ZIP + b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet",
            r"\.ods workbook",
        ),
        ("a.obo", b"{}", "ontology file"),
        ("a.json", b"[Term]", "ontology file"),
    ],
)
def test_refused_formats(name, data, words):
    with pytest.raises(InputError, match=words):
        detected(name, data)


def test_label_suffixes():
    names = ["a.jsonl", "a.TSV.xz", "a.zip", "a.obo", "a.txt", "jsonl"]
    assert [name for name in names if has_label_suffix(Path(name))] == names[:3]


@pytest.mark.parametrize(
    "table", [LABEL_FORMATS, GRAPH_FORMATS, DEFINITION_FORMATS, ONTOLOGY_FORMATS]
)
def test_rows_have_their_own_suffixes_and_override_known_formats(table):
    assert sorted(suffix for row in table for suffix in row.suffixes) == sorted(table.suffixes)
    assert all(suffix == PurePath(f"a{suffix}").suffix.lower() for suffix in table.suffixes)
    assert {row.overrides for row in table} <= {None, *table.names}
