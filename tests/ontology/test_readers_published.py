"""Published ontologies, against what independent parsers find in them."""

import json

import obonet
import pytest
import rdflib
from rdflib.namespace import OWL, RDF, RDFS, SKOS

from keynet.ontology.names import fold
from keynet.ontology.readers import from_native, read_ontology


def by_id(entries):
    return {
        key: item
        for item in entries
        for key in (item.get("id", item["name"]), *item.get("alt_ids", ()))
    }


def links(entries, link="parents"):
    return {
        (item.get("id", item["name"]), other) for item in entries for other in item.get(link, ())
    }


def check_obo(path):
    document = read_ontology([path])
    graph = obonet.read_obo(path, ignore_obsolete=False, encoding="utf-8")
    terms = {key: data for key, data in graph.nodes(data=True) if data}
    live = {key: data for key, data in terms.items() if data.get("is_obsolete") != "true"}
    merged = {key for data in live.values() for key in data.get("alt_id", ())} - set(live)
    found = by_id(document.instances)
    assert {item["id"] for item in document.instances} == set(terms) - merged
    assert {item["id"] for item in document.instances if "obsolete" not in item} == set(live)
    assert merged <= set(found)
    assert links(document.instances) == {
        (key, parent) for key in set(terms) - merged for parent in terms[key].get("is_a", ())
    }
    for key, data in live.items():
        assert found[key]["name"] == data.get("name", key).replace("\\", "").strip()
    assert len(document.relations) == len(graph.graph["typedefs"])
    return document, graph


def test_human_phenotypes(hpo):
    document, _ = check_obo(hpo / "hp.obo")
    assert (document.types, document.warnings) == ([{"name": "human_phenotype"}], [])
    assert "Spider fingers" in by_id(document.instances)["HP:0001166"]["synonyms"]


def test_mass_spectrometry(real_data):
    document, _ = check_obo(real_data / "ontologies/psi-ms.obo")
    assert (len(document.types), document.warnings) == (2, [])


def test_relation_ontology(real_data):
    document, graph = check_obo(real_data / "ontologies/ro.obo")
    relations, types = by_id(document.relations), by_id(document.types)
    for typedef in graph.graph["typedefs"]:
        found = relations[typedef["id"]]
        parents = {relations[key]["name"] for key in typedef.get("is_a", ())}
        assert set(found.get("parents", ())) == parents
        for side in ("domain", "range"):
            if not typedef.get(side, "xsd:").startswith("xsd:"):
                assert types[typedef[side]]["name"] in found[side]


def test_biolink(real_data):
    path = real_data / "ontologies/biolink-1.8.2.owl.ttl"
    document, graph = read_ontology([path]), rdflib.Graph().parse(path)

    def named(predicate):
        pairs = graph.subject_objects(predicate)
        return {(str(a), str(b)) for a, b in pairs if rdflib.BNode not in (type(a), type(b))}

    def typed(*classes):
        subjects = (item for cls in classes for item in graph.subjects(RDF.type, cls))
        return {str(item) for item in subjects if isinstance(item, rdflib.URIRef)}

    used = {b for p in (RDFS.subClassOf, RDFS.domain, RDFS.range) for _, b in named(p)}
    assert len(document.types) == len(typed(OWL.Class) | used)
    assert len(document.relations) == len(typed(OWL.ObjectProperty, OWL.DatatypeProperty))
    names = {key: item["name"] for key, item in by_id(document.types + document.relations).items()}
    assert links(document.types) >= {(names[a], names[b]) for a, b in named(RDFS.subClassOf)}
    stated = {"parents": RDFS.subPropertyOf, "domain": RDFS.domain, "range": RDFS.range}
    for link, predicate in stated.items():
        assert links(document.relations, link) == {
            (names[a], names[b]) for a, b in named(predicate)
        }


def test_biolink_names_all_that_the_drug_mechanisms_use(real_data):
    native = read_ontology([real_data / "ontologies/biolink-1.8.2.owl.ttl"]).to_native()
    used = json.loads((real_data / "drugmechdb/ontology.json").read_bytes())
    for kind in ("types", "relations"):
        names = {
            fold(n) for item in native[kind] for n in (item["name"], *item.get("synonyms", ()))
        }
        assert {fold(item["name"]) for item in used[kind]} <= names


@pytest.mark.parametrize("name", ["hcrt.ttl", "physh_skos_compat.ttl"])
def test_thesauri(real_data, name):
    path = real_data / "ontologies" / name
    document, graph = read_ontology([path]), rdflib.Graph().parse(path)
    concepts, found = set(graph.subjects(RDF.type, SKOS.Concept)), by_id(document.instances)
    assert len(document.instances) == len(concepts)
    types = by_id(document.types)
    for predicate in (SKOS.inScheme, SKOS.topConceptOf, RDF.type):
        for concept, stated in graph[:predicate:]:
            if concept in concepts and stated != SKOS.Concept:
                item = found[str(concept)]
                assert types[str(stated)]["name"] in (item["type"], *item.get("other_types", ()))
    assert not document.instances[0]["id"].startswith("http")

    def pairs(predicate):
        return {(found[str(a)]["id"], found[str(b)]["id"]) for a, b in graph[:predicate:]}

    assert links(document.instances) == pairs(SKOS.broader)
    related = {(a, b) for a, b in pairs(SKOS.related) if a != b}
    assert links(document.instances, "related") == related | {(b, a) for a, b in related}
    for concept in concepts:
        item, labels = found[str(concept)], list(graph.objects(concept, SKOS.prefLabel))
        assert fold(item["name"]) in [fold(label) for label in labels if label.language == "en"]
        names = {fold(text) for text in (item["name"], *item.get("synonyms", ()))}
        assert names >= {fold(text) for text in (*labels, *graph.objects(concept, SKOS.altLabel))}


def test_semantic_network(real_data):
    folder = real_data / "ontologies/umls"
    document = read_ontology([folder])
    defined, stated = (
        [line.split("|") for line in (folder / name).read_text("utf-8").splitlines()]
        for name in ("SRDEF", "SRSTR")
    )
    for record, entries in (("STY", document.types), ("RL", document.relations)):
        expected = [(row[2], [row[1]]) for row in defined if row[0] == record]
        assert [(item["name"], item["alt_ids"]) for item in entries] == expected
    is_a = {(row[0], row[2]) for row in stated if row[1] == "isa" and row[2]}
    assert links(document.types + document.relations) == is_a
    allowed = [row for row in stated if row[1] != "isa" and row[3] != "B"]
    assert links(document.relations, "domain") == {(row[1], row[0]) for row in allowed}
    assert links(document.relations, "range") == {(row[1], row[2]) for row in allowed}
    assert document.warnings == []


def test_all_together_make_one_ontology_that_passes_the_native_checks(real_data):
    paths = [
        *sorted((real_data / "ontologies").iterdir()),
        real_data / "drugmechdb/ontology.json",
    ]
    native = read_ontology(paths).to_native()
    assert from_native(native).to_native() == native
