"""NumPy's values and networkx's graphs, where Python's own values and JSON forms go."""

import networkx
import numpy as np
import pytest

import keynet


@pytest.fixture(params=["embedded", "served"])
def empty(request, tmp_path):
    if request.param == "embedded":
        opened = keynet.init(tmp_path)
    else:
        opened = keynet.connect(request.getfixturevalue("address"))
    with opened:
        yield opened


def form(whole, real, flag, text, day):
    vertices = [
        {"id": whole(1), "type": text("Herb"), "instance": text("mint"), "weight": real(0.3)},
        {"id": "y", "type": "Year", "value": whole(1971), "absent": flag(False)},
        {"id": "m", "type": "Mass", "value": real(0.1)},
        {"id": "d", "type": "Day", "value": day("2020-02-29")},
    ]
    edges = [{"source": whole(1), "type": "sown", "target": "y"}]
    return {"id": whole(7), "vertices": vertices, "edges": edges}


PLAIN = form(int, float, bool, str, str)
NUMPY = form(np.int64, np.float32, np.bool_, np.str_, np.datetime64)


def test_numpy_values_mean_what_python_values_do(empty):
    empty.add(NUMPY | {"seen": np.arange(2)}, extend=np.True_)
    assert empty.get(np.int64(7)) == PLAIN | {"seen": [0, 1]}
    expected = empty.search(PLAIN, top=3, exact=True, broaden=0.3)
    options = {"top": np.int64(3), "exact": np.True_, "broaden": np.float32(0.3)}
    assert len(expected) == 1 and empty.search(NUMPY, **options) == expected
    assert list(empty.search_many([NUMPY], threads=np.int8(2), **options)) == [expected]
    assert empty.resolve(NUMPY) == empty.resolve(PLAIN)
    bound = {"bind": {"y": np.int32(1971)}, "limit": np.uint8(5), "each": np.False_}
    assert [each["h"] for each in empty.match("(?h) -[sown]-> (?y)", **bound)] == ["mint"]
    assert len(empty.complete("mi", limit=np.int64(1)).completions) == 1
    edge = {"source": np.int64(1), "target": np.int64(2), "weight": np.float32(0.1)}
    empty.add_graph("roads", {"edges": [edge]})
    assert empty.route("roads", np.int64(1), np.int64(2)).cost == 0.1


@pytest.mark.parametrize("top", [np.int64(0), np.float64(2.5), np.True_, np.arange(2)])
def test_a_bad_numpy_option_is_refused(engine, top):
    with pytest.raises(keynet.InputError, match="top is"):
        engine.search("(Plant)", top=top)


def test_an_untyped_graph_is_added_with_extend(empty):
    club = networkx.karate_club_graph()
    with pytest.raises(keynet.InputError, match="extend"):
        empty.add(club)
    assert empty.add(club, extend=True).new_instances == len(club)
    stored = empty.get(club.name)
    assert {each["type"] for each in stored["vertices"]} == {"Thing"}
    assert len(stored["edges"]) == 2 * club.number_of_edges()
    assert [each.id for each in empty.search(club.subgraph([0, 1, 2]), exact=True)] == [club.name]
