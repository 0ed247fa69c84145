"""SSSOM as labels. pandas reads the table, and the specification says which rows are claims."""

import io
import json
from random import Random

import pandas as pd

import keynet

HEADER = "#curie_map:\n#  A: https://example.org/a/\n#mapping_set_id: https://example.org/m\n"
NO_TERM = "sssom:NoTermFound"


def mappings():
    rng = Random(1)
    return [
        {
            "subject_id": rng.choice([NO_TERM, *(f"A:{n}" for n in range(30))]),
            "predicate_id": rng.choice(
                ["skos:exactMatch", "skos:broadMatch", "owl:equivalentClass"]
            ),
            "predicate_modifier": rng.choice(["", "", "Not"]),
            "object_id": rng.choice([NO_TERM, *(f"B:{n}" for n in range(6))]),
            "mapping_justification": "semapv:ManualMappingCuration",
            "confidence": rng.choice(["", 0, 0.5, 1]),
        }
        for _ in range(150)
    ]


def edges(labels):
    return {(e["source"], e["type"], e["target"]) for each in labels for e in each["edges"]}


def test_only_the_mappings_that_hold_are_edges(read):
    text = HEADER + pd.DataFrame(mappings()).to_csv(sep="\t", index=False)
    rows = pd.read_csv(io.StringIO(text), sep="\t", comment="#")
    rows = rows[(rows.predicate_modifier != "Not") & (rows.confidence != 0)]
    rows = rows[(rows.subject_id != NO_TERM) & (rows.object_id != NO_TERM)]
    labels = read("m.sssom.tsv", text)
    assert edges(labels) == set(
        zip(rows.subject_id, rows.predicate_id, rows.object_id, strict=True)
    )
    assert {each["id"] for each in labels} == set("m.sssom/" + rows.subject_id)
    assert edges(read("m.txt", text.removeprefix(HEADER))) == edges(labels)
    assert read("m.sssom.json", json.dumps({"mappings": mappings()})) == labels


def test_with_no_flags_and_beside_other_labels_of_its_subjects(tmp_path):
    (path := tmp_path / "m.tsv").write_text(
        "subject_id\tsubject_label\tpredicate_id\tobject_id\tobject_label\tconfidence\n"
        "A:1\turea\tskos:exactMatch\tB:1\tUrea\t0.8\n"
    )
    with keynet.init(tmp_path / "e") as engine:
        engine.add({"id": "A:1", "title": "Urea"})
        assert engine.add(path).replaced == 0
        for relation in ("skos:exactMatch", "exact match"):
            [found] = engine.search(f"(urea) -[{relation}]-> (B:1)", exact=True)
            assert (found.id, found.title) == ("m/A:1", "urea")
        assert engine.get("m/A:1")["vertices"][1]["weight"] == 0.8
        assert engine.add_graph("g", path)["edges"] == 1
