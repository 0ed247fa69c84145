"""A catalogue in one RDF file gives a label for each record, and a model stays one label."""

import json
import random

import pytest

import keynet
from keynet.client.readers.report import ReadReport
from keynet.errors import InputError

PREFIXES = """@prefix ex: <http://example.org/> .
@prefix dct: <http://purl.org/dc/terms/> .
@prefix dcat: <http://www.w3.org/ns/dcat#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix bf: <http://id.loc.gov/ontologies/bibframe/> .
@prefix edm: <http://www.europeana.eu/schemas/edm/> .
@prefix ore: <http://www.openarchives.org/ore/terms/> .
"""
#: What all records share, and one record, with a `#` for its number.
CATALOGUES = {
    "Dublin Core": (
        'ex:ann a foaf:Person ; foaf:name "Ann" ; foaf:made ex:r1, ex:r2 .'
        ' ex:j a ex:Journal ; dct:title "J" . ex:saw a skos:Concept ; skos:prefLabel "saw" .',
        'ex:r# dct:title "T#" ; dct:creator ( ex:ann ) ; dct:isPartOf ex:j ; dct:subject ex:saw ;'
        " dct:references ex:r1 .",
    ),
    "DCAT": (
        'ex:c a dcat:Catalog ; dct:title "All" ; dcat:dataset ex:r1, ex:r2 .',
        'ex:r# a dcat:Dataset ; dct:title "Zwei"@de, "T#"@en ; dcat:theme ex:saw ;'
        ' dcat:distribution ex:d# . ex:d# dct:title "CSV" .'
        ' ex:e# a dcat:CatalogRecord ; dct:title "Entry" ; foaf:primaryTopic ex:r# .',
    ),
    "BIBFRAME": (
        "",
        'ex:r# a bf:Work ; bf:title [ a bf:Title ; bf:mainTitle "T#" ] ; bf:subject ex:saw .'
        ' ex:i# a bf:Instance ; bf:title [ bf:mainTitle "Printed" ] ; bf:instanceOf ex:r# .',
    ),
    "EDM": (
        "",
        'ex:r# a edm:ProvidedCHO . ex:p# a ore:Proxy ; ore:proxyFor ex:r# ; dct:title "T#" ;'
        " dct:subject ex:saw . ex:a# a ore:Aggregation ; edm:aggregatedCHO ex:r# .",
    ),
    "OWL": (
        "<> a owl:Ontology . ex:Book a owl:Class . dct:subject a owl:AnnotationProperty .",
        'ex:r# a owl:NamedIndividual, ex:Book ; rdfs:label "T#" ; dct:subject ex:saw .',
    ),
}


def catalogue(name):
    shared, record = CATALOGUES[name]
    return PREFIXES + shared + "\n".join(record.replace("#", n) for n in "12")


@pytest.mark.parametrize("name", CATALOGUES)
def test_each_record_is_a_label(read, triples, name):
    labels = read("c.ttl", catalogue(name), report=(report := ReadReport()))
    assert [(each["id"], each["title"]) for each in labels] == [("ex:r1", "T1"), ("ex:r2", "T2")]
    for label in labels:
        assert (label["id"], "ex:saw") in [(edge[0], edge[2]) for edge in triples(label)]
    assert "2" not in json.dumps(triples(labels[0]))
    [notice] = report.notices
    assert "a label for each record" in notice and "--records file" in notice
    assert [each["id"] for each in read("c.ttl", catalogue(name), records="file")] == ["c"]


def test_schema_org_with_its_usual_context(read, triples):
    books = [
        {
            "@type": "Book",
            "identifier": f"b{n}",
            "name": f"T{n}",
            "description": "On saws.",
            "url": f"https://example.org/{n}",
            "datePublished": "2019",
            "author": {"@type": "Person", "name": "Ann"},
        }
        for n in (1, 2)
    ]
    for body in ({"@graph": books}, {"@type": "Collection", "name": "All", "hasPart": books}):
        one, two = read("c.jsonld", json.dumps({"@context": "https://schema.org", **body}))
        assert (one["id"], two["title"], two["description"]) == ("b1", "T2", "On saws.")
        assert two["url"] == "https://example.org/2"
        assert {("schema:author", "Ann"), ("schema:datePublished", 2019)} <= {
            edge[1:] for edge in triples(two)
        }


def test_records_are_found_as_sparql_finds_them(tmp_path):
    rdflib = pytest.importorskip("rdflib")
    chance = random.Random(1)
    text = PREFIXES + "".join(
        f'ex:a{n} foaf:name "Ann" ; ex:worksAt ex:o{n % 2} ; foaf:knows ex:a{(n + 1) % 5} .'
        for n in range(5)
    )
    for n in range(30):
        text += f"""ex:r{n} dct:title "T" ; dct:creator ex:a{chance.randrange(5)} ;
            dct:references ex:r{chance.randrange(30)} ; dct:subject ex:s{chance.randrange(4)} ."""
    (path := tmp_path / "c.ttl").write_text(text)
    graph = rdflib.Graph().parse(path)
    with keynet.init(tmp_path / "data") as engine:
        engine.add(path, extend=True)
        for query, pattern in {
            "() -[dct:subject]-> (ex:s1)": "?r dct:subject ex:s1",
            "() -[dct:creator]-> (ex:a2)": "?r dct:creator ex:a2",
            "() -[dct:creator]-> () -[ex:worksAt]-> (ex:o1)": "?r dct:creator/ex:worksAt ex:o1",
        }.items():
            expected = {graph.qname(row[0]) for row in graph.query(f"SELECT ?r {{ {pattern} }}")}
            assert {hit.id for hit in engine.search(query, exact=True, top=50)} == expected != set()


