import random

import pytest
import worlds

from keynet.graph.notation import parse


@pytest.fixture
def engine(engine):
    vertices = [
        {"type": "Year", "value": 1971},
        {"type": "Thing", "value": "2020-02-29"},
        {"type": "Thing", "value": 2020.5},
        {"type": "Food", "value": "Ken Baclawski"},
        {"type": "Food", "value": "1984"},
        {"type": "Ailment", "instance": "A:1", "name": "wart, plantar (type 2)"},
        {"type": "Ailment", "instance": "A:2", "name": "rose"},
        {"type": "Herb", "instance": "A:3", "name": "rose"},
        {"type": "Herb", "instance": "A:4", "name": "COX-1"},
        {"type": "Herb", "instance": "A:5", "name": "NO"},
    ]
    engine.add({"id": "values", "vertices": vertices})
    return engine


@pytest.mark.parametrize(
    ("text", "notation", "notice"),
    [
        ("new potato, sage", "(Plant: new potato), (Herb: sage)", None),
        ("the spud cures a Wart.", "(Plant: potato) -[cures]-> (Ailment: wart)", None),
        ("herbs that grows near tomato", "(Herb) -[grows near]-> (Plant: tomato)", None),
        ("cures bunion", "() -[cures]-> (Ailment: bunion)", None),
        ("sage, treats bunion", "() -[treats]-> (Ailment: bunion), (Herb: sage)", None),
        (
            "wart, plantar (type 2), cox 1",
            '(Ailment: "wart, plantar (type 2)"), (Herb: COX-1)',
            None,
        ),
        ("herb rose", "(Herb: rose)", None),
        ("rose", "(Ailment: rose)", "and not A:3"),
        ("ken baclawski 1971", '("ken baclawski"), (1971)', None),
        ("1066, no sage", "not (Herb: sage), {1066}", None),
        ("potatoe", "(Plant: potato)", None),
        ("G:3 -G:7", "(Plant: tomato), not (Ailment: bunion)", None),
        ("NO", "(Herb: NO)", None),
    ],
)
def test_plain_words(engine, text, notation, notice):
    read = engine.read_words(text)
    assert read.notation == notation
    assert [notice in each for each in read.notices] == [True] * bool(notice)
    assert engine.search({"words": text}).results == engine.search(read.graph).results
    assert engine.resolve(notation).notation == notation


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("(spud)", {"type": "Plant", "instance": "G:2", "name": "potato"}),
        ("(herb)", {"type": "Herb"}),
        ("(Year: 1971)", {"type": "Year", "value": 1971}),
        ("(1970..)", {"min": 1970}),
        ("(Food: 1984)", {"type": "Food", "value": "1984"}),
        ("(Thing: 2020)", {"type": "Thing", "min": "2020-01-01", "max": "2020-12-31"}),
        ("(Thing: 2020-02-29)", {"type": "Thing", "value": "2020-02-29"}),
        ("(Food: Ken*)", {"type": "Food", "like": "Ken*"}),
        ('("*ski")', {"like": "*ski"}),
    ],
)
def test_words_of_the_notation_are_resolved(engine, text, fields):
    read = engine.resolve(parse(text).graph)
    assert read.graph["vertices"] == [{"id": "0"} | fields]
    assert engine.resolve(parse(read.notation).graph).graph == read.graph


def test_the_graph_and_the_notation_rank_as_the_query_does(engine):
    rng = random.Random(5)
    engine.add(worlds.label(rng, f"{n}") for n in range(200))
    for _ in range(100):
        query = worlds.query(rng)
        for vertex in query["vertices"]:
            vertex.pop("weight", None)
        read = engine.resolve(query)
        expected = [each.id for each in engine.search(query)]
        assert [each.id for each in engine.search(read.graph)] == expected
        again = engine.resolve(parse(read.notation).graph).graph
        assert sorted(map(described, again["vertices"])) == sorted(
            map(described, read.graph["vertices"])
        )


def described(vertex):
    """A range of one value is that value."""
    ends = [vertex.get(end, vertex.get("value")) for end in ("min", "max")]
    return repr([vertex.get("type"), vertex.get("instance"), *ends])


def test_an_exact_id_is_looked_up_first(engine):
    engine.add(
        worlds.chain("b", "Herb=A:6") | {"vertices": [{"type": "Herb", "instance": "plant"}]}
    )
    assert [each["kind"] for each in engine.look_up("plant")] == ["instance", "type"]
