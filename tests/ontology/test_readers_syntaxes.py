"""OBO Graphs JSON, OWL's functional and XML syntaxes, and LinkML."""

import gzip
import json
import sys

import pytest
import rdflib
from ontology_files import NAMESPACES, PREFIXES, read, values

from keynet.errors import InputError
from keynet.ontology.readers import read_ontology

pyhornedowl = pytest.importorskip("pyhornedowl")

OBO_IRI, OIO = NAMESPACES["obo"], NAMESPACES["oio"]
OBO = """format-version: 1.4
ontology: zoo
default-namespace: fauna

[Term]
id: ZOO:1
name: animal
comment: It moves.

[Term]
id: ZOO:2
name: pond
namespace: place

[Term]
id: ZOO:3
name: newt
def: "Small & \\"wet\\"." []
synonym: "éft" EXACT []
alt_id: ZOO:9
is_a: ZOO:1
is_a: ZOO:2 {gci_relation="BFO:0000050", gci_filler="ZOO:2"}
relationship: BFO:0000050 ZOO:2
disjoint_from: ZOO:2

[Term]
id: ZOO:4
name: pond animal
intersection_of: ZOO:1
intersection_of: BFO:0000050 ZOO:2

[Term]
id: ZOO:5
name: obsolete eft
is_obsolete: true
replaced_by: ZOO:3

[Typedef]
id: BFO:0000050
name: part of

[Typedef]
id: ZOO:7
name: lives in
is_a: BFO:0000050
domain: ZOO:1
range: ZOO:2
"""
FUNCTIONAL = f"""# A comment (with a bracket
Prefix(:=<{OBO_IRI}>) Prefix(oio:=<{OIO}>)
Ontology(<{OBO_IRI}zoo.owl> Annotation(oio:default-namespace "fauna")
{" ".join(f"Declaration(Class(:ZOO_{n}))" for n in range(1, 6))}
Declaration(ObjectProperty(:BFO_0000050)) Declaration(ObjectProperty(:ZOO_7))
Declaration(AnnotationProperty(:IAO_0000115))
AnnotationAssertion(rdfs:label :ZOO_1 "animal") AnnotationAssertion(rdfs:comment :ZOO_1 "It moves.")
AnnotationAssertion(rdfs:label :ZOO_2 "pond")
AnnotationAssertion(oio:hasOBONamespace :ZOO_2 "place")
AnnotationAssertion(rdfs:label :ZOO_3 "newt"^^xsd:string)
AnnotationAssertion(:IAO_0000115 :ZOO_3 "Small & \\"wet\\".")
AnnotationAssertion(Annotation(oio:hasSynonymType :zoo#lay) oio:hasExactSynonym :ZOO_3 "éft")
AnnotationAssertion(oio:hasAlternativeId :ZOO_3 "ZOO:9")
SubClassOf(:ZOO_3 :ZOO_1) SubClassOf(:ZOO_3 ObjectSomeValuesFrom(:BFO_0000050 :ZOO_2))
SubClassOf(ObjectIntersectionOf(:ZOO_3 ObjectSomeValuesFrom(:BFO_0000050 :ZOO_2)) :ZOO_2)
DisjointClasses(:ZOO_3 :ZOO_2) ClassAssertion(:ZOO_3 _:someone)
AnnotationAssertion(rdfs:label :ZOO_4 "pond animal")
EquivalentClasses(ObjectIntersectionOf(:ZOO_1 ObjectSomeValuesFrom(:BFO_0000050 :ZOO_2)) :ZOO_4)
AnnotationAssertion(rdfs:label :ZOO_5 "obsolete eft")
AnnotationAssertion(owl:deprecated :ZOO_5 "true"^^xsd:boolean)
AnnotationAssertion(:IAO_0100001 :ZOO_5 :ZOO_3)
AnnotationAssertion(rdfs:label :BFO_0000050 "part of")
AnnotationAssertion(rdfs:label :ZOO_7 "lives in") SubObjectPropertyOf(:ZOO_7 :BFO_0000050)
ObjectPropertyDomain(:ZOO_7 :ZOO_1) ObjectPropertyRange(:ZOO_7 :ZOO_2)
)"""


