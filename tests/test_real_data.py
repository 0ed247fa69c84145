"""The ranking's quality on published data, with default settings."""

import json
import subprocess
import sys
from collections import defaultdict
from statistics import mean

import pytest

import keynet


def workload(shared, *arguments):
    command = [sys.executable, "-B", shared / "tools" / "workload.py", *arguments]
    return [json.loads(line) for line in subprocess.check_output(command).splitlines()]


def precision(engine, queries):
    shares = []
    for query in queries:
        top = min(10, len(query["relevant"]))
        shares.append(mean(each.id in query["relevant"] for each in engine.search(query, top=top)))
    return mean(shares)


@pytest.fixture(scope="module")
def judged(shared):
    return workload(shared, "queries", "500", "--judge", "--seed", "11")


def test_structural_queries_on_drug_mechanisms(shared, judged, tmp_path):
    with keynet.init(tmp_path, shared / "data/drugmechdb/ontology.json") as engine:
        engine.add(shared / "data/drugmechdb/labels.jsonl")
        assert precision(engine, judged) >= 0.99
        for query in judged:
            found = engine.search(query, exact=True, top=5_000)
            assert sorted(each.id for each in found) == sorted(query["relevant"])


def test_the_same_from_the_published_files_and_biolink(shared, judged, tmp_path):
    with keynet.init(tmp_path, shared / "data/ontologies/biolink-1.8.2.owl.ttl") as engine:
        assert engine.add(shared / "data/drugmechdb/node-link-yaml.tar.xz").added == 4_846
        assert precision(engine, judged) >= 0.99


def test_diagnoses_for_published_patients(shared, hpo, tmp_path):
    ranks = defaultdict(list)
    with keynet.init(tmp_path, hpo / "hp.obo") as engine:
        engine.add(workload(shared, "diseases", hpo / "phenotype.hpoa"), extend=True)
        for query in keynet.read_labels(shared / "data/phenopackets/queries.jsonl"):
            found, (disease,) = (
                [each.id for each in engine.search(query, top=100)],
                query["relevant"],
            )
            ranks[disease].append(found.index(disease) + 1 if disease in found else float("inf"))
    assert mean(mean(1 / rank for rank in each) for each in ranks.values()) >= 0.38
    assert mean(mean(rank <= 10 for rank in each) for each in ranks.values()) >= 0.57


def test_an_ontology_grows_from_image_regions(shared, tmp_path):
    with keynet.init(tmp_path) as engine:
        added = engine.add(shared / "data/scenes/factual_sg.csv", extend=True)
        assert (added.added, added.new_types) == (40_363, 1)
        for result in engine.search("(woman) -[hold]-> (umbrella)", top=5):
            edge = {"source": "woman", "type": "hold", "target": "umbrella"}
            assert edge in engine.get(result.id)["edges"]


@pytest.mark.parametrize(
    "name", ["hcrt.ttl", "physh_skos_compat.ttl", "psi-ms.obo", "ro.obo", "umls"]
)
def test_a_published_ontology_is_stored_whole(shared, name, tmp_path):
    from keynet.ontology.readers import read_ontology

    path = shared / "data/ontologies" / name
    with keynet.init(tmp_path, path) as engine:
        stored, read = engine.ontology(), read_ontology([path]).to_native()
        for group in ("types", "relations", "instances"):
            for own, given in zip(stored[group], read[group], strict=True):
                assert own == given | {"number": own["number"]}
        assert engine.update_ontology(path)["revised"] == 0
