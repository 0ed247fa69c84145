"""Indexed relations and cardinalities, from a label's JSON form to the checks of --strict."""

from collections import defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

import keynet
from keynet.errors import InputError
from keynet.graph.indexed import index_of, split_index
from keynet.node.registration.constraints import check_edges
from keynet.ontology.concept import RELATION, TYPE, Concept
from keynet.ontology.schema import Schema, Version

LABORATORY = {
    "name": "laboratory",
    "types": ["Plate", "Clone"],
    "relations": [
        {"name": "holds", "max_targets": 2},
        {"name": "well", "parents": ["holds"], "max_sources": 1},
        "slot",
        "bay[3]",
        "bay",
    ],
}


def plate(*edges):
    """Each edge is a source, a type, a target and perhaps an index. p and q are plates."""
    return {
        "id": "plate",
        "vertices": [{"id": key, "type": "Plate" if key in "pq" else "Clone"} for key in "pqabc"],
        "edges": [
            dict(zip(("source", "type", "target", "index"), each, strict=False)) for each in edges
        ],
    }


@pytest.fixture
def engine(tmp_path):
    with keynet.init(tmp_path / "data", LABORATORY) as opened:
        yield opened


def test_split_index():
    assert split_index("well[3]") == split_index("well [ 03 ] ") == ("well", 3)
    assert split_index("a[1][0]") == ("a[1]", 0)
    assert split_index(f"a[{2**31}]") == ("a", 2**31)
    for name in ("well", "[3]", "_[3]", "a[]", "a[-1]", "a[x]", "a[٣]", "a[3]b", f"a[{2**31 + 1}]"):
        assert split_index(name) == (name, None)


def test_index_of():
    bay, third = Concept(RELATION, 1, "bay"), Concept(RELATION, 2, "bay[3]")
    assert index_of({"type": "bay[3]"}, bay) == index_of({"type": "bay", "index": 3}, bay) == 3
    assert index_of({"type": "bay", "index": 0}, bay) == 0
    assert index_of({"type": "Bay [3]"}, third) is index_of({"type": "x:bay[3]"}, third) is None
    assert index_of({"type": "bay[3]", "index": 4}, third) == 4
    for other in ("3", -1, True, 1.5, [3], 2**31 + 1):
        assert index_of({"type": "bay", "index": other}, bay) is None


def test_ranking_ignores_the_index(engine):
    labels = [plate(("p", "well", "a")), plate(("p", "well[3]", "a")), plate(("p", "well", "a", 4))]
    labels = [label | {"id": str(at)} for at, label in enumerate(labels)]
    engine.add(labels)
    assert list(engine.export()) == labels
    for query in ("(Plate) -[well]-> (Clone)", plate(("p", "well[9]", "a"))):
        answer = engine.search(query, exact=True)
        assert len(answer) == 3 and len({result.weight for result in answer}) == 1


def test_extend_admits_the_relation_without_its_index(engine):
    label = plate(("p", "lane[1]", "a"), ("p", "lane[2]", "b"))
    with pytest.raises(InputError, match="unknown relation 'lane'"):
        engine.add(label)
    assert engine.add(label, extend=True).new_relations == 1
    assert engine.ontology()["relations"][-1]["name"] == "lane"


def test_a_relation_with_brackets_in_its_name_is_meant_first(engine):
    engine.add(plate(("p", "bay[3]", "a"), ("p", "bay[3]", "b")), strict=True)
    assert not engine.search("(Plate) -[bay]-> ()", exact=True)


def test_an_edge_has_one_index(engine):
    engine.add(plate(("p", "well[3]", "a", 3), ("p", "well[4]", "b", "top left")))
    with pytest.raises(InputError, match=r"has the `index` 4 \(edge 1\)"):
        engine.add(plate(("p", "well[3]", "a", 4)))


def test_a_merge_keeps_the_index(engine):
    edges = [("slot[3]",), ("slot", 4), ("slot[5]", "left"), ("slot",), ("bay[3]",)]
    engine.add(plate(*(("p", name, "a", *index) for name, *index in edges)))
    merged = [{"name": name, "replaced_by": ["well"]} for name in ("slot", "bay[3]")]
    engine.update_ontology({"relations": merged}, major=True)
    well = Concept(RELATION, 2, "well")
    stored = engine.get("plate")["edges"]
    assert [index_of(edge, well) for edge in stored] == [3, 4, 5, None, None]
    assert {split_index(edge["type"])[0] for edge in stored} == {"well"}
    assert stored[2]["index"] == "left"


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ("p holds a, p well b, p well c", r"3 targets by 'holds', which allows 2 \(edge 3\)"),
        ("p well a, q well[1] a", r"2 sources by 'well', which allows 1 \(edge 2\)"),
        ("p slot[1] a, p slot[1] b", r"'slot\[1\]' leads from one vertex to two \(edge 2\)"),
        ("p well[1] a, p well[2] a, p holds a, p holds b, q holds a", None),
        ("p slot[1] a, p slot[1] a, q slot[1] b, p slot b, p slot c", None),
    ],
)
def test_strict(engine, edges, message):
    label = plate(*map(str.split, edges.split(",")))
    engine.add(label)
    if message:
        with pytest.raises(InputError, match=message):
            engine.add(label, strict=True)
    else:
        engine.add([label, label | {"id": "again"}], strict=True)


def test_a_vertex_with_no_type_is_outside_any_range():
    relations = Concept(RELATION, 1, "any"), Concept(RELATION, 2, "well", range=(1,))
    schema = Schema(Version(1, 1, 0), [Concept(TYPE, 1, "Clone"), *relations])
    check_edges(schema, [0, 1], [(0, 0, 1), (0, 1, 2)], [None, None])
    with pytest.raises(InputError, match="no type is outside the range of 'well'") as raised:
        check_edges(schema, [0, 1], [(0, 0, 1), (1, 0, 2)], [None, None])
    assert raised.value.part == ("edges", 1, "type")


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=3, max_size=3),
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 3)), max_size=8),
)
def test_cardinalities_against_counting(bounds, edges):
    """Relation 3 is below 2, which is below 1."""
    relations = [
        Concept(RELATION, n, f"r{n}", parents=(n - 1,)[: n - 1], max_targets=out, max_sources=into)
        for n, (out, into) in enumerate(bounds, 1)
    ]

    def is_legal(some):
        others = defaultdict(set)
        for source, target, number in some:
            for above in range(number):
                others[above, 0, source].add(target)
                others[above, 1, target].add(source)
        return all(len(ends) <= (bounds[r][side] or 9) for (r, side, _), ends in others.items())

    expected = next((at for at in range(len(edges)) if not is_legal(edges[: at + 1])), None)
    try:
        check_edges(Schema(Version(1, 1, 0), relations), [0] * 4, edges, [None] * len(edges))
    except InputError as error:
        assert error.part[1] == expected
    else:
        assert expected is None