def node(name, label, kind="CLASS", properties=(), **meta):
    pairs = [{"pred": predicate, "val": value} for predicate, value in dict(properties).items()]
    meta["basicPropertyValues"] = pairs
    return {"id": OBO_IRI + name, "lbl": label, "type": kind, "meta": meta}


def edge(subject, predicate, target, **more):
    return {"sub": OBO_IRI + subject, "pred": predicate, "obj": OBO_IRI + target, **more}


PART_OF = OBO_IRI + "BFO_0000050"
GRAPH = {
    "id": OBO_IRI + "zoo.json",
    "meta": {"basicPropertyValues": [{"pred": OIO + "default-namespace", "val": "fauna"}]},
    "nodes": [
        node("ZOO_1", "animal", comments=["It moves."]),
        node("ZOO_2", "pond", properties={OIO + "hasOBONamespace": "place"}),
        node(
            "ZOO_3",
            "newt",
            properties={OIO + "hasAlternativeId": "ZOO:9"},
            definition={"val": 'Small & "wet".', "xrefs": []},
            synonyms=[{"pred": "hasExactSynonym", "val": "éft"}],
        ),
        node("ZOO_4", "pond animal"),
        node(
            "ZOO_5", "obsolete eft", properties={OBO_IRI + "IAO_0100001": "ZOO:3"}, deprecated=True
        ),
        node("BFO_0000050", "part of", "PROPERTY"),
        node("ZOO_7", "lives in", "PROPERTY") | {"propertyType": "OBJECT"},
        node("IAO_0000115", "definition", "PROPERTY"),
    ],
    "edges": [
        edge("ZOO_3", "is_a", "ZOO_1"),
        edge("ZOO_3", PART_OF, "ZOO_2"),
        edge(
            "ZOO_3", "is_a", "ZOO_2", meta=node("", "", "", {OIO + "gci_filler": "ZOO:2"})["meta"]
        ),
        edge("ZOO_7", "subPropertyOf", "BFO_0000050"),
    ],
    "logicalDefinitionAxioms": [
        {
            "definedClassId": OBO_IRI + "ZOO_4",
            "genusIds": [OBO_IRI + "ZOO_1"],
            "restrictions": [{"propertyId": PART_OF, "fillerId": OBO_IRI + "ZOO_2"}, None],
        }
    ],
    "domainRangeAxioms": [
        {"predicateId": "ZOO:7", "domainClassIds": ["ZOO:1"], "rangeClassIds": ["ZOO:2"]}
    ],
}


def converted(syntax):
    standard = "".join(f"Prefix({each}:=<{NAMESPACES[each]}>)" for each in ("rdfs", "owl"))
    text = f"{standard}Prefix(xsd:=<{rdflib.XSD}>){FUNCTIONAL}".replace(":zoo#", ":")
    return pyhornedowl.open_ontology_from_string(text, "ofn").save_to_string(syntax)


def concepts(document):
    """What does not depend on the syntax. RDF also lists a concept's IRI among its ids."""
    entries = {}
    for kind in ("types", "relations", "instances"):
        for each in getattr(document, kind):
            ids = {item for item in each.get("alt_ids", ()) if "://" not in item}
            entries[kind, each.get("id", each["name"])] = each | {"alt_ids": ids}
    return entries


