"""GAF and GPAD. Biopython's parsers are the reference, and for GPAD 2.0 its specification."""

import gzip
import io
from random import Random

import pytest
from Bio.UniProt import GOA

import keynet
from keynet import InputError

ASPECTS = {"F": "enables", "P": "involved in", "C": "located in"}
#: From the table of relations in the specification of GPAD 2.0.
RELATIONS = {
    "enables": "RO:0002327",
    "contributes_to": "RO:0002326",
    "involved_in": "RO:0002331",
    "acts_upstream_of_negative_effect": "RO:0004035",
    "part_of": "BFO:0000050",
    "colocalizes_with": "RO:0002325",
}
ROW = (
    "DB\tG1\tcut1\t{}\tGO:1\tPMID:1\tIDA\t\tF\t"
    "5' \"cutter\tc1|c2\tprotein\ttaxon:1\t20240101\tDB\t\t\n"
)


def annotations(has_relations):
    """(gene, is it denied, relation or "", term, aspect), with a gene's rows apart."""
    rng = Random(1)
    relations = [*RELATIONS] if has_relations else ["", "", "contributes_to", "colocalizes_with"]
    for _ in range(300):
        gene, term = f"G{rng.randrange(90)}", f"GO:{rng.randrange(12):07}"
        yield gene, rng.random() < 0.3, rng.choice(relations), term, rng.choice("FPC")


def qualifier(is_denied, relation):
    return "|".join(filter(None, ["NOT" * is_denied, relation]))


def edges(labels):
    assert all(edge["source"] == each["id"] for each in labels for edge in each["edges"])
    return {(e["source"], e["type"], e["target"]) for each in labels for e in each["edges"]}


def claimed(records):
    return {
        (
            f"{each['DB']}:{each['DB_Object_ID']}",
            each["Qualifier"][0].replace("_", " ") or ASPECTS[each["Aspect"]],
            each["GO_ID"],
        )
        for each in records
        if "NOT" not in each["Qualifier"]
    }


@pytest.mark.parametrize("version", ["1.0", "2.0", "2.1", "2.2"])
def test_gaf_as_biopython_reads_it(read, version):
    rows = "".join(
        f"DB\t{gene}\ts{gene}\t{qualifier(denied, relation)}\t{term}\tPMID:1|X:2\tIDA\t\t{aspect}\t"
        f"\t\tgene\ttaxon:1\t20240101\tDB" + "\t\t" * (version != "1.0") + "\n"
        for gene, denied, relation, term, aspect in annotations(version == "2.2")
    )
    text = f"!gaf-version: {version}\n!\n! Generated: today\n{rows}"
    labels = read("a.gaf", text)
    assert edges(labels) == claimed(GOA.gafiterator(io.StringIO(text)))
    assert {v["id"] for each in labels for v in each["vertices"]} == {
        end for source, _, target in edges(labels) for end in (source, target)
    }
    assert read("gene_association.db.gz", gzip.compress(text.encode())) == labels
    assert read("a.tsv", rows) == labels


def test_gpad_as_biopython_reads_it_and_in_version_2(read):
    first, second = "!gpa-version: 1.1\n", "!gpad-version: 2.0\n"
    for gene, denied, relation, term, _ in annotations(True):
        rest = f"{term}\tPMID:1\tECO:0000314\t\t\t20240101\tDB\t\t\n"
        first += f"DB\t{gene}\t{qualifier(denied, relation)}\t{rest}"
        second += f"DB:{gene}\t{'NOT' * denied}\t{RELATIONS[relation]}\t{rest}"
    labels = read("a.gpa", first)
    assert edges(labels) == claimed(GOA.gpa_iterator(io.StringIO(first)))
    assert read("a.gpad", second) == read("a.txt", second) == labels


def test_what_a_label_has(read):
    again = ROW.format("enables").replace("PMID:1", "PMID:2")
    [label] = read("a.gaf", ROW.format("enables") + again + ROW.format("NOT|contributes_to"))
    assert label == {
        "id": "DB:G1",
        "title": "cut1: 5' \"cutter",
        "symbol": "cut1",
        "synonyms": ["c1", "c2"],
        "taxon": "taxon:1",
        "vertices": [
            {"id": "DB:G1", "type": "protein", "instance": "DB:G1", "name": "cut1"},
            {"id": "GO:1", "instance": "GO:1"},
        ],
        "edges": [
            {"source": "DB:G1", "type": "enables", "target": "GO:1"}
            | {"references": ["PMID:1", "PMID:2"], "evidence": "IDA"}
        ],
        "negated": ["DB:G1 contributes to GO:1"],
    }


def test_no_flags_and_the_engine_s_own_name_for_a_relation(tmp_path):
    relation = {"name": "acts upstream of, negative effect", "alt_ids": ["RO:0004035"]}
    denied = ROW.format("NOT|enables").replace("G1", "G2")
    (path := tmp_path / "a.gaf").write_text(ROW.format("acts_upstream_of_negative_effect") + denied)
    with keynet.init(tmp_path / "e", {"relations": [relation]}) as engine:
        added = engine.add(path)
        assert (added.added, added.new_relations) == (1, 0)
        assert "1 record is passed over" in added.notices[0]
        assert len(engine.search("(cut1) -[RO:0004035]-> (GO:1)", exact=True)) == 1
        assert engine.add_graph("g", path)["edges"] == 1
        path.write_text(ROW.format("invented_by"))
        with pytest.raises(InputError, match=r"(?s)line 1: unknown relation.*--extend"):
            engine.add(path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("DB\tG2\tcut2\tenables\tGO:1\n", "at least 13 cells, and this has 5"),
        (ROW.replace("{}\t", ""), "'PMID:1' is not a term's id"),
    ],
)
def test_faults_name_their_line(read, row, message):
    with pytest.raises(InputError, match=f"a.gaf, line 3: .*{message}"):
        read("a.gaf", f"!gaf-version: 2.2\n{ROW.format('enables')}{row}")


def test_a_comma_within_a_relation_s_name(read, triples):
    row = "DB\t1\tg\tacts_upstream_of,_negative_effect\tGO:1\tP:1\tIC\t\tP\t\t\tprotein\ttaxon:1\n"
    [label] = read("a.gaf", row)
    assert triples(label) == [("DB:1", "acts upstream of negative effect", "GO:1")]
