"""Concepts' definitions and links: from each format, through the store, and out again."""

import obonet
import pytest
from processes import run

import keynet
from keynet.limits import MAX_DESCRIPTION_CHARS
from keynet.node.store import log
from keynet.node.store.repository import Repository
from keynet.ontology.readers import from_native, read_ontology

OBO = r"""ontology: garden
idspace: MY https://example.org/my/

[Term]
id: PO:1
name: mint
def: "A herb, \"cool\" {or so}! Spreads." [ISBN:1] ! a comment

[Term]
id: MY:2

[Term]
id: bare

[Typedef]
id: part_of
def: "Lies within." []
xref: BFO:0000050
"""
TURTLE = """@prefix : <http://example.org/> . @prefix obo: <http://purl.obolibrary.org/obo/> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
:Herb a rdfs:Class ; rdfs:comment "A remark"@en ; obo:IAO_0000115 "A soft plant" .
:eats a rdf:Property ; rdfs:comment "Feeds\\n   on" .
:mint a skos:Concept ; skos:definition "Kühl"@de, "Cool"@en ; skos:scopeNote "Not money" .
:sage a skos:Concept ; skos:scopeNote "Not a person" ; rdfs:comment "A remark" .
<urn:x:rue> a skos:Concept ; skos:definition [ rdf:value "Bitter" ] .
"""
MINT = "http://purl.obolibrary.org/obo/PO_1"


def described(document):
    entries = (*document.types, *document.relations, *document.instances)
    pairs = ((each.get("definition"), each.get("url")) for each in entries)
    return [pair for pair in pairs if any(pair)]


@pytest.fixture
def obo(tmp_path):
    (path := tmp_path / "garden.obo").write_text(OBO)
    return path


def test_obo(obo):
    assert described(read_ontology([obo])) == [
        ("Lies within.", "http://purl.obolibrary.org/obo/BFO_0000050"),
        ('A herb, "cool" {or so}! Spreads.', MINT),
        (None, "https://example.org/my/2"),
    ]


def test_rdf_prefers_a_definition_and_then_the_language(tmp_path):
    (path := tmp_path / "garden.ttl").write_text(TURTLE, "utf-8")
    assert described(read_ontology([path])) == [
        ("A soft plant", "http://example.org/Herb"),
        ("Feeds on", "http://example.org/eats"),
        ("Cool", "http://example.org/mint"),
        ("Not a person", "http://example.org/sage"),
        ("Bitter", None),
    ]
    assert described(read_ontology([path], language="de"))[2][0] == "Kühl"


def test_published_files(real_data):
    path = real_data / "ontologies/psi-ms.obo"
    read = {each["id"]: each.get("definition") for each in read_ontology([path]).instances}
    given = [each for each in obonet.read_obo(path).nodes(data="def") if each[1]]
    whole = [(key, text) for key, text in given if "\\" not in text and text.count('"') == 2]
    plain = {key: text.split('"')[1].strip() or None for key, text in whole}  # obonet cuts at "!"
    assert len(plain) > 2000 and plain.items() <= read.items()
    network = read_ontology([real_data / "ontologies/umls"])
    assert network.types[0]["definition"].startswith("Generally, a living individual")
    assert all("definition" in each for each in network.relations)


def test_a_native_file_wins_and_its_bad_descriptions_are_skipped(obo, tmp_path):
    (own := tmp_path / "own.yaml").write_text("instances: [{id: 'PO:1', definition: Mine}]")
    assert ("Mine", MINT) in described(read_ontology([obo, own]))
    types = [
        {"name": "A", "definition": {"en": "x"}, "url": "javascript:alert(1)"},
        {"name": "B", "definition": "x" * 20_000, "url": " https://example.org/b "},
    ]
    document = from_native({"types": types})
    assert described(document) == [("x" * MAX_DESCRIPTION_CHARS, "https://example.org/b")]
    assert document.warnings == [
        "skipped definitions that are not text: A",
        "skipped urls that are not http or https: A",
    ]


def test_an_update_adds_them_and_the_export_carries_them(obo, tmp_path):
    bare = read_ontology([obo]).to_native()
    for each in bare["relations"] + bare["instances"]:
        each.pop("definition", None)
        each.pop("url", None)
    with keynet.init(tmp_path / "old", bare) as engine:
        assert engine.update_ontology(obo, dry_run=True)["revised"] == 3
        assert "definition" not in engine.look_up("mint")[0]
        report = engine.update_ontology(obo)
        assert [report[key] for key in ("applied", "major", "minor", "revised")] == [True, 1, 1, 3]
        again = engine.update_ontology(obo)
        assert (again["minor"], again["revised"]) == (1, 0)
        engine.update_ontology({"relations": [{"name": "part_of", "definition": "Is in."}]})
        (relation,) = engine.look_up("part_of")
        assert relation["definition"] == "Is in." and relation["url"].endswith("BFO_0000050")
        exported = engine.ontology()
    assert exported["instances"][0]["url"] == MINT
    with keynet.init(tmp_path / "copy", exported) as copy:
        assert all(copy.ontology()[key] == exported[key] for key in ("relations", "instances"))
    shown = run("ontology", tmp_path / "copy", "mint").stdout
    assert 'Definition  A herb, "cool"' in shown and f"Link        {MINT}\n" in shown


def test_an_iri_from_a_label_is_its_link(engine):
    engine.add({"id": "a", "vertices": [{"type": "Plant", "instance": "https://example.org/rue"}]})
    assert engine.look_up("https://example.org/rue")[0]["url"] == "https://example.org/rue"


def test_concepts_rows_hold_none_and_a_search_reads_none(obo, tmp_path):
    with keynet.init(tmp_path / "data", obo) as engine:
        engine.add({"id": "a", "title": "Mint", "vertices": [{"instance": "mint"}]})
    repository = Repository(tmp_path / "data")
    change = next(log.read(repository.db, 0))["ontology"]
    assert "herb" in str(change["descriptions"]) and "herb" not in str(change["concepts"])
    repository.db.execute("DROP TABLE description")
    repository.close()
    with keynet.open(tmp_path / "data") as engine:
        for query in ("(mint)", {"words": "mint"}):
            assert [each.id for each in engine.search(query, explain=True, exact=True)] == ["a"]
