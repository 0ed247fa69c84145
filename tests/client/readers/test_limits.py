"""Limits hold while a file is parsed: what is too large is refused before it has all been read."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import tarfile
import zipfile
from itertools import chain, count
from pathlib import PurePath

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import keynet
from keynet.client.readers.formats import read_source
from keynet.client.readers.options import ReadOptions
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.json_lists import with_short_lists
from keynet.files.json_values import json_items
from keynet.wire import uploads

#: For each file: its opening, and a piece that is repeated for ever, with a number for each `#`.
ENDLESS_LABELS = {
    "vertices.json": ('[{"id": "a", "vertices": [\n', '{"id": "v#", "type": "Plant"},\n'),
    "empty.json": ('{"id": "a", "vertices": [\n', "{},"),
    "title.json": ('{"id": "a", "title": "', "long # "),
    "line.jsonl": ('{"id": "a", "title": "', "long # "),
    "title.yaml": ("id: a\ntitle: |\n", "  long # " + "long " * 100 + "\n"),
    "rows.csv": ("id,term\n", "a,T:#\n"),
    "quotes.csv": ("id,term\na,", '"#\n",'),
    "wide.csv": ("id,term," + ",".join(f"c{n}" for n in range(16_000)) + "\n", "l#,T:1\n"),
    "triples.nt": ("", "<a:s> <a:p> <a:o#> .\n"),
    "graph.nq": ("", "<a:s> <a:p> <a:o#> <a:g> .\n"),
    "node.jsonld": ('{"@graph": [', '{"@id": "a:#"},\n'),
    "nodes.graphml": ("<graphml><graph>", '<node id="#"/>\n'),
    "record.ris": ("TY  - JOUR\n", "KW  - #\n"),
    "literal.ttl": ('<a:s> <a:p> "', "long # "),
}


@pytest.mark.parametrize("name", ENDLESS_LABELS)
def test_a_label_that_never_ends_is_refused(name, monkeypatch):
    for module in ("tables.labels", "rdf.parsing", "graphml_syntax", "bibliographies.ris"):
        monkeypatch.setattr(f"keynet.client.readers.{module}.MAX_RECORD_ROWS", 20_000)
    monkeypatch.setattr("keynet.client.readers.rdf.parsing.MAX_JSON_LD_VALUES", 40_000)
    opening, piece = ENDLESS_LABELS[name]
    taken = []

    def block(number):
        pieces = (piece.replace("#", f"{number}x{n}") for n in range(2**16 // len(piece)))
        taken.append(len(text := "".join(pieces) if "#" in piece else piece * 2**14))
        assert sum(taken) < 40 * 2**20
        return text.encode()

    blocks = chain([opening.encode()] if opening else [], map(block, count()))
    with pytest.raises(InputError, match=r"limit|not closed") as caught:
        list(read_source(Source(name, PurePath(name), blocks, None), ReadOptions()))
    assert caught.value.source == name and caught.value.mend
    assert caught.value.line or name == "literal.ttl"


def repeated(opening, piece, megabytes=200):
    """A small gzip file. Its members are compressed once, which is quick."""
    member = gzip.compress((piece * (2**20 // len(piece))).encode())
    return gzip.compress(opening.encode()) + member * megabytes


def zipped(name, opening, piece, method=zipfile.ZIP_DEFLATED):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w", method) as archive:
            archive.writestr(name, opening + piece * (6 * 2**20 // len(piece)))
        return file.getvalue()


def long_name():
    header = tarfile.TarInfo("././@LongLink")
    header.type, header.size = tarfile.GNUTYPE_LONGNAME, 2**30
    return gzip.compress(header.tobuf(tarfile.GNU_FORMAT)) + repeated("", "a", 1_100)


#: It prints each file's error, and then its own greatest memory in MB.
READER = """
import sys, keynet
from pathlib import Path
folder = Path(sys.argv[1])
with keynet.init(folder / "data") as engine:
    reads = {
        "label": lambda path: engine.add(keynet.read_labels(path), extend=True),
        "graph": lambda path: engine.add_graph("g", path),
        "rules": engine.define,
        "terms": lambda path: keynet.init(folder / "new", path),
    }
    for path in sorted(folder.glob("*.*")):
        try:
            reads[path.name[:5]](path)
        except keynet.InputError as error:
            print(path.name, error.source, bool(error.mend), error.message, sep="\\t")
