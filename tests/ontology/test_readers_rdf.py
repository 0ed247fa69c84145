"""OWL, RDFS and SKOS, in each RDF syntax."""

import pytest
import rdflib

from keynet.errors import InputError
from keynet.files.rdf import read_quads, shortener
from keynet.ontology.readers import from_native, read_ontology

PREFIXES = """
@prefix ex: <http://example.org/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix dct: <http://purl.org/dc/terms/> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix obo: <http://purl.obolibrary.org/obo/> .
@prefix oio: <http://www.geneontology.org/formats/oboInOwl#> .
@prefix xl: <http://www.w3.org/2008/05/skos-xl#> .
"""
SCHEMA = """
ex:LivingThing a owl:Class ; rdfs:label "living thing"@en, "Lebewesen"@de ;
    rdfs:subClassOf owl:Thing .
ex:Herb a rdfs:Class ; rdfs:subClassOf ex:LivingThing, [ owl:onProperty ex:eats ] .
ex:Snail owl:equivalentClass [ owl:intersectionOf (ex:LivingThing [ a owl:Restriction ]) ] ;
    a owl:Class .
ex:eats a owl:ObjectProperty ; rdfs:subPropertyOf ex:meets ; rdfs:domain ex:Snail ;
    rdfs:range [ owl:unionOf (ex:Herb ex:Snail) ] .
ex:meets a owl:SymmetricProperty ; rdfs:domain owl:Thing ; rdfs:range rdfs:Literal .
ex:note a owl:AnnotationProperty .
ex:mint a ex:LivingThing, ex:Herb, owl:NamedIndividual ; rdfs:label "Mint" .
"""
XML = """<?xml version="1.0" encoding="{encoding}"?>
<!DOCTYPE rdf:RDF [<!ENTITY ex "http://example.org/">{entities}]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
    xmlns:owl="http://www.w3.org/2002/07/owl#"><owl:Class rdf:about="&ex;Café"/></rdf:RDF>"""


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        paths = [tmp_path / f"file{number}.ttl" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(PREFIXES + text, "utf-8")
        document = read_ontology(paths, **options)
        assert from_native(document.to_native(), **options).to_native() == document.to_native()
        return document

    return read


def without_ids(entries):
    return [{key: item[key] for key in item.keys() - {"alt_ids", "url"}} for item in entries]


def test_a_schema_gives_types_relations_and_individuals(read):
    document = read(SCHEMA)
    assert without_ids(document.types) == [
        {"name": "Herb", "parents": ["LivingThing"]},
        {"name": "LivingThing", "synonyms": ["Lebewesen"]},
        {"name": "Snail", "parents": ["LivingThing"]},
    ]
    assert document.types[0]["alt_ids"] == ["ex:Herb", "http://example.org/Herb"]
    assert without_ids(document.relations) == [
        {"name": "eats", "parents": ["meets"], "domain": ["Snail"], "range": ["Herb", "Snail"]},
        {"name": "meets"},
    ]
    iri = "http://example.org/mint"
    assert document.instances == [
        {"id": "ex:mint", "name": "Mint", "type": "Herb", "alt_ids": [iri], "url": iri}
    ]
    assert document.warnings == []


@pytest.mark.parametrize(
    ("syntax", "name"),
    [
        ("xml", "a.owl"),
        ("xml", "a"),
        ("turtle", "a.owl"),
        ("json-ld", "a.jsonld"),
        ("json-ld", "a.json"),
        ("nt", "a.nt"),
        ("nt", "a"),
    ],
)
def test_every_syntax_gives_the_same(read, tmp_path, syntax, name):
    graph = rdflib.Graph().parse(data=PREFIXES + SCHEMA)
    options = {"context": {"ex": "http://example.org/"}} if syntax == "json-ld" else {}
    graph.serialize(tmp_path / name, syntax, encoding="utf-8", **options)
    document, expected = read_ontology([tmp_path / name]), read(SCHEMA)
    assert without_ids(document.types) == without_ids(expected.types)
    assert without_ids(document.relations) == without_ids(expected.relations)
    assert document.instances[0]["id"] in ("ex:mint", "http://example.org/mint")


def test_obo_style_classes_are_instances(read):
    document = read("""
        obo:G_1 a owl:Class ; rdfs:label "plant" ; oio:hasOBONamespace "flora" .
        obo:G_2 a owl:Class ; rdfs:label "mint" ; oio:hasExactSynonym "pudina" ;
            oio:hasAlternativeId "G:3" ;
            rdfs:subClassOf obo:G_1,
                [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom obo:G_1 ] .
        obo:G_3 a owl:Class ; owl:deprecated true .
        obo:G_4 a owl:Class ; owl:deprecated true ; obo:IAO_0100001 obo:G_2 ; oio:consider "G:1" .
        ex:sprig a obo:G_2 .
    """)
    _, mint, old, sprig = sorted(document.instances, key=lambda item: item["id"])
    assert document.types == [{"name": "flora"}]
    assert mint == {
        "url": "http://purl.obolibrary.org/obo/G_2",
        "id": "G:2",
        "name": "mint",
        "type": "flora",
        "parents": ["G:1"],
        "synonyms": ["pudina"],
        "alt_ids": ["G:3"],
        "related": {"G:1": 0.5},
    }
    assert (old["obsolete"], old["replaced_by"], old["consider"]) == (True, ["G:2"], ["G:1"])
    assert (sprig["type"], sprig["parents"]) == ("flora", ["G:2"])


def test_a_thesaurus_spread_over_files(read):
    document = read(
        """ex:s a skos:ConceptScheme ; dct:title "Herbs" ; skos:hasTopConcept ex:a .
        ex:a a skos:Concept ; skos:prefLabel "Kraut"@de ; skos:narrower ex:b .
        ex:b xl:prefLabel [ xl:literalForm "mint"@en-GB ] ; skos:related ex:c .
        ex:c a skos:Concept ; owl:deprecated true ; dct:isReplacedBy ex:b .""",
        'ex:a skos:prefLabel "herb"@en ; skos:altLabel "herbe"@fr .',
    )
    a, b, c = without_ids(document.instances)
    assert a == {"id": "ex:a", "name": "herb", "type": "Herbs", "synonyms": ["Kraut", "herbe"]}
    assert (b["name"], b["parents"], b["related"]) == ("mint", ["ex:a"], {"ex:c": 0.5})
    assert (c["obsolete"], c["replaced_by"], c["related"]) == (True, ["ex:b"], {"ex:b": 0.5})
    assert {item["type"] for item in document.instances} == {"Herbs"}


def test_an_undeclared_class_is_known_or_else_a_stub_with_a_name_of_its_own(read):
    text = "ex:Herb rdfs:subClassOf <http://example.com/Herb>, <http://example.com/Plant> ."
    document = read(text, known=lambda *pair: pair == ("type", "Plant"))
    assert document.types[0]["parents"] == ["Herb (http://example.com/Herb)", "Plant"]
    assert len(document.types) == 2


def test_a_concept_that_names_a_type_is_that_type_to_other_classes(read):
    document = read("ex:a skos:narrower ex:b . ex:C rdfs:subClassOf ex:a .")
    assert without_ids(document.types) == [{"name": "C", "parents": ["a"]}, {"name": "a"}]


def test_needless_faults_and_looping_lists_do_no_harm(read):
    document = read("""
        ex:A a owl:Class ; rdfs:seeAlso <http://example.org/a|b> ; rdfs:subClassOf "text" .
        ex:p rdfs:domain [ owl:unionOf _:l ] .
        _:l <http://www.w3.org/1999/02/22-rdf-syntax-ns#first> ex:A ;
            <http://www.w3.org/1999/02/22-rdf-syntax-ns#rest> _:l .
    """)
    assert document.relations[0]["domain"] == ["A"]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1"])
def test_xml_is_read_in_the_encoding_that_it_declares(tmp_path, encoding):
    path = tmp_path / "a.rdf"
    path.write_text(XML.format(encoding=encoding, entities=""), encoding)
    assert read_ontology([path]).types[0]["name"] == "Café"


SWELLING = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
REFUSED = {
    "not valid Turtle": ("a.ttl", "\n<a> <b> ."),
    "not valid RDF/XML": ("a.rdf", XML.format(encoding="UTF-8", entities="").replace("/>", ">")),
    "ends before": ("a.rdf", XML.format(encoding="UTF-8", entities="").removesuffix("</rdf:RDF>")),
    "nothing is fetched": ("a.jsonld", '{"@context": "context.jsonld", "@id": "a"}'),
    "mappings nest": ("a.jsonld", '{"a:b":' * 5000 + "1" + "}" * 5000),
    "triples nest": ("a.ttl", "<a> <b> " + "<<( <a> <b> " * 5000 + "<c>" + " )>>" * 5000 + "."),
    "elements nest": ("a.rdf", "<RDF b='c'>" * 5000),
    "entities": ("a.rdf", XML.format(encoding="UTF-8", entities='<!ENTITY e0 "ha">' + SWELLING)),
    "no class, property or concept": ("a.nt", "<a:b> <a:c> <a:d> ."),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_file_is_refused_with_its_cause(tmp_path, words):
    name, text = REFUSED[words]
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(InputError, match=words) as caught:
        read_ontology([tmp_path / name])
    assert caught.value.source == str(tmp_path / name)


def test_quads_come_with_their_prefixes(tmp_path):
    path = tmp_path / "a.trig"
    path.write_text("@prefix ex: <http://example.org/> . ex:g { ex:a ex:b ex:c }")
    (quad,), prefixes = read_quads(path)
    assert shortener(prefixes)(quad.graph_name.value) == "ex:g"


def test_shortening():
    shorten = shortener({"a": "http://x/", "ab": "http://x/b/", "A": "http://y/", "": "http://z/"})
    assert shorten("http://x/b/1") == "ab:1"
    assert shorten("http://purl.obolibrary.org/obo/GO_1") == "GO:1"
    for iri in ("http://x/", "http://y/1", "http://z/1"):
        assert shorten(iri) == iri
