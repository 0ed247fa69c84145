"""Which statements give a parent, and which never do."""

import random

import pytest
import rdflib
from ontology_files import PREFIXES, read, stanzas, values, write
from processes import run

from keynet.errors import InputError

ISO = "http://purl.org/iso25964/skos-thes#"
XKOS = "http://rdf-vocabulary.ddialliance.org/xkos#"
GND = "d-nb.info/standards/elementset/gnd#"
MESH = "http://id.nlm.nih.gov/mesh/vocab#"
MADS = "http://www.loc.gov/mads/rdf/v1#"
UPWARD = [
    *(f"skos:broader{kind}" for kind in ("", "Transitive")),
    *(f"<{ISO}broader{kind}>" for kind in ("Generic", "Instantial", "Partitive")),
    *(f"<{XKOS}{name}>" for name in ("specializes", "isPartOf")),
    *(f"<{scheme}://{GND}broaderTermGeneral>" for scheme in ("http", "https")),
    f"<{MESH}broaderDescriptor>",
    f"<{MADS}hasBroaderAuthority>",
    "<http://vocab.getty.edu/ontology#broaderPreferred>",
    "<http://www.wikidata.org/prop/direct/P279>",
]
DOWNWARD = [
    *(f"skos:narrower{kind}" for kind in ("", "Transitive")),
    *(f"<{ISO}narrower{kind}>" for kind in ("Generic", "Instantial", "Partitive")),
    *(f"<{XKOS}{name}>" for name in ("generalizes", "hasPart")),
    f"<{MADS}hasNarrowerAuthority>",
]
NAMED = 'ex:tool rdfs:label "Tool" . ex:saw rdfs:label "Saw" .'


@pytest.mark.parametrize("predicate", UPWARD + DOWNWARD)
def test_a_known_property_gives_a_parent_between_concepts_and_between_classes(tmp_path, predicate):
    link = (
        f"ex:saw {predicate} ex:tool ." if predicate in UPWARD else f"ex:tool {predicate} ex:saw ."
    )
    thesaurus = read(tmp_path, a_ttl=NAMED + link)
    assert values(thesaurus.instances) == {"ex:saw": ["ex:tool"]}
    assert values(thesaurus.instances, "name") == {"ex:saw": "Saw", "ex:tool": "Tool"}
    schema = read(tmp_path, a_ttl=link + "ex:saw a owl:Class . ex:tool a owl:Class .")
    assert (values(schema.types), schema.instances) == ({"saw": ["tool"]}, [])


@pytest.mark.parametrize("seed", range(12))
def test_declared_properties_give_the_ancestors_that_their_entailments_do(tmp_path, seed):
    rng = random.Random(seed)
    leads_up = {"skos:broader": True, "skos:narrower": False, "skos:broaderTransitive": True}
    axioms = []
    for number in range(6):
        how = rng.choice(["rdfs:subPropertyOf", "owl:inverseOf", "owl:equivalentProperty"])
        ends = [new := f"ex:p{number}", old := rng.choice(list(leads_up))]
        leads_up[new] = leads_up[old] != (how == "owl:inverseOf")
        if how != "rdfs:subPropertyOf":
            rng.shuffle(ends)
        axioms.append(f"{ends[0]} {how} {ends[1]} .")
    facts = [f"ex:c{n} a skos:Concept ; ex:unrelated ex:c{rng.randrange(12)} ." for n in range(12)]
    for _ in range(20):
        low, high = sorted(rng.sample(range(12), 2))
        predicate = rng.choice(list(leads_up))
        subject, target = (low, high) if leads_up[predicate] else (high, low)
        facts.append(f"ex:c{subject} {predicate} ex:c{target} .")
    document = read(tmp_path, facts_ttl="\n".join(facts), axioms_ttl="\n".join(axioms))

    skos, owl, rdfs = rdflib.SKOS, rdflib.OWL, rdflib.RDFS
    graph = rdflib.Graph().parse(data=PREFIXES + "\n".join(facts + axioms))
    graph.add((skos.narrower, owl.inverseOf, skos.broader))
    graph.add((skos.broader, rdfs.subPropertyOf, skos.broaderTransitive))
    size = 0
    while size < (size := len(graph)):
        for a, predicate, b in list(graph):
            implied = rdfs.subPropertyOf | owl.equivalentProperty | ~owl.equivalentProperty
            for other in list(graph.objects(predicate, implied)):
                graph.add((a, other, b))
            for other in list(graph.objects(predicate, owl.inverseOf | ~owl.inverseOf)):
                graph.add((b, other, a))
    ours = rdflib.Graph()
    for child, parents in values(document.instances).items():
        for parent in parents:
            a, b = (rdflib.URIRef(f"http://example.org/{each[3:]}") for each in (child, parent))
            ours.add((a, skos.broaderTransitive, b))
    closure = skos.broaderTransitive * "+"
    assert set(ours.subject_objects(closure)) == set(graph.subject_objects(closure))


