"""An id means one concept, and two ids mean two: within files, across them, and in updates."""

import pytest
from ontology_files import found, read, stanzas, tag, values, write

import keynet
from keynet.limits import MAX_VERTEX_TYPES

FOOD = 'ex:Food a owl:Class . ex:Orange rdfs:label "orange" ; rdfs:subClassOf ex:Food .'
COLOUR = (
    'other:Colour a owl:Class . other:Orange rdfs:label "orange" ; rdfs:subClassOf other:Colour .'
)
CELLS = "default-namespace: cells\n" + stanzas("CL:1;name: cell", "CL:2;name: neuron;is_a: CL:1")


@pytest.fixture
def start(tmp_path):
    """Makes an engine of some files. `update` gives it more."""
    engines = []

    def start(**files):
        engine = keynet.init(tmp_path / "data", write(tmp_path, **files))
        engines.append(engine)
        return engine

    yield start
    for engine in engines:
        engine.close()


def update(engine, folder, **files):
    return engine.update_ontology(write(folder, **files), major=True)


def typed(engine, *types):
    engine.add([{"id": each, "vertices": [{"id": "a", "type": each}]} for each in types])


def test_namesakes_stay_apart_and_the_first_file_keeps_the_name(tmp_path):
    expected = {"Orange": ["Food"], "Orange (other:Orange)": ["Colour"]}
    assert values(read(tmp_path, a_ttl=FOOD, b_ttl=COLOUR).types) == expected
    mine = "types: [{name: orange, synonyms: [jaffa]}]"
    assert len(values(read(tmp_path, a_ttl=FOOD, b_ttl=COLOUR, c_yaml=mine).types)) == 2


def test_within_a_file_its_own_namespace_keeps_the_name(tmp_path):
    value = '<http://example.org/Hue#orange> rdfs:label "orange" ; rdfs:subClassOf ex:Hue .'
    assert values(read(tmp_path, a_ttl=FOOD + value).types)["Orange"] == ["Food"]


@pytest.mark.parametrize(
    "files",
    [
        {"c_ttl": "ex:Orange owl:equivalentClass other:Orange ."},
        {"c_ttl": "other:Orange skos:exactMatch ex:Orange ."},
        {"c_yaml": "types: [{name: Orange, alt_ids: [http://example.org/Orange, other:Orange]}]"},
    ],
)
def test_namesakes_that_are_said_to_be_one_are_merged(tmp_path, files):
    types = read(tmp_path, a_ttl=FOOD, b_ttl=COLOUR, **files).types
    assert values(types) == {"Orange": ["Food", "Colour"]}


def test_a_reference_is_not_taken_for_a_namesake(start, tmp_path):
    lower = "other:Amber rdfs:subClassOf other:Orange ."
    assert values(read(tmp_path, a_ttl=FOOD, b_ttl=lower).types)["Amber"] != ["Orange"]
    engine = start(a_ttl=FOOD)
    update(engine, tmp_path, b_ttl=lower)
    typed(engine, "Amber")
    assert (found(engine, "(Food)"), found(engine, "(other:Orange)")) == ([], ["Amber"])


def test_an_update_does_not_merge_a_namesake_however_often_it_is_made(start, tmp_path):
    engine = start(a_ttl=FOOD)
    typed(engine, "Orange")
    report = update(engine, tmp_path, b_ttl=COLOUR)
    assert (report["breaking"], report["added"]["type"]) == ([], 2)
    assert "Orange (other:Orange)" in report["warnings"][0]
    typed(engine, "http://example.com/Orange")
    assert found(engine, "(Food)") == found(engine, "(Orange)") == ["Orange"]
    assert found(engine, "(Colour)") == ["http://example.com/Orange"]
    again = update(engine, tmp_path, b_ttl=COLOUR, a_ttl=FOOD)
    assert (again["revised"], again["added"]["type"], again["warnings"]) == (0, 0, [])


def test_a_class_with_a_new_label_is_still_the_stored_one(start, tmp_path):
    engine = start(a_ttl=FOOD)
    typed(engine, "Orange")
    report = update(engine, tmp_path, a_ttl=FOOD.replace('"orange"', '"sweet orange"'))
    assert (report["added"]["type"], report["breaking"]) == (0, [])
    assert found(engine, "(sweet orange)") == found(engine, "(ex:Orange)") == ["Orange"]


def test_a_type_with_no_iri_takes_that_of_its_namesake(start, tmp_path):
    engine = start(mine_yaml="types: [Orange]")
    typed(engine, "Orange")
    update(engine, tmp_path, a_ttl=FOOD)
    assert found(engine, "(Food)") == ["Orange"]


