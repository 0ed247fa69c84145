import pytest
from hypothesis import given
from hypothesis import strategies as st

from keynet.errors import InputError
from keynet.ontology.readers import from_native


def garden(*instances):
    return {"types": ["Plant"], "instances": [{"type": "Plant", **item} for item in instances]}


def test_references_take_the_declared_spelling_and_empty_keys_go():
    document = from_native(
        {
            "name": "garden",
            "major": 3,
            "types": [
                {"name": "Living Thing", "number": 1},
                {"name": "Herb", "parents": "living_thing"},
            ],
            "relations": [{"name": "eats", "domain": "LIVINGTHING", "range": [], "parents": None}],
            "instances": [
                {
                    "id": "G:1",
                    "name": "mint",
                    "type": "herb",
                    "alt_ids": ["G:9"],
                    "obsolete": False,
                },
                {"id": 2, "parents": ["g:9"], "related": {"G_1": 1}, "synonyms": ["a b", "A_B"]},
            ],
        }
    )
    assert document.to_native() == {
        "name": "garden",
        "types": [{"name": "Living Thing"}, {"name": "Herb", "parents": ["Living Thing"]}],
        "relations": [{"name": "eats", "domain": ["Living Thing"]}],
        "instances": [
            {"id": "G:1", "name": "mint", "type": "Herb", "alt_ids": ["G:9"]},
            {
                "id": "2",
                "name": "2",
                "type": "Herb",
                "parents": ["G:1"],
                "synonyms": ["a b"],
                "related": {"G:1": 1.0},
            },
        ],
    }
    assert from_native(document.to_native()) == document


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([], "not an ontology"),
        ({"name": "x", "typse": []}, "not an ontology"),
        ({"types": {"A": 1}}, '"types" is not a list'),
        ({"types": [{"parents": []}]}, 'type number 1: it has no "name"'),
        ({"types": ["_"]}, "blank"),
        ({"types": ["x" * 2001]}, "over 2,000 characters"),
        ({"types": ["A b", "a_B"]}, "declared twice, first as 'A b'"),
        ({"types": ["Plant", {"name": "Herb", "parents": ["Plnat"]}]}, "Did you mean 'Plant'"),
        ({"types": [{"name": "A", "parents": "B"}, {"name": "B", "parents": "A"}]}, "B -> A -> B"),
        ({"types": [{"name": "A", "obsolete": "no"}]}, "true or false"),
        ({"relations": [{"name": "r", "range": "Gone"}]}, "range 'Gone', which is not declared"),
        ({"instances": [{"id": "a"}]}, "has no type"),
        ({"instances": [{"id": "a", "type": "Gone"}]}, "type 'Gone', which is not declared"),
        (garden({"id": "a", "related": {"b": 0.5}}), "related instance 'b'"),
        (garden({"id": "a", "related": {"a": 0}}), "weight of 'a' is 0"),
        (garden({"id": "a", "related": ["a"]}), "not a mapping"),
        (garden({"id": "a", "synonyms": [["x"]]}), "not text"),
        (garden({"id": "G:1", "name": "mint"}, {"id": "b", "parents": "mint"}), "mean 'G:1'"),
        (garden({"id": "a"}, {"id": "b", "alt_ids": ["a"]}), "belongs to 'a'"),
    ],
)
def test_a_fault_is_named(data, words):
    with pytest.raises(InputError) as caught:
        from_native(data, "mine")
    assert words in str(caught.value)
    assert caught.value.source == "mine"


def test_an_addition_may_refer_to_what_is_known():
    known = {("type", "Plant"), ("instance", "G:1")}
    data = {"instances": [{"id": "G:2", "name": "mint", "type": "Plant", "parents": ["G:1"]}]}
    document = from_native(data, known=lambda *pair: pair in known)
    assert (document.types, document.instances) == ([], data["instances"])


def test_an_obsolete_entry_that_is_a_live_ones_alternative_id_becomes_that():
    data = garden(
        {"id": "old", "obsolete": True, "alt_ids": ["older"]},
        {"id": "new", "alt_ids": ["old"]},
        {"id": "gone", "obsolete": True, "replaced_by": "old"},
    )
    new, gone = from_native(data).instances
    assert (new["alt_ids"], "obsolete" in new) == (["old", "older"], False)
    assert (gone["obsolete"], gone["replaced_by"]) == (True, ["new"])


def test_a_deep_chain_loads_and_a_long_cycle_is_told_briefly():
    chain = [{"id": f"n{i}", "parents": [f"n{i + 1}"]} for i in range(100_000)]
    data = {"types": ["T"], "instances": [*chain, {"id": "n100000", "type": "T"}]}
    assert from_native(data).instances[0]["type"] == "T"
    chain[5_000]["parents"] = ["n0"]
    with pytest.raises(InputError, match="own ancestor") as caught:
        from_native({"instances": chain[:5_001]})
    assert len(str(caught.value)) < 200


WORDS = st.sampled_from(["a", "A", "b", "c", "x:1", "X_1"])
VALUES = WORDS | st.lists(WORDS, max_size=2) | st.sampled_from([None, True, 0.5, {"a": 0.5}])
KEYS = st.sampled_from(["parents", "alt_ids", "obsolete", "replaced_by", "related", "domain"])
ENTRIES = st.lists(
    st.builds(
        lambda key, rest: {"id": key, "name": key, "type": "a", **rest},
        WORDS,
        st.dictionaries(KEYS, VALUES, max_size=2),
    ),
    max_size=3,
)


@given(ENTRIES, ENTRIES, ENTRIES)
def test_any_data_is_refused_or_gives_a_document_that_reads_back(types, relations, instances):
    try:
        document = from_native({"types": types, "relations": relations, "instances": instances})
    except InputError:
        return
    assert from_native(document.to_native()) == document
