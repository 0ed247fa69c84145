"""Every format of labels can be synced, shown in a dry run, and read past a bad record."""

import json
from typing import NamedTuple

import pytest

import keynet

LONG = "x" * 30_000  # for a title, which the registrar refuses


class Sample(NamedTuple):
    """A record is a template with KEY for its id. `spoil` replaces a part of it with a fault."""

    name: str
    record: str
    spoil: tuple[str, str]
    head: str = ""
    tail: str = ""
    separator: str = "\n"
    has_columns: bool = False

    def text(self, keys, bad=""):
        records = [self.record.replace("KEY", key) for key in keys]
        if bad:
            records[keys.index(bad)] = records[keys.index(bad)].replace(*self.spoil)
        return self.head + self.separator.join(records) + "\n" + self.tail


def table(name, header, record, spoil):
    return Sample(name, record, spoil, header + "\n", has_columns=True)


NATIVE = json.dumps({"id": "KEY", "vertices": [{"type": "T", "instance": "x"}]})
NODE_LINK = json.dumps({"graph": {"id": "KEY"}, "nodes": [{"id": "n", "type": "T"}], "links": []})
PATIENT = json.dumps(
    {"id": "KEY", "phenotypicFeatures": [{"type": {"id": "HP:1"}}], "metaData": {"created": ""}}
)
HPOA = "database_id disease_name qualifier hpo_id reference evidence onset frequency aspect"
RDF = "@prefix t: <http://example.org/t/> .\n@prefix dct: <http://purl.org/dc/terms/> .\n"
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
SAMPLES = {
    "jsonl": Sample("a.jsonl", NATIVE, ("}]}", "}]")),
    "json": Sample("a.json", NATIVE, ('"T"', '7.5, "weight": -1'), "[\n", "]", ",\n"),
    "json of graphs": Sample(
        "a.json", NODE_LINK, ('"links": []', '"links": [7]'), "[\n", "]", ",\n"
    ),
    "json of patients": Sample("a.json", PATIENT, ('{"id": "HP:1"}', "7"), "[\n", "]", ",\n"),
    "yaml": Sample("a.yaml", f"- {NATIVE}", ('"T"', '"T", "weight": -1')),
    "csv": table("a.csv", "id,term", "KEY,x", (",x", ",x,extra")),
    "tsv": table("a.tsv", "id\tterm\tweight", "KEY\tx\t0.5", ("0.5", "heavy")),
    "gaf": table(
        "a.gaf",
        "!gaf-version: 2.2",
        "DB\tKEY\tsym\tenables\tGO:1\tREF:1\tIDA\t\tF\t\t\tprotein\ttaxon:1\t20240101\tDB\t\t",
        ("GO:1", ""),
    ),
    "gpad": table(
        "a.gpad",
        "!gpad-version: 2.0",
        "DB:KEY\t\tRO:0002327\tGO:1\tREF:1\tECO:1\t\t\t2024-01-01\tDB\t\t",
        ("GO:1", ""),
    ),
    "hpoa": table(
        "a.hpoa", HPOA.replace(" ", "\t"), "D:KEY\tx\t\tHP:1\tR:1\tPCS\t\t4/5\tP", ("HP:1", "")
    ),
    "sssom": table(
        "a.sssom.tsv",
        "subject_id\tpredicate_id\tobject_id\tconfidence",
        "A:KEY\tskos:exactMatch\tB:1\t0.5",
        ("0.5", "sure"),
    ),
    "kgx": table(
        "a_edges.tsv",
        "id\tsubject\tpredicate\tobject",
        "KEY\tA:1\tbiolink:treats\tA:2",
        ("A:2", ""),
    ),
    "bibtex": Sample("a.bib", "@book{KEY,\n title = {Saws}, year = 2001\n}", ("2001", "{2001")),
    "ris": Sample("a.ris", "TY  - BOOK\nID  - KEY\nTI  - Saws\nER  - \n", ("Saws", LONG)),
    "csljson": Sample(
        "a.json",
        '{"id": "KEY", "type": "book", "title": "Saws", "issued": {"date-parts": [[2001]]}}',
        ("Saws", LONG),
        "[\n",
        "]",
        ",\n",
    ),
    "graphml": Sample(
        "a.graphml",
        '<graph id="KEY"><node id="n"/><node id="m"/><edge source="n" target="m"/></graph>',
        ("<node", '<data key="title">' + LONG + "</data><node"),
        GRAPHML,
        "</graphml>",
    ),
    "turtle": Sample(
        "a.ttl",
        't:KEY a t:Book ; dct:title "Saws" ; dct:creator [ a t:Person ; t:age 7 ] .',
        ("t:age 7", f"t:likes t:{LONG}"),
        RDF,
    ),
}


def keys_in(engine):
    return "".join(sorted(each["id"][-1] for each in engine.export()))


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_format_syncs_and_skips(kind, tmp_path):
    sample = SAMPLES[kind]
    (file := tmp_path / sample.name).write_text(sample.text("abcd"))
    with keynet.init(tmp_path / "data") as engine:
        [read] = engine.add(file, extend=True, dry_run=True).preview.files
        assert read.labels == 4 and read.sample["id"][-1] == "a"
        assert read.format == kind.split()[0] and bool(read.columns) == sample.has_columns
        engine.add(file, extend=True)
        assert engine.add(file, extend=True, sync=True).unchanged == 4
        file.write_text(sample.text("abc", bad="b"))
        with pytest.raises(keynet.InputError) as refused:
            engine.add(file, extend=True, sync=True, dry_run=True)
        added = engine.add(file, extend=True, sync=True, skip_bad=True)
        [skipped] = added.skipped
        assert (skipped.source, skipped.line) == (str(file), refused.value.line)
        assert skipped.message == refused.value.message and added.unchanged == 2
        assert keys_in(engine) == "abc"


def test_a_graph_in_several_files_is_its_folders(tmp_path):
    (folder := tmp_path / "graph").mkdir()
    (folder / "a.jsonl").write_text(SAMPLES["jsonl"].text("z"))
    (folder / "nodes.tsv").write_text("id\tcategory\nA:1\tbiolink:Drug\nA:2\tbiolink:Disease\n")
    with keynet.init(tmp_path / "data") as engine:
        for keys in ("abc", "ab"):
            (folder / "edges.tsv").write_text(SAMPLES["kgx"].text(keys))
            engine.add(folder, extend=True, sync=True)
            assert keys_in(engine) == f"12{keys}z"
        for name in ("nodes.tsv", "edges.tsv"):
            (folder / name).unlink()
        assert engine.add(folder, sync=True).removed == 4
