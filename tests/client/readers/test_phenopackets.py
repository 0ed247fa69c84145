"""Phenopackets, as the schema's own protobuf classes write them."""

import json

import pytest
import yaml
from google.protobuf.json_format import MessageToDict, ParseDict
from phenopackets.schema.v1 import phenopackets_pb2 as v1
from phenopackets.schema.v2 import phenopackets_pb2 as v2
from processes import run

import keynet
from keynet import InputError

ITCH, COUGH, FLU = (
    {"id": key, "label": name}
    for key, name in (("HP:1", "itch"), ("HP:2", "cough"), ("OMIM:1", "flu"))
)
ONTOLOGY = {
    "types": ["sign"],
    "instances": [
        {"id": each["id"], "name": each["label"], "type": "sign"} for each in (ITCH, COUGH)
    ],
}


def packet(schema, key="p", seen=ITCH, unseen=COUGH):
    gene = {"gene": {"valueId": "HGNC:1", "symbol": "ABC"}, "interpretationStatus": "CAUSATIVE"}
    rejected = {"gene": {"valueId": "HGNC:2"}, "interpretationStatus": "REJECTED"}
    own = {
        v1: {"genes": [{"id": "HGNC:1", "symbol": "ABC"}], "diseases": [{"term": FLU}]},
        v2: {
            "diseases": [{"term": {"id": "OMIM:2"}, "excluded": True}],
            "interpretations": [
                {"diagnosis": {"disease": FLU, "genomicInterpretations": [gene, rejected]}}
            ],
        },
    }
    denied = {"type": unseen, "negated" if schema is v1 else "excluded": True}
    shared = {"id": key, "subject": {"id": "Ann", "sex": "FEMALE"}}
    features = {"phenotypicFeatures": [{"type": seen}, denied] if seen else [denied]}
    return ParseDict(shared | features | own[schema], schema.Phenopacket())


def claims(label):
    return {(edge["type"], edge["target"]) for edge in label["edges"]}


@pytest.mark.parametrize("schema", [v1, v2], ids=["v1", "v2"])
def test_every_spelling_gives_the_same_label(read, schema):
    message = packet(schema)
    [label] = read("p.json", json.dumps(MessageToDict(message), indent=2))
    assert claims(label) == {
        *(("has phenotype", "HP:1"), ("has disease", "OMIM:1")),
        *(("has variant in", "HGNC:1"), ("has sex", "sex")),
    }
    absent = {each["id"] for each in label["vertices"] if each.get("absent")}
    assert absent == {"HP:2"} | ({"OMIM:2", "HGNC:2"} if schema is v2 else set())
    other = MessageToDict(
        message,
        preserving_proto_field_name=True,
        use_integers_for_enums=True,
        always_print_fields_with_no_presence=True,
    )
    assert read("p.yaml", yaml.safe_dump(other)) == read("p", json.dumps(other)) == [label]


@pytest.mark.parametrize("schema", [v1, v2], ids=["v1", "v2"])
def test_families_and_cohorts(read, schema):
    members = [packet(schema, key) for key in ("a", "", "a")]
    family = schema.Family(id="f", proband=members[0], relatives=members[1:])
    labels = read("f.json", json.dumps(MessageToDict(family)))
    assert [(each["id"], each["family"]) for each in labels] == [
        ("a", "f"),
        ("f/Ann", "f"),
        ("a (3)", "f"),
    ]
    labels = read(
        "c.yml", yaml.safe_dump(MessageToDict(schema.Cohort(id="c", members=members[:1])))
    )
    assert [(each["id"], each["cohort"]) for each in labels] == [("a", "c")]


