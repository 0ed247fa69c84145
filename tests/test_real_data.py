"""The ranking's quality on published data, with default settings."""

from collections import defaultdict
from statistics import mean

import pytest

import keynet
from bench.harness import read_records
from bench.quality import tagging
from bench.quality.measures import ndcg
from bench.workloads.diseases import disease_labels
from bench.workloads.queries import judged_queries
from bench.workloads.shapes import drugmechdb


def precision(engine, queries):
    shares = []
    for query in queries:
        top = min(10, len(query["relevant"]))
        shares.append(mean(each.id in query["relevant"] for each in engine.search(query, top=top)))
    return mean(shares)


@pytest.fixture(scope="module")
def judged(real_data):
    shapes = drugmechdb(real_data / "drugmechdb")
    return judged_queries(shapes, 500, seed=11)


@pytest.mark.slow
def test_structural_queries_on_drug_mechanisms(real_data, judged, tmp_path):
    with keynet.init(tmp_path, real_data / "drugmechdb/ontology.json") as engine:
        engine.add(real_data / "drugmechdb/labels.jsonl")
        assert precision(engine, judged) >= 0.99
        for query in judged:
            found = engine.search(query, exact=True, top=5_000)
            assert sorted(each.id for each in found) == sorted(query["relevant"])


@pytest.mark.slow
def test_the_same_from_the_published_files_and_biolink(real_data, judged, tmp_path):
    with keynet.init(tmp_path, real_data / "ontologies/biolink-1.8.2.owl.ttl") as engine:
        assert engine.add(real_data / "drugmechdb/node-link-yaml.tar.xz").added == 4_846
        assert precision(engine, judged) >= 0.99


@pytest.fixture(scope="module")
def diseases(hpo, tmp_path_factory):
    with keynet.init(tmp_path_factory.mktemp("diseases"), hpo / "hp.obo") as engine:
        engine.add(disease_labels(), extend=True)
        yield engine


def test_diagnoses_for_published_patients(real_data, diseases):
    ranks = defaultdict(list)
    for query in keynet.read_labels(real_data / "phenopackets/queries.jsonl"):
        found = [each.id for each in diseases.search(query, top=100)]
        (disease,) = query["relevant"]
        ranks[disease].append(found.index(disease) + 1 if disease in found else float("inf"))
    assert mean(mean(1 / rank for rank in each) for each in ranks.values()) >= 0.38
    assert mean(mean(rank <= 10 for rank in each) for each in ranks.values()) >= 0.57


def test_questions_about_papers_without_graphs_beat_bm25(real_data, tmp_path):
    papers = read_records(real_data / "cystic-fibrosis/labels.jsonl")
    questions = read_records(real_data / "cystic-fibrosis/questions.jsonl")
    with keynet.init(tmp_path) as engine:
        engine.add(each | {"vertices": [], "edges": []} for each in papers)
        figures = [
            ndcg([each.id for each in engine.search({"words": q["words"]})], q["grades"])
            for q in questions
        ]
    assert mean(figures) >= 0.47  # BM25 has 0.443


@pytest.mark.slow
def test_phenotypes_are_found_in_clinical_text(real_data, diseases):
    for name, least_f1 in (("abstracts", 0.71), ("notes", 0.63)):
        texts = list(read_records(real_data / f"clinical-text/{name}.jsonl"))
        assert tagging.scores(diseases, texts, with_denied=False).f1 >= least_f1


def test_an_ontology_grows_from_image_regions(real_data, tmp_path):
    with keynet.init(tmp_path) as engine:
        added = engine.add(real_data / "scenes/factual_sg.csv", extend=True)
        assert (added.added, added.new_types) == (40_363, 1)
        for result in engine.search("(woman) -[hold]-> (umbrella)", top=5):
            edge = {"source": "woman", "type": "hold", "target": "umbrella"}
            assert edge in engine.get(result.id)["edges"]


@pytest.mark.parametrize(
    "name", ["hcrt.ttl", "physh_skos_compat.ttl", "psi-ms.obo", "ro.obo", "umls"]
)
def test_a_published_ontology_is_stored_whole(real_data, name, tmp_path):
    from keynet.ontology.readers import read_ontology

    path = real_data / f"ontologies/{name}"
    with keynet.init(tmp_path, path) as engine:
        stored, read = engine.ontology(), read_ontology([path]).to_native()
        intersections = {
            each["name"]: each["parents"] for each in stored["types"][len(read["types"]) :]
        }
        del stored["types"][len(read["types"]) :]
        for own, given in zip(stored["instances"], read["instances"], strict=True):
            if others := given.pop("other_types", None):
                assert set(intersections.get(own["type"], [own["type"]])) <= {
                    given["type"],
                    *others,
                }
                given["type"] = own["type"]
        for group in ("types", "relations", "instances"):
            for own, given in zip(stored[group], read[group], strict=True):
                assert own == given | {"number": own["number"]}
        assert engine.update_ontology(path)["revised"] == 0
