"""A format that is not read is named, whatever the file is called and whichever command gets it."""

import gzip
import io
import sqlite3
import zipfile
from pathlib import Path

import pytest

from keynet.client.readers.graphs import read_graph
from keynet.errors import InputError
from keynet.ontology.readers import read_ontology

XML = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- saved -->\n'


def zipped(*members):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w") as archive:
            for name, text in members:
                archive.writestr(name, text)
        return file.getvalue()


def database():
    db = sqlite3.connect(":memory:")
    db.execute("CREATE TABLE t (a)")
    data = db.serialize()
    db.close()
    return data


#: The words of each refusal, and how the format's specification has a file begin.
UNREAD = [
    ("MARC 21", b"00714cam a2200205 a 4500001001300000\x1e"),
    ("MARCXML", XML + '<m:collection xmlns:m="http://www.loc.gov/MARC21/slim"><m:record/>'),
    ("MARCXML", XML + "<collection>\n<record><leader>"),
    ("MODS", XML + '<modsCollection xmlns="http://www.loc.gov/mods/v3">'),
    ("EAD", XML + '<!DOCTYPE ead PUBLIC "+//ISBN//DTD" "ead.dtd" [<!ENTITY a "b">]>\n<ead>'),
    ("OAI-PMH", XML + '<?xml-stylesheet href="a.xsl"?><OAI-PMH xmlns="x">'),
    ("EndNote XML", XML + "<xml><records><record>"),
    ("EndNote", "%0 Journal Article\n%A Ito, K.\n"),
    ("MEDLINE", "\nPMID- 123\nOWN - NLM\nTI  - A, b\n"),
    ("PubMed XML", XML + '<!DOCTYPE PubmedArticleSet SYSTEM "a.dtd">\n<PubmedArticleSet>'),
    ("Web of Science", "\ufeffFN Clarivate Analytics Web of Science\r\nVR 1.0\r\nPT J"),
    ("MeSH XML", (XML + '<DescriptorRecordSet LanguageCode="eng">').encode("utf-16")),
    ("GEXF", gzip.compress((XML + '<gexf version="1.2">').encode())),
    ("GML", 'Creator "me"\ngraph\n[\n  directed 1\n  node [ id 0 ]\n]'),
    ("DOT", "// made\nstrict digraph G {\n a -> b;\n}"),
    ("DOT", "graph {\n a:n -- b;\n}"),
    ("Pajek", '*Vertices 2\n1 "a"\n'),
    ("Matrix Market", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n"),
    (".xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
    (".ods", zipped(("mimetype", "application/vnd.oasis.opendocument.spreadsheet"))),
    (".docx", zipped(("[Content_Types].xml", ""), ("word/document.xml", ""))),
    ("PDF", b"%PDF-1.7\n%\xe2\xe3"),
    ("SQLite", database()),
    ("HDF5", b"\x89HDF\r\n\x1a\n\0"),
    ("Avro", b"Obj\x01\x04\x14avro.codec"),
    ("HDT", b"$HDT\x01<http://purl.org/HDT/hdt#HDTv1>\0"),
    ("VCF", "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\n1\t2\trs1\tA\n"),
    ("GFF", "##gff-version 3\n"),
    ("GTF", '#!genome-build x\n1\thavana\tgene\t11\t14\t.\t+\t.\tgene_id "a";\n'),
    ("FASTA", ">sp|P1|A a protein\nMKTAYIAKQRQISF\n"),
    ("HTML", "\n<!DOCTYPE html>\n<html><body>id,term"),
    ("zstd", b"\x28\xb5\x2f\xfd\x04"),
    ("7z", b"7z\xbc\xaf\x27\x1c\0\x04"),
    ("Git LFS", "version https://git-lfs.github.com/spec/v1\noid sha256:0\n"),
    ("XML with the root element 'shelf'", XML + "<shelf>\n<book id='1'>A</book></shelf>"),
]
READERS = {"graph": read_graph, "ontology": lambda path: read_ontology([path])}


@pytest.mark.parametrize(("words", "content"), UNREAD, ids=[words for words, _ in UNREAD])
def test_the_refusal_names_the_format(read, tmp_path, words, content):
    for name in ("a.txt", "a.xml", "a.csv", "a.owl"):
        with pytest.raises(InputError) as caught:
            read(name, content)
        errors = [caught.value]
        for reader in READERS.values():
            with pytest.raises(InputError) as caught:
                reader(tmp_path / name)
            errors.append(caught.value)
        for error in errors:
            assert words in error.message and "not read" in error.message
            assert error.mend and error.source == str(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.bib", "@book{a, title = {T}}"),
        ("a.txt", "TY  - BOOK\nER  - \n"),
        ("a.json", '[{"id": "a", "type": "book", "issued": {"raw": "2001"}}]'),
        ("a.xml", "<graphml></graphml>"),
        ("a.parquet", b"PAR1\x15\x04"),
        ("a.csv", "id,term\na,b\n"),
        ("a.jsonl", '{"id": "a", "vertices": []}\n{"id": "b", "vertices": []}\n'),
        ("a.xlsx", zipped(("[Content_Types].xml", ""), ("xl/workbook.xml", ""))),
    ],
)
def test_labels_are_no_ontology(tmp_path, name, content):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=r"(?s)not an ontology.*keynet add"):
        read_ontology([path])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "format-version: 1.2\n[Term]\nid: A:1\n"),
        ("a.owl", "Prefix(:=<http://a.org/>)\nOntology(<http://a.org/>)"),
        ("a.owl", XML + '<Ontology xmlns="http://www.w3.org/2002/07/owl#"></Ontology>'),
        ("a.json", '{\n "graphs" : [ {\n "nodes": []}]}'),
        ("a.json", '{"name": "a", "types": ["A"], "relations": []}'),
        ("a.yaml", "name: a\ntypes:\n- A\n"),
    ],
)
def test_an_ontology_is_no_labels(read, name, content):
    with pytest.raises(InputError, match=r"(?s)not a file of labels.*--ontology"):
        read(name, content)


@pytest.mark.parametrize("first", ["ORCID", "PAR1", "graph", "CDF", "%PDF", "GIF89a", "html"])
def test_a_table_that_begins_as_another_format_does_is_read(read, first):
    assert len(read("a.csv", f"{first},id,term\nx,a,b\n")) == 1


def test_format_outranks_a_mark(read):
    assert len(read("a.txt", "##gff-version 3\nid,term\na,b\n", format="csv")) == 1


def test_turtle_that_begins_as_xml_does_is_read(read):
    assert len(read("a.ttl", "<article> <cites> <http://example.org/> .")) == 1


def test_an_archive_of_an_unread_format_names_it(read):
    with pytest.raises(InputError, match=r"(?s)no label files.*a\.xml: this is MODS"):
        read("a.zip", zipped(("a.xml", XML + "<mods></mods>")))


def test_a_piped_ontology_is_named_or_read(monkeypatch):
    def piped(data):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return read_ontology([Path("-")])

    assert len(piped(b"format-version: 1.2\n[Term]\nid: A:1\nname: a\n").instances) == 1
    with pytest.raises(InputError, match="HDT"):
        piped(b"$HDT\x01\xff")