def test_only_a_release_moves_a_prefix(start, tmp_path):
    def under(namespace, parent):
        return f"""@prefix t: <http://example.org/{namespace}/> . t:Kind a owl:Class .
            t:1 a skos:Concept ; skos:broader t:{parent} . t:{parent} a skos:Concept ."""

    engine = start(a_ttl=under("v1", "food"))
    tag(engine, "t:1")
    assert update(engine, tmp_path, b_ttl=under("hues", "colour"))["breaking"] == []
    assert (found(engine, "(t:food)"), found(engine, "(t:colour)")) == (["t:1"], [])
    assert found(engine, "(t:Kind)") == []
    for files in ({"b_ttl": under("hues", "colour")}, {"a_ttl": under("v2", "food")}):
        assert set(update(engine, tmp_path, **files)["added"].values()) == {0}


def test_an_instance_is_the_same_under_another_prefix(start, tmp_path):
    engine = start(a_ttl="ex:saw a skos:Concept ; skos:inScheme ex:s .")
    tag(engine, "ex:saw")
    text = """@prefix a: <http://example.org/> . a:tool a skos:Concept ; skos:inScheme a:s .
        a:saw skos:broader a:tool ; skos:inScheme a:s ."""
    assert update(engine, tmp_path, b_ttl=text)["added"] == {
        "type": 0,
        "relation": 0,
        "instance": 1,
    }
    assert found(engine, "(a:tool)") == found(engine, "(a:saw)") == ["ex:saw"]


def test_an_update_reports_each_parent_that_is_lost(start):
    engine = start(
        a_yaml="""
        types: [A, B, {name: C, parents: A}, {name: D, parents: [A, B]}]
        instances: [{id: "G:1", type: A}, {id: "G:2", type: A}, {id: "G:3", parents: "G:1"}]"""
    )
    change = {
        "types": [{"name": "D", "parents": ["C"]}],
        "instances": [{"id": "G:3", "type": "B", "parents": ["G:2"]}],
    }
    breaking = engine.update_ontology(change)["breaking"]
    assert [(each["change"], each["lost_parents"]) for each in breaking] == [
        ("moved", {"A": True, "B": False}),
        ("retyped", {"G:1": False}),
    ]


@pytest.mark.parametrize(
    ("text", "names", "language"),
    [
        ('ex:Bread rdfs:label "Pão"@pt ; a owl:Class .', ["Bread"], ""),
        ('ex:Bread rdfs:label "Pão"@pt, "loaf"@en ; a owl:Class .', ["loaf"], "en"),
        ('ex:bakes rdfs:label "coze"@pt ; a owl:ObjectProperty .', ["bakes"], ""),
        ('ex:Brot rdfs:label "Brot"@de ; a owl:Class .', ["Brot"], "de"),
        ('ex:Q5 rdfs:label "Brot"@de ; a owl:Class .', ["Brot"], "de"),
        ('ex:bread skos:prefLabel "Brot"@de ; a skos:Concept .', ["Brot"], "de"),
        (
            """obo:G_1 rdfs:label "bread"@en ; a owl:Class . obo:G_2 rdfs:label "bun"@en ;
            a owl:Class . obo:G_3 rdfs:label "broa"@pt ; a owl:Class .""",
            ["bread", "bun", "G:3"],
            "en",
        ),
    ],
)
def test_a_translation_is_not_the_name_of_a_class(tmp_path, text, names, language):
    document = read(tmp_path, a_ttl=text)
    entries = document.instances or document.types or document.relations
    assert ([each["name"] for each in entries], document.tagged_language) == (names, language)
    assert "@pt" not in text or entries[-1]["synonyms"][0] in ("Pão", "coze", "broa")


@pytest.mark.parametrize(
    "files",
    [
        {"a_ttl": "ex:x a skos:Concept ; skos:inScheme ex:A, ex:B ."},
        {"a_ttl": "ex:x a ex:B ; <https://schema.org/inDefinedTermSet> ex:A ."},
        {"a_ttl": "ex:x a skos:Concept, ex:B ; skos:inScheme ex:A ."},
        {"a_ttl": "ex:x skos:broader ex:y . ex:y skos:topConceptOf ex:A, ex:B ."},
        {"a_ttl": "ex:x skos:broader ex:A, ex:B . ex:A a skos:Concept . ex:B a skos:Concept ."},
        {"a_ttl": "ex:x a ex:A, ex:B . ex:A a owl:Class . ex:B a owl:Class ."},
        {"a_ttl": "ex:x a [ owl:intersectionOf (ex:A ex:B) ] ."},
        {"a_ttl": 'ex:x a owl:Class ; oio:hasOBONamespace "A", "B" .'},
        {"a_obo": stanzas("ex:x;namespace: A;namespace: B")},
        {"a_obo": stanzas("ex:x;namespace: A"), "b_obo": stanzas("ex:x;namespace: B")},
        {"a_yaml": "types: [A, B]\ninstances: [{id: 'ex:x', type: [A, B]}]"},
    ],
)
def test_an_instance_is_found_by_each_of_its_types(start, tmp_path, files):
    engine = start(**files)
    tag(engine, "ex:x")
    assert found(engine, "(A)") == found(engine, "(B)") == found(engine, "(ex:x)") == ["ex:x"]
    assert update(engine, tmp_path, **files)["revised"] == 0
    assert engine.update_ontology(engine.ontology())["revised"] == 0


