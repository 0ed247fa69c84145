"""RDF's denials and OWL's bookkeeping are no claims. SPARQL in rdflib is the independent check."""

import random

import pytest

import keynet
from keynet.client.readers.graphs import read_graph
from keynet.client.readers.report import ReadReport

PREFIXES = """@prefix ex: <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix dc: <http://purl.org/dc/elements/1.1/> .
@prefix obo: <http://purl.obolibrary.org/obo/> .
@prefix lego: <http://geneontology.org/lego/> .
@prefix bl: <https://w3id.org/biolink/vocab/> .
"""
REIFIED = "[] rdf:subject ex:a ; rdf:predicate ex:p ; rdf:object ex:no"
NEGATIVE = (
    "[] a owl:NegativePropertyAssertion ; owl:sourceIndividual ex:a ; owl:assertionProperty ex:p"
)
DENIALS = [
    f"{NEGATIVE} ; owl:targetIndividual ex:no .",
    f'{NEGATIVE} ; owl:targetValue "ex:no" .',
    "ex:a a [ a owl:Class ; owl:complementOf ex:no ] .",
    "ex:a a ex:NotNo . ex:NotNo owl:complementOf ex:no .",
    "ex:a a [ owl:complementOf [ owl:unionOf ( ex:no ) ] ] .",
    "ex:a a [ owl:intersectionOf ( owl:Thing [ owl:complementOf ex:no ] ) ] .",
    "ex:a a [ owl:complementOf [ owl:onProperty ex:p ; owl:someValuesFrom ex:no ] ] .",
    "ex:a a [ owl:onProperty ex:p ; owl:maxQualifiedCardinality 0 ; owl:onClass ex:no ] .",
    f"{REIFIED} ; bl:negated true . ex:a ex:p ex:no .",
    f'{REIFIED} ; ex:qualifier "NOT" .',
    "[] bl:subject ex:a ; bl:predicate ex:p ; bl:object ex:no ; bl:negated true .",
    "[] bl:subject ex:a ; bl:predicate ex:p ; bl:object ex:no ;"
    " ex:frequencyOfPhenotype <http://purl.obolibrary.org/obo/HP_0040285> .",
    "ex:a ex:p ex:no {| ex:negated true |} .",
    "<< ex:a ex:p ex:no >> ex:truthValue false .",
    "ex:a ex:p ex:no . [] a owl:Axiom ; owl:annotatedSource ex:a ; owl:annotatedProperty ex:p ;"
    ' owl:annotatedTarget ex:no ; <https://w3id.org/sssom/predicate_modifier> "Not" .',
]
QUOTATIONS = [
    f"{REIFIED} ; a rdf:Statement ; ex:by [ ex:name 'Ann' ] .",
    "<< ex:a ex:p ex:no >> ex:certainty 0.5 .",
    "ex:a ex:doubts << ex:a ex:p ex:no >>, <<( ex:a ex:p ex:no )>> .",
    "ex:a a [ owl:unionOf ( ex:no ex:other ) ], "
    "[ owl:onProperty ex:p ; owl:allValuesFrom ex:no ] .",
    "ex:a ex:p ex:b {| ex:negated false |} .",
]


@pytest.mark.parametrize("text", DENIALS + QUOTATIONS)
def test_what_is_not_claimed_is_neither_an_edge_nor_a_type(read, triples, tmp_path, text):
    [label] = read("m.ttl", f"{PREFIXES} ex:a ex:p ex:b . {text}", report=(report := ReadReport()))
    assert label["vertices"] == [{"id": "v0", "instance": "ex:a"}, {"id": "v1", "instance": "ex:b"}]
    assert triples(label) == [("ex:a", "ex:p", "ex:b")]
    assert read_graph(tmp_path / "m.ttl").size() == (2, 1)
    assert label.get("negated") in (
        [["ex:a ex:p ex:no"], ["ex:a a ex:no"]] if text in DENIALS else [None]
    )
    assert any("negated" in notice for notice in report.notices) == (text in DENIALS)