def test_a_stated_ancestor_is_a_parent_only_if_nothing_lies_between(tmp_path):
    text = """ex:a skos:broaderTransitive ex:a, ex:b, ex:c, ex:d .
        ex:b skos:broader ex:c ; skos:broaderTransitive ex:c ."""
    assert values(read(tmp_path, a_ttl=text).instances) == {
        "ex:a": ["ex:b", "ex:d"],
        "ex:b": ["ex:c"],
    }


def test_a_broad_match_is_a_parent_only_if_it_is_loaded(tmp_path):
    text = """ex:a a skos:Concept ; skos:broadMatch other:unloaded, obo:G_1 .
        ex:b a skos:Concept ; skos:narrowMatch ex:a, other:unloaded ."""
    document = read(tmp_path, a_ttl=text, g_obo=stanzas("G:1;name: plant"))
    assert (values(document.instances), document.warnings) == ({"ex:a": ["ex:b", "G:1"]}, [])


def test_restrictions_give_parents_by_the_same_properties(tmp_path):
    text = """ex:under rdfs:subPropertyOf skos:broader .
        ex:Edible a owl:Class . ex:Green a owl:Class . ex:Pot a owl:Class .
        ex:Mint rdfs:subClassOf
            [ owl:onProperty <https://w3id.org/linkml/mixins> ; owl:someValuesFrom ex:Edible ],
            [ owl:onProperty ex:under ; owl:hasValue ex:Green ],
            [ owl:onProperty ex:under ; owl:allValuesFrom ex:Pot ] ."""
    assert values(read(tmp_path, a_ttl=text).types) == {"Mint": ["Edible", "Green"]}


def test_a_disorder_lies_under_the_group_that_it_is_part_of(tmp_path):
    text = """@prefix ordo: <http://www.orpha.net/ORDO/> . ordo:Orphanet_1000 a owl:Class .
        ordo:Orphanet_2000 rdfs:subClassOf
            [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom ordo:Orphanet_1000 ] ."""
    parents = values(read(tmp_path, a_ttl=text).instances)
    assert parents == {"ordo:Orphanet_2000": ["ordo:Orphanet_1000"]}


def test_an_obo_relationship_counts_if_any_file_declares_it_to(tmp_path):
    terms = stanzas("G:1;relationship: over G:3", "G:2;relationship: R:1 G:1", "G:3")
    terms += "[Typedef]\nid: over\ninverse_of: R:1\n"
    document = read(tmp_path, a_obo=terms, b_ttl="obo:R_1 rdfs:subPropertyOf skos:broader .")
    assert values(document.instances) == {"G:2": ["G:1"], "G:3": ["G:1"]}


def test_mesh_gives_descriptors_with_their_entry_terms(tmp_path):
    text = f"""@prefix v: <{MESH}> .
        ex:D1 a v:TopicalDescriptor ; rdfs:label "Tools"@en ; v:treeNumber ex:J01 .
        ex:J01 a v:TreeNumber ; rdfs:label "J01"@en .
        ex:D2 a v:TopicalDescriptor ; rdfs:label "Saws"@en ; v:broaderDescriptor ex:D1 ;
            v:preferredConcept ex:M2 ; v:concept ex:M3 .
        ex:M2 a v:Concept ; rdfs:label "Saws"@en ; v:scopeNote "They cut."@en ;
            v:preferredTerm ex:T2 ; v:narrowerConcept ex:M3 .
        ex:M3 a v:Concept ; rdfs:label "Jigsaws"@en .
        ex:T2 a v:Term ; v:prefLabel "Saws"@en ; v:altLabel "Saw"@en ."""
    tools, saws = read(tmp_path, mesh_ttl=text).instances
    assert (tools["type"], tools["synonyms"]) == ("TopicalDescriptor", ["J01"])
    assert (saws["parents"], saws["synonyms"]) == (["ex:D1"], ["Jigsaws", "Saw"])
    assert saws["definition"] == "They cut."


def test_a_guide_term_does_not_break_the_chain(tmp_path):
    text = """@prefix gvp: <http://vocab.getty.edu/ontology#> . ex:a a skos:Concept .
        ex:guide a skos:Collection ; rdfs:label "<by form>" ; gvp:broaderPreferred ex:a .
        ex:b a skos:Concept ; gvp:broaderPreferred ex:guide ;
            gvp:broaderExtended ex:guide, ex:a ."""
    parents = values(read(tmp_path, a_ttl=text).instances)
    assert parents == {"ex:b": ["ex:guide"], "ex:guide": ["ex:a"]}


@pytest.mark.parametrize(
    "modifiers",
    [
        '{gci_relation="part_of", gci_filler="G:9"}',
        '{note="a } or a !", gci_filler="G:9"} ! a comment',
        "{oboInOwl:gci_relation=part_of}",
        '{cardinality="0"}',
        '{maxCardinality="0"}',
        '{all_only="true"}',
        '{is_negated="true"}',
        '{modifier="NOT"}',
    ],
)
def test_obo_modifiers_that_deny_or_set_a_condition(tmp_path, modifiers):
    tags = ("is_a:", "instance_of:", "intersection_of:", "relationship: part_of")
    withheld = ";".join(f"{tag} G:1 {modifiers}" for tag in tags)
    claimed = 'is_a: G:2 {note="no gci_relation=here", cardinality="1"} ! {gci_filler="G:9"}'
    text = stanzas("G:1", "G:2", f"G:3;{withheld};{claimed};disjoint_from: G:1")
    instances = read(tmp_path, a_obo=text).instances
    assert (values(instances), values(instances, "related")) == ({"G:3": ["G:2"]}, {})


