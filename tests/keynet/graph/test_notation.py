from random import Random

import pytest
import worlds
from hypothesis import given
from hypothesis import strategies as st

import keynet
from keynet.graph.notation import parse, term


def described(text):
    graph = parse(text).graph
    vertices = [(vertex.get("type"), vertex.get("word")) for vertex in graph["vertices"]]
    return vertices, [(int(e["source"]), e["type"], int(e["target"])) for e in graph["edges"]]


def test_chains_directions_and_variables():
    assert described(
        "(Drug) -[decreases activity of]-> (Protein: UniProt:P00533) -[part of]-> ()"
    ) == (
        [(None, "Drug"), ("Protein", "UniProt:P00533"), (None, None)],
        [(0, "decreases activity of", 1), (1, "part of", 2)],
    )
    assert described("(HP:0001166), (seizure) <-[has phenotype]- (Disease)") == (
        [(None, "HP:0001166"), (None, "seizure"), (None, "Disease")],
        [(2, "has phenotype", 1)],
    )
    assert described('(?p)-[year]->(Year: 1990..1999),\n(?p Paper)-[author]->(Name: "Bacl*")') == (
        [(None, "Paper"), ("Year", "1990..1999"), ("Name", "Bacl*")],
        [(0, "year", 1), (0, "author", 2)],
    )


@pytest.mark.parametrize(
    "word", ["poly(A) binding", "1,25-dihydroxy D3", "http://x.org/a#b", "Na+/K+", "é [x]", "a:b:c"]
)
def test_real_names_need_no_quotes(word):
    assert described(f"( Thing: {word} )")[0] == [("Thing", word)]


@given(st.text(min_size=1))
def test_any_name_can_be_written(name):
    assert described(f"({term(name)}: {term(name)}) -[{term(name)}]-> ()") == (
        [(name, name), (None, None)],
        [(0, name, 1)],
    )


@given(
    st.lists(st.sampled_from([*'()[]-><?:," \\*a1.', "-[", "]->", "(Plant)", ".."]), max_size=12)
)
def test_any_text_is_a_query_or_an_input_error(engine, parts):
    try:
        assert engine.search("".join(parts)).complete
    except keynet.InputError as error:
        assert "^" in error.message


def test_a_query_written_out_finds_what_it_found(engine):
    rng = Random(2)
    engine.add(worlds.label(rng, f"L{number}") for number in range(60))
    for _ in range(100):
        query = worlds.query(rng)
        for vertex in query["vertices"]:
            vertex.pop("weight", None)
        written = engine.search(str(keynet.Keynet(query)), exact=True, top=60)
        assert {each.id for each in written} == {
            each.id for each in engine.search(query, exact=True, top=60)
        }


@pytest.mark.parametrize(
    ("text", "carets", "words"),
    [
        ("(Plnat) -[treats]-> ()", " ^^^^^", "Did you mean Plant?"),
        ("(Plant) -[traets]-> ()", "          ^^^^^^", "Did you mean treats?"),
        ("(Plant: potatoe)", "        ^^^^^^^", "Did you mean G:2 (potato)?"),
        ("(Plnat: potato)", " ^^^^^", "unknown type 'Plnat'"),
        ("(Plant) -> (Herb)", "        ^", "an edge such as -[relation]->"),
        ("(Plant) -[treats]- ()", "                ^", "]->"),
        ("(Plant", "      ^", "expected the )"),
        ("potato", "^", "starts with ("),
        ("(Year: 9..1)", "       ^^^^", "runs backwards"),
        ("(?a Plant), (?a Herb)", "                ^^^^", "described twice"),
    ],
)
def test_a_mistake_is_pointed_at(engine, text, carets, words):
    with pytest.raises(keynet.InputError) as caught:
        engine.search(text)
    assert f"\n  {text}\n  {carets}\n" in str(caught.value)
    assert words in str(caught.value)


def test_names_and_ids_are_found_however_they_are_spelled(engine):
    engine.add(worlds.chain("a", "Plant=G:4", "grows near", "Herb=NCBITaxon:9606"))
    for text in (
        "(PLANT: New_Potato) -[growsNear]-> (herb: NCBITAXON:9606)",
        "(spud) -[Grows_Near]-> (NCBITaxon_9606)",
        "(g:1) -[grows near]-> (http://purl.obolibrary.org/obo/NCBITaxon_9606)",
    ):
        assert [result.id for result in engine.search(text, exact=True)] == ["a"]


def test_an_ambiguous_name_lists_its_candidates_unless_the_type_decides(engine):
    wise = {"type": "Organism", "instance": "G:20", "name": "Sage"}
    engine.add(
        [{"id": "a", "vertices": [wise | {"type": "Ailment"}]}, worlds.chain("b", "Herb=G:6")]
    )
    with pytest.raises(keynet.InputError, match=r"(?s)ambiguous.*G:6 \(sage\), G:20 \(Sage\)"):
        engine.search("(sage)")
    assert engine.search("(Ailment: sage)")[0].id == "a"
    assert engine.search("(Plant: sage)")[0].id == "b"
