import pytest

from keynet.errors import InputError

PREFIXES = """@prefix ex: <http://example.org/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix dc: <http://purl.org/dc/terms/> .
"""


@pytest.mark.parametrize("name", ["tea.ttl", "tea.txt"])
def test_a_file_is_a_label(read, triples, name):
    text = """<> dc:title "Mint tea" .
    ex:mint a ex:Plant, ex:Herb ; rdfs:label "Minze"@de, "mint"@en ; ex:flavours [ a ex:Drink ] ;
        ex:year "1753"^^xsd:gYear ; ex:height 0.6 ; ex:cut "2024-02-01Z"^^xsd:date ; ex:code "07" .
    """
    [label] = read(name, PREFIXES + text)
    assert (label["id"], label["title"]) == ("tea", "Mint tea")
    mint = {"id": "v0", "instance": "ex:mint", "type": ["ex:Plant", "ex:Herb"], "name": "mint"}
    assert label["vertices"][0] == mint
    assert {edge[1:] for edge in triples(label)} == {
        ("ex:flavours", "ex:Drink"),
        ("ex:year", 1753),
        ("ex:height", 0.6),
        ("ex:cut", "2024-02-01"),
        ("ex:code", "07"),
    }


def test_a_named_graph_is_a_label(read, triples):
    text = """ex:one { ex:a ex:p ex:b } ex:two { ex:two dc:title "Two" . ex:b ex:p [] }
    ex:one { ex:a ex:p ex:b, ex:c } ex:one dc:title "One" ; dc:creator "Ann" ."""
    one, two = read("g.trig", PREFIXES + text)
    assert (one["id"], one["title"], one["dc:creator"]) == ("ex:one", "One", "Ann")
    assert triples(one) == [("ex:a", "ex:p", "ex:b"), ("ex:a", "ex:p", "ex:c")]
    assert (two["title"], two["url"]) == ("Two", "http://example.org/two")
    assert triples(two) == [("ex:b", "ex:p", "Thing")]


def test_syntaxes_agree(read):
    xml = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
    <rdf:Description rdf:about="urn:a"><p xmlns="urn:" rdf:resource="urn:b"/></rdf:Description>
    </rdf:RDF>"""
    expected = read("g.nt", "<urn:a> <urn:p> <urn:b> .")
    assert read("g.xml", xml) == expected
    assert read("g.json", '{"@id": "urn:a", "urn:p": {"@id": "urn:b"}}') == expected


def test_xml_in_the_encoding_it_declares(read):
    xml = """<?xml version="1.0" encoding="windows-1252"?>
    <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
    <rdf:Description rdf:about="urn:a"><p xmlns="urn:">thé</p></rdf:Description></rdf:RDF>"""
    assert read("g.rdf", xml.encode("cp1252"))[0]["vertices"][1]["value"] == "thé"


def test_a_fault_names_its_file_and_line(read):
    with pytest.raises(InputError, match=r"g\.txt, line 5"):
        read("g.txt", PREFIXES + "ex:a ex:b .")