def test_nothing_that_owl_denies_or_makes_conditional_is_a_link(tmp_path):
    text = """obo:G_1 a owl:Class . obo:G_2 a owl:Class .
        obo:G_3 a owl:Class ; owl:disjointWith obo:G_1 ; owl:complementOf obo:G_1 ;
            rdfs:subClassOf obo:G_1, [ owl:unionOf (obo:G_1 obo:G_2) ],
                [ owl:intersectionOf (obo:G_2 [ owl:complementOf obo:G_1 ]) ],
                [ owl:complementOf
                    [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom obo:G_1 ] ],
                [ owl:onProperty obo:BFO_0000050 ; owl:onClass obo:G_1 ;
                    owl:maxQualifiedCardinality 0 ] .
        [ owl:annotatedSource obo:G_3 ; owl:annotatedProperty rdfs:subClassOf ;
            owl:annotatedTarget obo:G_1 ; oio:gci_filler "G:2" ] .
        [ owl:intersectionOf (obo:G_2 [ owl:onProperty ex:in ; owl:someValuesFrom obo:G_3 ]) ;
            rdfs:subClassOf obo:G_1 ] .
        ex:x a obo:G_2, [ owl:complementOf obo:G_1 ] .
        [ a owl:NegativePropertyAssertion ; owl:sourceIndividual ex:x ;
            owl:assertionProperty skos:broader ; owl:targetIndividual obo:G_1 ] ."""
    instances = read(tmp_path, a_ttl=text).instances
    assert values(instances) == {"G:3": ["G:2"], "ex:x": ["G:2"]}
    assert values(instances, "related") == {}


def flat(link: str, count: int = 60) -> str:
    """A binary tree, stated by a property of its own, beside one that links all with all."""
    return 'ex:in rdfs:label "lies in" .' + "".join(
        f"ex:c{n} a skos:Concept ; ex:near ex:c{n ^ 1}, ex:c{n ^ 2} . "
        + link.format(child=f"ex:c{n}", parent=f"ex:c{n // 2}")
        for n in range(count)
    )


@pytest.mark.parametrize(
    ("link", "option"),
    [("{child} ex:in {parent} .", "ex:in"), ("{parent} ex:in {child} .", "^ex:in")],
)
def test_a_large_flat_file_names_the_option_that_gives_its_hierarchy(tmp_path, link, option):
    (warning,) = read(tmp_path, a_ttl=flat(link)).warnings
    assert "none of its 60 concepts has a parent" in warning
    assert f"--parent-property '{option}'" in warning
    for name in ("ex:in", "in", "lies in", "<http://example.org/in>"):
        document = read(tmp_path, [option.replace("ex:in", name)], a_ttl=flat(link))
        assert (values(document.instances)["ex:c9"], document.warnings) == (["ex:c4"], [])
    assert read(tmp_path, a_ttl=flat(link, 20)).warnings == []


def test_a_flat_obo_file_may_take_part_of_for_its_hierarchy(tmp_path):
    text = stanzas(*(f"G:{n};relationship: part_of G:{n // 2}" for n in range(60)))
    text += (
        stanzas("G:99;relationship: has_part G:1") + "[Typedef]\nid: has_part\ninverse_of: part_of"
    )
    assert "--parent-property 'part_of'" in read(tmp_path, a_obo=text).warnings[0]
    parents = values(read(tmp_path, ["part_of"], a_obo=text).instances)
    assert (parents["G:9"], parents["G:1"]) == (["G:4"], ["G:0"])


def test_a_file_of_bare_names_and_links_is_refused_with_the_option(tmp_path):
    with pytest.raises(InputError, match="--parent-property 'ex:in'"):
        read(tmp_path, a_ttl=NAMED + "ex:saw ex:in ex:tool .")


@pytest.mark.parametrize(("name", "words"), [("ex:inn", "Did you mean ex:in"), ("type", "meaning")])
def test_a_parent_property_that_cannot_serve_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, [name], a_ttl=flat("{child} ex:in {parent} .", 4))


def test_the_command_takes_a_parent_property_and_lists_lost_parents(tmp_path):
    text = "ex:a ex:in ex:b, ex:c, ex:d . ex:b ex:in ex:c ."
    text += "".join(f"ex:{name} a skos:Concept ; skos:inScheme ex:s ." for name in "abcd")
    first, second = write(tmp_path, a_ttl=text, b_ttl=text.replace(", ex:c, ex:d", ""))
    option = "--parent-property", "ex:in"
    run("init", tmp_path / "data", "--ontology", first, *option)
    shown = run("ontology", tmp_path / "data", "--update", second, "--dry-run", *option).stdout
    assert "ex:c (still above it), ex:d" in shown
