import pytest
from hypothesis import given
from hypothesis import strategies as st

from keynet.files.iris import obo_curie
from keynet.ontology.names import fold, id_key, local_name


def test_case_spaces_and_underscores_do_not_matter_in_names():
    assert fold("BiologicalProcess") == fold("biological_process") == fold(" Biological\tprocess")
    assert fold("Straße") == fold("STRASSE")
    assert fold("caf\u00e9") == fold("cafe\u0301")
    assert fold("co-occurs") != fold("cooccurs")


@pytest.mark.parametrize(
    "spelling",
    [
        "NCBITaxon:9606",
        "NCBITAXON:9606",
        " NCBITaxon_9606 ",
        "http://purl.obolibrary.org/obo/NCBITaxon_9606",
        "https://identifiers.org/NCBITaxon:9606",
        "https://bioregistry.io/ncbitaxon:9606",
    ],
)
def test_spellings_of_an_id_match(spelling):
    assert id_key(spelling) == "ncbitaxon:9606"


def test_the_local_part_of_an_id_keeps_its_case():
    assert id_key("Track:a") != id_key("Track:A")
    assert id_key("http://example.org/a") != id_key("http://example.org/A")


@given(st.from_regex(r"[A-Za-z]{1,8}:[A-Za-z0-9_]{1,8}", fullmatch=True))
def test_an_obo_iri_matches_its_curie(curie):
    iri = "http://purl.obolibrary.org/obo/" + curie.replace(":", "_")
    assert obo_curie(iri) == curie
    assert id_key(iri) == id_key(curie)


@pytest.mark.parametrize(
    ("identifier", "name"),
    [
        ("http://example.org/vocab/Drug", "Drug"),
        ("http://example.org/vocab#part%20of", "part of"),
        ("http://example.org/scheme/", "scheme"),
        ("http://purl.obolibrary.org/obo/GO_0008150", "GO:0008150"),
        ("mg/l", "mg/l"),
    ],
)
def test_local_name(identifier, name):
    assert local_name(identifier) == name