def test_a_graph_with_nothing_left_does_not_refuse_its_file(read):
    text = f"{PREFIXES} ex:one {{ {DENIALS[0]} }} ex:two {{ ex:a ex:p ex:b }}"
    [label] = read("m.trig", text, report=(report := ReadReport()))
    assert label["id"] == "ex:two"
    assert any("passed over" in notice for notice in report.notices)


def test_a_class_expression_gives_what_it_entails(read, triples):
    text = """ex:a a [ owl:intersectionOf ( ex:A ex:B [ owl:onProperty ex:q ; owl:hasValue ex:b ]
        [ a owl:Restriction ; owl:onProperty ex:p ; owl:someValuesFrom ex:C ] ) ] ."""
    [label] = read("m.ttl", PREFIXES + text)
    assert label["vertices"][0]["type"] == ["ex:A", "ex:B"]
    assert triples(label) == [("ex:a", "ex:q", "ex:b"), ("ex:a", "ex:p", "ex:C")]


def go_cam(number):
    """A model in the shape that Noctua saves: activities that occur in places, or do not."""
    chance, lines = random.Random(number), []
    stamp = 'dc:contributor "https://orcid.org/0" ; dc:date "2020-01-01"'
    lines.append(f'ex:m{number} a owl:Ontology ; dc:title "Model" ; lego:modelstate "production" .')
    lines.append("lego:evidence a owl:AnnotationProperty . obo:CEL_9 a owl:ObjectProperty .")
    for n in range(2):
        step, place, evidence = (f"ex:{name}{number}-{n}" for name in "spe")
        kind = f"obo:CEL_{chance.randint(1, 3)}"
        stated = kind if chance.random() < 0.7 else f"[ a owl:Class ; owl:complementOf {kind} ]"
        lines += [
            f"{kind} a owl:Class .",
            f"{step} a owl:NamedIndividual, obo:CEL_4 ; obo:CEL_9 {place} ; {stamp} ;"
            ' <http://geneontology.org/lego/hint/layout/x> "75" .',
            f'{place} a owl:NamedIndividual, {stated} ; rdfs:label "wall" ; {stamp} .',
            f'{evidence} a owl:NamedIndividual, obo:ECO_0000314 ; dc:source "PMID:1" ; {stamp} .',
            f"[] a owl:Axiom ; owl:annotatedSource {step} ; owl:annotatedProperty obo:CEL_9 ;"
            f" owl:annotatedTarget {place} ; lego:evidence {evidence} ; {stamp} .",
        ]
    return PREFIXES + "\n".join(lines)


def test_go_cams_are_found_as_sparql_finds_them(tmp_path):
    rdflib = pytest.importorskip("rdflib")
    names = {1: "place", 2: "wall", 3: "outer wall"}
    terms = [
        f"[Term]\nid: CEL:{n}\nname: {name}\n" + f"is_a: CEL:{n - 1}\n" * (n > 1)
        for n, name in names.items()
    ]
    (ontology := tmp_path / "cel.obo").write_text(
        "\n".join([*terms, "[Term]\nid: CEL:4\nname: work\n[Typedef]\nid: CEL:9\nname: occurs in"])
    )
    (folder := tmp_path / "models").mkdir()
    models = {f"m{n}": rdflib.Graph().parse(data=go_cam(n)) for n in range(12)}
    for number in range(12):
        (folder / f"m{number}.ttl").write_text(go_cam(number))
    with keynet.init(tmp_path / "data", ontology) as engine:
        added = engine.add(folder, extend=True)
        assert added.added == 12
        assert sum("m0.ttl and other files" in each for each in added.notices) >= 2
        assert (len(engine.get("m0")["vertices"]), len(engine.get("m0")["edges"])) == (4, 2)
        for n, name in names.items():
            below = " ".join(f"obo:CEL_{each}" for each in range(n, 4))
            ask = f"ASK {{ VALUES ?t {{ {below} }} ?s obo:CEL_9 ?p . ?p a ?t }}"
            expected = {own for own, model in models.items() if model.query(ask).askAnswer}
            hits = engine.search(f"() -[occurs in]-> ({name})", exact=True, top=20)
            assert {hit.id for hit in hits} == expected != set()
