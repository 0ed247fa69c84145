"""SSSOM mapping sets as thesaurus links."""

import pytest
from ontology_files import read, stanzas, tag, values, write

import keynet

HEADER = """#curie_map:
#  A: http://purl.obolibrary.org/obo/A_
#  B: http://purl.obolibrary.org/obo/B_
#  e: http://example.org/
#  SKOS: http://www.w3.org/2004/02/skos/core#
#mapping_set_id: https://example.org/m
subject_id\tpredicate_id\tobject_id\tconfidence\tpredicate_modifier\tobject_label
"""
TERMS = "ontology: zoo\ndefault-namespace: zoo\n" + stanzas(
    "A:0;name: animal", "A:1;name: newt;is_a: A:0", "B:1;name: eft", "B:2;name: toad"
)


def mappings(*rows):
    return HEADER + "".join(row.replace(" ", "\t").replace("-", "") + "\n" for row in rows)


@pytest.mark.parametrize(
    ("rows", "forward", "back"),
    [
        (["A:1 skos:exactMatch B:1"], 0.9, 0.9),
        (["A:1 owl:equivalentClass B:1 0.5"], 0.45, 0.45),
        (["A:1 SKOS:closeMatch B:1"], 0.7, 0.7),
        (["A:1 skos:broadMatch B:1"], 0.5, 0.8),
        (["A:1 skos:narrowMatch B:1"], 0.8, 0.5),
        (["A:1 oboInOwl:hasDbXref B:1", "A:1 skos:closeMatch B:1"], 0.7, 0.7),
        (["A:1 skos:exactMatch B:1 0"], None, None),
        (["A:1 skos:exactMatch B:1 1 Not"], None, None),
        (["A:1 skos:exactMatch B:1", "B:1 skos:exactMatch A:1 - Not"], None, None),
        (["B:1 skos:narrowMatch A:1 - Not", "A:1 skos:broadMatch B:1"], None, None),
        (["A:1 skos:closeMatch B:1", "A:1 skos:exactMatch B:1 - Not"], 0.7, 0.7),
        (["A:1 owl:differentFrom B:1", "A:1 owl:disjointWith B:1"], None, None),
        (["A:1 skos:exactMatch B:1 - Maybe"], None, None),
        (["A:1 skos:exactMatch sssom:NoTermFound", "A:1 skos:exactMatch A:1"], None, None),
    ],
)
def test_weights(tmp_path, rows, forward, back):
    document = read(tmp_path, m_tsv=mappings(*rows), a_obo=TERMS)
    expected = {"A:1": {"B:1": forward}, "B:1": {"A:1": back}} if forward else {}
    assert values(document.instances, "related") == expected
    assert (document.name, len(document.instances)) == ("zoo", 4)


def test_an_end_is_found_by_its_iri_or_else_declared(tmp_path):
    rows = ["e:x skos:exactMatch C:1 - - Newt", "e:x skos:exactMatch C:2 - - frog"]
    text = mappings(*rows, "A:1 skos:exactMatch e:Kind")
    thesaurus = "ex:x a skos:Concept . ex:Kind a owl:Class ."
    document = read(tmp_path, a_obo=TERMS, b_ttl=thesaurus, m_sssom_tsv=text)
    assert values(document.instances, "related")["ex:x"] == {"C:1": 0.9, "C:2": 0.9}
    names = values(document.instances, "name")
    assert (names["C:1"], names["C:2"], "e:Kind" in names) == ("C:1", "frog", False)
    assert len(document.warnings) == 2
    assert len(read(tmp_path, m_sssom_tsv=text).instances) == 5


def test_an_update_links_stored_instances_and_changes_nothing_else(tmp_path):
    terms = TERMS + stanzas("A:8;is_obsolete: true")
    text = mappings(
        "A:1 skos:exactMatch B:1",
        "A:1 skos:exactMatch B:2 - Not",
        "A:8 skos:closeMatch B:1 0.1",
        "C:1 skos:exactMatch B:2",
    )
    with keynet.init(tmp_path / "data", write(tmp_path, a_obo=terms)) as engine:
        tag(engine, "B:1", "B:2")
        before = engine.ontology()["instances"]
        report = engine.update_ontology(write(tmp_path, m_sssom_tsv=text))
        assert (report["applied"], report["breaking"]) == (True, [])
        for old, new in zip(before, engine.ontology()["instances"], strict=False):
            assert {key: new[key] for key in new.keys() - {"related"}} == old
        assert [result.id for result in engine.search("(newt)")][:1] == ["B:1"]
        assert engine.look_up("newt")[0]["related"] == {"B:1": 0.9}
        assert [result.id for result in engine.search("(C:1)")] == ["B:2"]
        assert engine.update_ontology(tmp_path / "m.sssom.tsv")["revised"] == 0