@pytest.mark.parametrize("syntax", ["json", "ofn", "owx", "rdf"])
def test_every_syntax_gives_the_concepts_of_the_obo_file(tmp_path, syntax):
    texts = {"json": json.dumps({"graphs": [GRAPH]}), "ofn": FUNCTIONAL}
    text, expected = texts.get(syntax) or converted(syntax), read(tmp_path, zoo_obo=OBO)
    assert values(expected.instances) == {"ZOO:3": ["ZOO:1"], "ZOO:4": ["ZOO:1"]}
    for name, content in {
        f"zoo.{syntax}": text.encode(),
        "zoo.owl.gz": gzip.compress(text.encode()),
        "zoo": text.replace("\n", "\r\n").encode("utf-16"),
    }.items():
        (tmp_path / name).write_bytes(content)
        document = read_ontology([tmp_path / name])
        assert (concepts(document), document.name) == (concepts(expected), "zoo")
        assert document.warnings == []


def test_a_published_obo_file_gives_the_same_terms_after_conversion(real_data, tmp_path):
    path = real_data / "ontologies/ro.obo"
    expected, ontology = (
        read_ontology([path]),
        pyhornedowl.open_ontology_from_file(str(path), "obo"),
    )
    for syntax in ("ofn", "owx"):
        document = read(tmp_path, ro_owl=ontology.save_to_string(syntax))
        for key in ("name", "parents", "related"):
            assert (
                values(document.instances, key).items() >= values(expected.instances, key).items()
            )


def test_owl_xml_as_editors_write_it(tmp_path):
    text = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
        <!DOCTYPE Ontology [ <!ENTITY rdf "{NAMESPACES["rdf"]}" > ]>
        <Ontology xmlns="{NAMESPACES["owl"]}" xml:base="http://example.org/base"
                ontologyIRI="http://example.org/another">
            <Prefix name="b" IRI="http://example.org/base#"/>
            <Declaration><Class IRI="#Plant"/></Declaration>
            <SubClassOf><Class IRI="#Café"/><Class abbreviatedIRI="b:Plant"/></SubClassOf>
            <ClassAssertion><Class IRI="#Café"/><NamedIndividual IRI="#java"/></ClassAssertion>
            <AnnotationAssertion>
                <AnnotationProperty abbreviatedIRI="rdfs:label"/><IRI>#java</IRI>
                <Literal xml:lang="en" datatypeIRI="&rdf;PlainLiteral"
                    >A &amp; <![CDATA[<B>]]></Literal>
            </AnnotationAssertion>
        </Ontology>"""
    (tmp_path / "a.owl").write_text(text, "latin-1")
    document = read_ontology([tmp_path / "a.owl"])
    assert (values(document.types), document.warnings) == ({"Café": ["Plant"]}, [])
    (java,) = document.instances
    assert (java["id"], java["name"], java["type"]) == ("b:java", "A & <B>", "Café")


XML = f'<Ontology xmlns="{NAMESPACES["owl"]}">\n\n{{}}</Ontology>'
DEEP = "ObjectComplementOf(" * 50_000 + "<a:B>" + ")" * 50_000
SWELLING = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
FAULTS = {
    "functional syntax: this is not": ("Ontology(\nDeclaration(Clas(<a:b>)))", 2),
    "undefined prefix": ("Ontology(\n\nDeclaration(Class(x:b)))", 3),
    "last bracket": ("Ontology(\nDeclaration(Class(<a:b>))\n", 2),
    "nest deeper": (f"Ontology(SubClassOf(<a:A> {DEEP}))", 1),
    "OWL/XML: Unexpected": (XML.format("<Sub/>"), 3),
    "OWL/XML: mismatched": (XML.format("<Declaration>"), 3),
    "expressions nest": (XML.format("<ObjectComplementOf>" * 5000), 3),
    "entities": (f'<!DOCTYPE Ontology [<!ENTITY e0 "ha">{SWELLING}]>' + XML.format("&e7;"), None),
    "not valid JSON": ('{"graphs": [\n{"nodes": [}', 2),
    "no class": ('{"graphs": []}', None),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_names_the_format_and_the_line(tmp_path, words):
    text, line = FAULTS[words]
    with pytest.raises(InputError, match=words) as caught:
        read(tmp_path, a_owl=text)
    assert (caught.value.source, caught.value.line) == (str(tmp_path / "a.owl"), line)


def test_a_missing_library_is_named_by_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyhornedowl", None)
    with pytest.raises(InputError, match="`owl` extra"):
        read(tmp_path, a_owl=FUNCTIONAL)


def test_malformed_parts_of_obo_graphs_are_skipped(tmp_path):
    nodes = [7, {"lbl": "no id"}, {"id": "G:1", "type": "CLASS", "lbl": 3, "meta": []}]
    graph = {"nodes": nodes, "edges": [{"sub": "G:1", "pred": None}]}
    document = read(tmp_path, a_json=json.dumps({"graphs": [graph, None]}))
    assert ([each["id"] for each in document.instances], len(document.warnings)) == (["G:1"], 3)


LINKML = """id: https://example.org/shop
name: shop
prefixes: {ex: "http://example.org/", schema: {prefix_reference: "http://schema.org/"}}
default_prefix: ex
imports: [linkml:types, more]
types:
  price type: {typeof: float}