print(int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1_000)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory is read from /proc")
def test_small_files_that_unpack_to_vast_ones_are_refused_in_little_memory(tmp_path):
    vast_json = repeated('{"id": "a", "vertices": [', "{},")
    files = {
        "label.json.gz": vast_json,
        "label.jsonld.gz": repeated('{"@graph": [', "{},"),
        "label.rdf.gz": repeated('<?xml version="1.0"?><rdf:RDF>', "<a/>"),
        "label.gdb.gz": repeated("a: (", "b = c, "),
        "label.tgz": long_name(),
        "label.zip": zipped("a.csv", "id,term\n", "a," + "b" * 99 + "\n"),
        "label-bzip2.zip": zipped("a.gdb", "a: (", "b = c, ", zipfile.ZIP_BZIP2),
        "label.xlsx": zipped("xl/worksheets/sheet1.xml", "<worksheet><row>", "<c/>"),
        "graph.json.gz": vast_json,
        "graph.csv.gz": repeated("source,target\n", "a,b\n"),
        "rules.txt.gz": repeated("", "a(?x) :- (?x).\n"),
        "terms.json.gz": repeated('{"types": [', "{},"),
        "terms.yaml.gz": repeated("types:\n", "- name: a\n"),
        "terms.ttl.gz": repeated("<a:s> <a:p> ", "1,"),
        "terms.obo.gz": repeated("[Term]\n", "synonym: " + "a" * 50 + "\n"),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    command = [sys.executable, "-c", READER, tmp_path]
    *errors, megabytes = subprocess.check_output(command, text=True).splitlines()
    for name, error in zip(sorted(files), errors, strict=True):
        assert error.startswith(f"{name}\t{tmp_path / name}") and "\tTrue\t" in error
        assert "limit" in error or "header is over" in error
    assert int(megabytes) < 400


def test_a_yaml_label_and_a_gdb_fact_are_refused_as_they_grow(tmp_path, monkeypatch):
    monkeypatch.setattr("keynet.files.yaml_values.MAX_RECORD_VALUES", 1_000)
    monkeypatch.setattr("keynet.client.readers.definitions.statements.MAX_DEFINITIONS_CHARS", 1_000)
    for name, small, vast in (
        ("a.yaml", "- {id: a, vertices: []}\n" * 500, "- vertices:\n" + "  - {}\n" * 500 + "\t"),
        ("a.gdb", "a: (b = c),\n" * 500, "d: (" + "e = f,\n" * 500 + "(("),
    ):
        (tmp_path / name).write_text(small + vast)
        with pytest.raises(InputError, match="limit") as caught:
            list(keynet.read_labels(tmp_path / name))
        assert caught.value.line > 500


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_labels_that_come_one_at_a_time_may_unpack_to_any_size(tmp_path, compress):
    label = {"id": "a", "text": "word " * 20_000, "vertices": [{"type": "Plant"}]}
    member = compress((json.dumps(label, indent=1) + ",").encode())
    (tmp_path / "a.json").write_bytes(compress(b"[") + member * 180 + compress(b"]"))
    assert list(keynet.read_labels(tmp_path / "a.json")) == [label] * 180


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_archive_may_use_any_compression(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        archive.writestr("a.jsonl", "".join(f'{{"id": "{n}"}}\n' for n in range(9_000)))
        archive.writestr("empty.jsonl", "")
    assert len(list(keynet.read_labels(tmp_path / "a.zip"))) == 9_000


VALUES = st.recursive(
    st.none()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text('a,[}"\\\né'),
    lambda inner: st.lists(inner) | st.dictionaries(st.text('a,"'), inner),
    max_leaves=20,
)


def in_blocks(text, size):
    return [text[at : at + size] for at in range(0, len(text), size)]


@settings(max_examples=40)
@given(
    st.lists(VALUES, max_size=4), st.sampled_from([None, 1]), st.integers(1, 9), st.integers(0, 400)
)
def test_json_is_read_alike_wherever_its_blocks_end(values, indent, size, spoiled_at):
    def outcome(texts):
        try:
            return list(json_items(texts, "f"))
        except InputError as error:
            return str(error)

    text = json.dumps(values, indent=indent)
    assert [value for _, value in outcome(in_blocks(text, size))] == values
    for each in (text, f"{text[:spoiled_at]}'{text[spoiled_at:]}", text[:spoiled_at]):
        assert outcome(in_blocks(each, size)) == outcome([each])


@given(VALUES, st.integers(1, 4))
def test_the_members_of_lists_are_counted_without_parsing(value, most):
    def longest(value, levels):
        if not (levels and isinstance(value, list | dict)):
            return 0
        members = value.values() if isinstance(value, dict) else value
        return max([len(value), *(longest(each, levels - 1) for each in members)])

    blocks = in_blocks(json.dumps(value), 1)
    if longest(value, 3) > most:
        with pytest.raises(InputError, match="limit"):
            list(with_short_lists(blocks, most, "f"))
    else:
        assert list(with_short_lists(blocks, most, "f")) == blocks


@pytest.mark.parametrize("megabytes", [3, 40])
def test_an_uploaded_label_is_refused_before_it_is_parsed(megabytes):
    file = io.BytesIO(msgpack.packb((b"[" * (megabytes * 2**20), "f", 7, None, None)))
    with pytest.raises(InputError, match="larger than the limit"):
        list(uploads.unpack(file))
    assert file.tell() < 20 * 2**20