def test_a_model_that_cites_two_papers_stays_one_label(read):
    steps = "".join(
        f"ex:s{n} a ex:Step ; ex:next ex:s{n + 1} ; ex:in ex:p{n % 2} ." for n in range(9)
    )
    text = f'{PREFIXES}{steps} ex:p0 dct:title "A" . ex:p1 dct:title "B" .'
    [label] = read("m.ttl", text, report=(report := ReadReport()))
    assert label["id"] == "m" and "read as one label" in report.notices[0]
    assert [each["id"] for each in read("m.ttl", text, records="Step")][:2] == ["ex:s0", "ex:s1"]
    with pytest.raises(InputError, match=r"(?s)nothing in it has the type 'Stop'.*ex:Step"):
        read("m.ttl", text, records="Stop")


def test_what_no_record_has_is_reported(read):
    read("c.ttl", catalogue("DCAT") + "ex:x ex:p ex:y .", report=(report := ReadReport()))
    assert report.notices[1].endswith("left out: 1 in all, such as ex:x")


@pytest.mark.parametrize(
    "text",
    [
        "ex:A a owl:Class ; rdfs:subClassOf ex:B, [ owl:onProperty ex:p ; owl:hasValue ex:c ] .",
        'ex:a a skos:Concept ; skos:prefLabel "a" ; skos:broader ex:b .',
    ],
)
def test_an_ontology_is_told_so(read, text):
    with pytest.raises(InputError, match="this is an ontology file"):
        read("o.ttl", PREFIXES + text)
    assert len(read("o.ttl", PREFIXES + text, records="file")[0]["edges"]) == 1


def test_two_files_with_one_prefix_keep_their_things_apart(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.ttl").write_text(
            f'@prefix ex: <http://{name}.org/> . ex:1 <{"http://purl.org/dc/terms/"}title> "T" .'
            ' ex:2 <http://purl.org/dc/terms/title> "T" .'
        )
    with keynet.init(tmp_path / "data") as engine:
        assert engine.add([tmp_path / "a.ttl", tmp_path / "b.ttl"], extend=True).added == 4


@pytest.mark.parametrize(
    ("language", "labels", "name"),
    [
        ("en", '"Säge"@de, "saw"@en-GB, "sawe"@enm', "saw"),
        ("en", '"serra"@pt, "saw"', "saw"),
        ("de", '"saw"@en, "Säge"@de', "Säge"),
        ("de", '"serra"@pt, "saw"@en', "saw"),
    ],
)
def test_the_language_of_a_name(tmp_path, language, labels, name):
    (path := tmp_path / "m.ttl").write_text(f"{PREFIXES} ex:a rdfs:label {labels} .")
    with keynet.init(tmp_path / "data", language=language) as engine:
        engine.add(path, extend=True)
        assert engine.get("m")["vertices"][0]["name"] == name


def test_people_collections_and_records_without_a_title(read, triples):
    text = """ex:r1 a ex:Book ; dct:title "A" ; dct:abstract "" ; ex:authors [ a rdf:Seq ;
            rdf:_1 [ a foaf:Person ; foaf:surname "Ito" ; foaf:givenName "Ken" ] ] .
        ex:r2 a ex:Book ; dct:title "B" . ex:r3 a ex:Book ; ex:pages 3 .
        ex:ann foaf:title "Dr" ; ex:wrote ex:r1, ex:r2 .
        ex:shelf a ex:Collection ; dct:title "Mine" ; dct:hasPart ex:r1, ex:r2 ."""
    labels = read("c.ttl", PREFIXES + text, report=(report := ReadReport()))
    assert [each["id"] for each in labels] == ["ex:r1", "ex:r2", "ex:r3"]
    assert len(report.notices) == 1 and "dct:abstract" not in str(triples(labels[0]))
    assert {
        ("ex:r1", "ex:authors", "Ito, Ken"),
        ("ex:ann", "ex:wrote", "ex:r1"),
        ("ex:shelf", "dct:hasPart", "ex:r1"),
    } <= set(triples(labels[0]))


def test_a_record_has_all_that_only_it_leads_to(read):
    text = PREFIXES + "_:loop rdf:first ex:x ; rdf:rest _:loop ."
    for name in "ab":
        text += f'ex:{name}0 dct:title "T" ; ex:list _:loop .'
        text += "".join(f"ex:{name}{n} ex:next ex:{name}{n + 1} ." for n in range(6))
    assert [len(each["edges"]) for each in read("c.ttl", text)] == [7, 7]