def test_labels_follow_an_instance_into_a_second_scheme(start, tmp_path):
    engine = start(a_ttl="ex:x a skos:Concept ; skos:inScheme ex:A .")
    tag(engine, "ex:x")
    update(engine, tmp_path, a_ttl="ex:x a skos:Concept ; skos:inScheme ex:A, ex:B .")
    assert found(engine, "(A)") == found(engine, "(B)") == ["ex:x"]


def test_a_default_namespace_adds_no_type_and_a_native_type_overrules(tmp_path):
    files = {
        "a_obo": stanzas("G:1;namespace: A"),
        "b_obo": "default-namespace: B\n" + stanzas("G:1"),
    }
    assert values(read(tmp_path, **files).instances, "other_types") == {}
    (term,) = read(tmp_path, **files, c_yaml="instances: [{id: 'G:1', type: B}]").instances
    assert (term["type"], "other_types" in term) == ("B", False)


def test_two_schemes_with_one_name_are_two_types(tmp_path):
    text = """ex:a a skos:Concept ; skos:inScheme ex:scheme .
        ex:b a skos:Concept ; skos:inScheme other:scheme ."""
    assert len(set(values(read(tmp_path, a_ttl=text).instances, "type").values())) == 2


@pytest.mark.parametrize("is_update", [False, True])
@pytest.mark.parametrize("stub", ["", "obo:CL_2 a owl:Class ."])
def test_a_class_below_a_term_is_a_term(start, tmp_path, is_update, stub):
    schema = f"""{stub} ex:Sample a owl:Class . ex:Slide a owl:Class .
        ex:Cultured rdfs:subClassOf obo:CL_2, ex:Sample . ex:Frozen rdfs:subClassOf ex:Cultured .
        ex:batch a ex:Frozen, ex:Slide ."""
    engine = start(cl_obo=CELLS, **{} if is_update else {"lab_ttl": schema})
    if is_update:
        assert update(engine, tmp_path, lab_ttl=schema)["breaking"] == []
    typed(engine, "ex:Frozen")
    tag(engine, "ex:batch")
    for query in ("(cell)", "(CL:2)", "(neuron)", "(Cultured)", "(Sample)", "(cells)"):
        assert found(engine, query) == ["ex:Frozen", "ex:batch"], query
    assert found(engine, "(Slide)") == ["ex:batch"]


def test_a_term_below_a_class_has_that_type_and_so_do_the_terms_below_it(start):
    terms = CELLS.replace("name: cell", "name: cell\nis_a: http://example.org/Orange")
    engine = start(a_ttl=FOOD, cl_obo=terms)
    tag(engine, "CL:2")
    assert found(engine, "(Food)") == found(engine, "(cells)") == ["CL:2"]


def test_a_class_that_a_native_file_uses_as_a_type_stays_one(tmp_path):
    schema = "ex:Cultured rdfs:subClassOf obo:CL_2 ."
    mine = "types: [{name: Frozen, parents: Cultured}]"
    types = read(tmp_path, cl_obo=CELLS, lab_ttl=schema, mine_yaml=mine).types
    assert values(types)["Frozen"] == ["Cultured"]


def test_an_instance_keeps_only_as_many_types_as_a_vertex_may_have(tmp_path):
    schemes = ", ".join(f"ex:s{number}" for number in range(MAX_VERTEX_TYPES + 1))
    document = read(tmp_path, a_ttl=f"ex:x a skos:Concept ; skos:inScheme {schemes} .")
    assert len(document.instances[0]["other_types"]) == MAX_VERTEX_TYPES - 1
    assert "too many: ex:x" in document.warnings[0]


@pytest.mark.parametrize(
    "files",
    [
        {"a_ttl": 'ex:root a skos:Concept ; rdfs:label "root" . ex:x a ex:root .'},
        {"a_ttl": "ex:A rdfs:subClassOf obo:CL_2 . ex:p rdfs:domain ex:A .", "cl_obo": CELLS},
        {"a_ttl": "ex:a skos:topConceptOf ex:b . ex:b skos:narrower ex:c ."},
        {"a_ttl": "obo:CL_2 a owl:Class . ex:A a owl:Class .", "cl_obo": stanzas("CL:2")},
        {
            "a_ttl": "ex:x skos:broader obo:G_1 .",
            "m_tsv": "subject_id\tpredicate_id\tobject_id\nG:1\tskos:exactMatch\tG:2\n",
        },
    ],
)
def test_the_files_that_made_an_ontology_change_nothing_as_an_update(start, tmp_path, files):
    report = update(start(**files), tmp_path, **files)
    assert (report["breaking"], set(report["added"].values())) == ([], {0})
