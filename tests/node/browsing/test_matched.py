import random

import pytest
import worlds


def matched(engine, query, label_id, broaden=0.2):
    [part] = engine.highlight(label_id, query, broaden=broaden)
    return part.vertices, part.edges


@pytest.mark.parametrize(
    ("query", "broaden", "vertices", "edges"),
    [
        ("(Plant) -[affects]-> (Ailment)", 1, [0, 1, 2, 3], [0, 2]),
        ("(nightshade) -[treats]-> ()", 1, [0, 1], [0]),
        ("(tomato) -[treats]-> (bunion)", 0.2, [1], []),  # a potato is only its sibling
        ("(new potato) -[treats]-> (bunion)", 0.2, [0, 1], [0]),
        ("(tomato) -[treats]-> (bunion)", 1, [1], []),
        ("(potato) -[cures]-> ()", 0.2, [0, 1], [0]),
        ("(potato) -[cures]-> ()", 1, [0], []),
        ("(potato) -[treats]-> (wart)", 0.2, [0, 3], []),
        ("(?a) -[affects]-> (?a)", 1, [], []),
        ("(tomato)", 0.2, [], []),
        ("(new potato)", 0.2, [0], []),
        ("(tomato)", 1, [], []),
        ("(Food), (Year: 1990..2000)", 1, [2, 4], []),
        ("(Year: 2001..)", 0.2, [], []),
    ],
)
def test_what_is_marked(engine, query, broaden, vertices, edges):
    parts = "Plant=G:2", "treats", "Ailment=G:7", "grows near", "Herb=G:6", "cures", "Ailment=G:8"
    label = worlds.chain("a", *parts)
    label["edges"][2]["type"] = "treats"
    label["vertices"].append({"type": "Year", "value": 1999})
    others = [worlds.chain("b", "Plant=G:3", "cures", "Thing"), worlds.chain("c", "Ailment")]
    engine.add([label, *others])
    assert matched(engine, query, "a", broaden) == (vertices, edges)


def test_an_ancestor_that_every_label_has_is_no_match(engine):
    engine.add(worlds.chain(f"{n}", "Plant=G:2", "treats", f"Ailment=w{n}") for n in range(30))
    engine.add(worlds.chain("tomato", "Plant=G:3"))
    assert matched(engine, "(tomato), (w1)", "1") == ([1], [])


def test_edges_are_marked_as_an_exact_search_finds_them(engine):
    """Each edge of a label is also registered alone, for `exact` to judge."""
    rng, labels = random.Random(3), []
    for n in range(40):
        label = worlds.label(rng, f"{n}")
        label["edges"] = [e for e in label["edges"] if e["source"] != e["target"]]
        labels.append(label)
        engine.add(label | {"id": f"{n}/{at}", "edges": [e]} for at, e in enumerate(label["edges"]))
    engine.add(labels)
    for _ in range(60):
        vertices = (worlds.query(rng)["vertices"][0] | {"id": end} for end in "ab")
        edge = {"source": "a", "type": rng.choice(worlds.RELATIONS), "target": "b"}
        query = {"vertices": list(vertices), "edges": [edge]}
        found = {each.id for each in engine.search(query, exact=True, top=1_000)}
        for label in (each for each in labels if each["id"] in found):
            fitting = [at for at in range(len(label["edges"])) if f"{label['id']}/{at}" in found]
            assert matched(engine, query, label["id"])[1] == fitting