slots:
  related to:
  sells: {is_a: related to, mixins: [offers], domain: named thing, aliases: [stocks]}
  offers: {any_of: [{range: herb}, {range: edible mixin}]}
  price: {range: price type, deprecated: use cost,
    deprecated_element_has_exact_replacement: ex:cost}
classes:
  named thing:
    description: Anything.
    attributes: {cost: {range: float}}
  herb: {is_a: named thing, mixins: [edible mixin]}
"""
MORE = "id: https://example.org/more\nname: more\nclasses:\n  edible mixin: {mixin: true}\n"
GENERATED = """@prefix more: <https://example.org/more/> .
    ex:NamedThing a owl:Class ; rdfs:label "named thing" ; skos:definition "Anything." .
    more:EdibleMixin a owl:Class ; rdfs:label "edible mixin" .
    ex:Herb a owl:Class ; rdfs:label "herb" ; rdfs:subClassOf ex:NamedThing,
        [ owl:onProperty <https://w3id.org/linkml/mixins> ; owl:someValuesFrom more:EdibleMixin ] .
    ex:related_to a owl:ObjectProperty ; rdfs:label "related to" .
    ex:sells rdfs:label "sells" ; rdfs:subPropertyOf ex:related_to, ex:offers ;
        rdfs:domain ex:NamedThing ; skos:altLabel "stocks" .
    ex:offers rdfs:label "offers" ; rdfs:range [ owl:unionOf (ex:Herb more:EdibleMixin) ] .
    ex:price a owl:DatatypeProperty ; owl:deprecated true ; obo:IAO_0100001 ex:cost .
    ex:cost a owl:DatatypeProperty ."""


@pytest.mark.parametrize("name", ["shop_yaml", "shop"])
def test_a_linkml_schema_gives_what_its_owl_edition_does(tmp_path, name):
    document = read(tmp_path, **{name: LINKML}, more_yaml=MORE)
    expected = concepts(read(tmp_path, a_ttl=GENERATED))
    expected["types", "EdibleMixin"]["alt_ids"] = set()  # The schema has no prefix for it.
    assert (concepts(document), document.name, document.warnings) == (expected, "shop+more", [])
    assert values(document.types) == {"Herb": ["NamedThing", "EdibleMixin"]}


def test_a_native_file_with_keys_of_its_own_stays_native(tmp_path):
    text = "id: 7\nclasses: {a: b}\ntypes:\n  # ours\n  - Herb\n"
    assert read(tmp_path, a_yaml=text).types == [{"name": "Herb"}]
    turtle = PREFIXES + 'ex:A a owl:Class ; rdfs:comment """\nid: 1\nclasses: 2""" .'
    assert read(tmp_path, a=turtle).types[0]["name"] == "A"
