"""One GO-CAM model answers alike in each form that the Gene Ontology publishes."""

import json

import pytest

import keynet
from keynet import InputError

TURTLE = """
@prefix : <http://model.geneontology.org/m/> . @prefix o: <http://purl.obolibrary.org/obo/> .
:a a o:GO_1; o:RO_0002333 :g; o:BFO_0000066 :p; o:RO_0002629 :b . :g a o:PR_1 .
:p a o:GO_3; o:BFO_0000050 :c . :c a o:CL_1 . :b a o:GO_2 .
"""
TERMS = {"a": "GO:1", "b": "GO:2", "p": "GO:3", "g": "PR:1", "c": "CL:1", "e": "ECO:1"}
FACTS = ["a RO:0002333 g", "a BFO:0000066 p", "a RO:0002629 b", "p BFO:0000050 c"]
MINERVA = {
    "id": "m",
    "individuals": [
        *({"id": key, "type": [{"type": "class", "id": term}]} for key, term in TERMS.items()),
        {"id": "n", "type": [{"type": "complement", "filler": {"type": "class", "id": "GO:4"}}]},
    ],
    "facts": [dict(zip(("subject", "property", "object"), f.split(), strict=True)) for f in FACTS],
    "annotations": [{"key": "title", "value": "A model"}],
}
SCHEMA = """
id: m
title: A model
activities:
- id: a
  molecular_function: {term: "GO:1", evidence: [{term: "ECO:1"}]}
  enabled_by: {term: "PR:1"}
  occurs_in: {term: "GO:3", part_of: {term: "CL:1"}}
  causal_associations: [{predicate: "RO:0002629", downstream_activity: b}]
- {id: b, molecular_function: {term: "GO:2"}}
"""


@pytest.mark.parametrize(
    ("name", "text"), [("m.ttl", TURTLE), ("m.json", json.dumps(MINERVA)), ("m.yaml", SCHEMA)]
)
def test_each_form_has_the_model(tmp_path, name, text):
    terms = [{"id": each, "type": "Term"} for each in (*TERMS.values(), "GO:4")]
    (path := tmp_path / name).write_text(text)
    with keynet.init(tmp_path / "data", {"types": ["Term"], "instances": terms}) as engine:
        engine.add(path, extend=True)
        whole = (
            "(PR:1) <-[RO:0002333]- (?a GO:1) -[BFO:0000066]-> (GO:3) -[BFO:0000050]-> (CL:1),"
            " (?a) -[RO:0002629]-> (GO:2)"
        )
        assert [hit.id for hit in engine.search(whole, exact=True)] == ["m"]
        assert not engine.search("(GO:4 or ECO:1)", exact=True)


def test_a_broken_model_is_refused(read):
    with pytest.raises(InputError, match="has no `property`"):
        read("m.json", json.dumps(MINERVA | {"facts": [{"subject": "a"}]}))