def test_biosamples_treatments_and_details(read):
    whole = {
        "phenotypicFeatures": [{"type": ITCH, "onset": {"ontologyClass": {"id": "HP:3577"}}}],
        "biosamples": [{"sampledTissue": {"id": "U:1"}, "histologicalDiagnosis": FLU}],
        "measurements": [{"assay": {"id": "LOINC:1"}}],
        "medicalActions": [
            {"treatment": {"agent": {"id": "C:1"}}},
            {"procedure": {"code": {"id": "N:1"}}},
        ],
        "interpretations": [
            {"progressStatus": "UNSOLVED", "diagnosis": {"disease": {"id": "OMIM:3"}}}
        ],
    }
    [label] = read("p.json", json.dumps(MessageToDict(ParseDict(whole, v2.Phenopacket()))))
    assert (label["id"], label["edges"][0]["onset"]) == ("p", "HP:3577")
    assert {target for _, target in claims(label)} == {
        *("HP:1", "LOINC:1", "C:1", "N:1", "biosample 1", "U:1", "OMIM:1")
    }


def test_labels_need_no_flags_and_an_empty_one_is_passed_over(tmp_path):
    empty = {"id": "well", "phenotypicFeatures": [{"type": ITCH, "excluded": True}]}
    with keynet.init(tmp_path, ONTOLOGY) as engine:
        added = engine.add([packet(v2), MessageToDict(packet(v1, "q", COUGH, ITCH)), empty])
        assert added.added == 2 and "passed over" in added.notices[0]
        for query, ids in (
            ("(Patient) -[has phenotype]-> (itch)", "p"),
            ("(flu), (Sex: female)", "pq"),
        ):
            assert sorted(each.id for each in engine.search(query, exact=True)) == list(ids)


@pytest.fixture
def served(address):
    with keynet.connect(address) as engine:
        yield engine


def test_a_query_has_the_features_and_not_the_diagnosis(served, tmp_path):
    engine = served

    def label(key, *terms):
        return {"id": key, "vertices": [{"type": "sign", "instance": each} for each in terms]}

    labels = [
        label("both", "HP:1", "HP:2"),
        label("itch", "HP:1", "HP:5"),
        label("flu", "OMIM:1", "HGNC:1"),
    ]
    engine.add(labels, extend=True)
    message = packet(v2)
    message.phenotypic_features.add().type.id = "HP:9"  # newer than the ontology
    (path := tmp_path / "p.json").write_text(json.dumps(MessageToDict(message)))
    family = v2.Family(proband=message, relatives=[packet(v2, "r", COUGH, ITCH)])
    expected = engine.search("(HP:1), not (HP:2)")
    assert [each.id for each in expected] == ["itch", "both", "flu"]
    for query in (message, MessageToDict(message), path, family):
        answer = engine.search(query)
        assert list(answer) == list(expected)
        assert answer.notices == ("left out, since the ontology lacks them: 'HP:9'",)
    with pytest.raises(InputError, match="one patient, and this has 2"):
        engine.search(v2.Cohort(members=[message, message]))
    with pytest.raises(InputError, match="'p' has no feature to search for"):
        engine.search(packet(v2, seen=None))


def test_the_command_takes_a_file_of_them(tmp_path):
    members = [packet(v2, "a"), packet(v2, "none", None), packet(v2, "b", COUGH, ITCH)]
    (path := tmp_path / "c.json").write_text(json.dumps(MessageToDict(v2.Cohort(members=members))))
    with keynet.init(tmp_path / "e", ONTOLOGY) as engine:
        engine.add([members[0], members[2]])
    done = run("search", tmp_path / "e", path, "--json", status=1)
    answers = map(json.loads, done.stdout.splitlines())
    assert [(a["query"], a["results"][0]["id"]) for a in answers] == [("a", "a"), ("b", "b")]
    assert "'none' has no feature" in done.stderr


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (["HP:1"], "not an object"),
        ([{"type": {"label": "itch"}}], "has no `id`"),
        ([{}], "has no `type`"),
    ],
)
def test_faults(read, features, message):
    with pytest.raises(InputError, match=f"p.json, line 1: .*{message}"):
        read("p.json", json.dumps({"phenotypicFeatures": features}))
