"""A higher engine, and real lower ones on loopback."""

import asyncio
from contextlib import ExitStack

import pytest
from processes import json_lines, run, serve, write_lines

import keynet
from keynet.client.federation import summary
from keynet.limits import MAX_LABEL_EDGES, MAX_LABEL_VERTICES

HERBS = {
    "types": ["Plant", {"name": "Herb", "parents": ["Plant"]}, "Drink"],
    "relations": ["affects", {"name": "flavours", "parents": ["affects"]}],
    "instances": [
        {"id": "H:0", "name": "labiate", "type": "Herb"},
        {"id": "H:1", "name": "mint", "type": "Herb", "parents": ["H:0"]},
    ],
}


def label(key, kind, instance, relation, other):
    return {
        "id": key,
        "vertices": [{"id": "a", "type": kind, "instance": instance}, {"id": "b", "type": other}],
        "edges": [{"source": "a", "type": relation, "target": "b"}],
    }


LABELS = {
    "herbs": [
        label("tea", "Herb", "H:1", "flavours", "Drink"),
        label("ouzo", "Herb", "anise", "flavours", "Drink"),
    ],
    "stars": [
        label("sun", "Star", "Sol", "warms", "Planet"),
        label("toast", "Star", "anise", "names", "Drink"),
    ],
}


@pytest.fixture(scope="module")
def lower(tmp_path_factory):
    addresses = {}
    with ExitStack() as stack:
        for name, labels in LABELS.items():
            directory = tmp_path_factory.mktemp("lower") / name
            with keynet.init(directory, HERBS if name == "herbs" else ()) as engine:
                engine.add(labels, extend=True)
            addresses[name] = stack.enter_context(serve(directory, 1)).address
        yield addresses


@pytest.fixture
def higher(tmp_path, lower):
    with keynet.init(tmp_path / "higher") as engine:
        for name, address in lower.items():
            assert engine.federate(address, id=name).added == 1
        yield engine


@pytest.mark.parametrize("kept", ["(Star: Sol)", "Sol", {"vertices": [{"type": "Planet"}]}])
def test_without_a_query_the_first_filter_chooses_the_engines(higher, kept):
    answer = higher.search(filter=kept, engines=1)
    assert (answer.asked, [each.id for each in answer]) == (("stars",), ["sun"])


def test_federated_engines_page_and_filter_but_do_not_sort_or_count(higher):
    whole = higher.search("(anise)", engines=2, filter="(Drink)")
    assert {each.id for each in whole} == {"ouzo", "toast", "tea"}
    assert higher.search("(anise)", engines=2, filter="(Drink)", offset=1).results == whole[1:]
    with pytest.raises(keynet.InputError, match="cannot sort or count"):
        higher.search("(anise)", engines=2, total=True)


@pytest.mark.parametrize(
    ("query", "engine", "best"),
    [
        ("(mint)", "herbs", "tea"),
        ("(labiate) -[affects]-> ()", "herbs", "tea"),
        ("(Plant)", "herbs", "tea"),
        ("(Star) -[warms]-> ()", "stars", "sun"),
    ],
)
def test_the_best_engine_is_asked(higher, query, engine, best):
    answer = higher.search(query, engines=1)
    assert (answer.asked, answer.sources[0], answer[0].id) == ((engine,), engine, best)
    assert answer.complete
    assert not answer.notices


def test_answers_are_merged_and_refusals_named(higher):
    answer = higher.search("(anise)", engines=2, exact=True, explain=True)
    assert {r.id: s for r, s in zip(answer, answer.sources, strict=True)} == {
        "ouzo": "herbs",
        "toast": "stars",
    }
    assert answer[0].weight >= answer[1].weight
    assert answer[0].explanation
    answer = higher.search("(Sol)", engines=2)
    assert answer.complete
    assert "'herbs' refused" in answer.notices[0].replace('"', "'")
    good, unknown, bad = higher.search_many(["(Sol)", "(nonesuch)", {"vertices": 1}], engines=1)
    assert good[0].id == "sun"
    assert isinstance(unknown, keynet.InputError)
    assert isinstance(bad, keynet.InputError)


@pytest.mark.parametrize(
    "query", ["(Sol)", "(Star: Sol) -[warms]-> ()", label("q", "Star", "Sol", "warms", "Planet")]
)
def test_an_instance_that_no_summary_holds_is_found(tmp_path, lower, query):
    with keynet.init(tmp_path / "higher") as higher:
        for name, address in lower.items():
            higher.federate(address, id=name, summary={"vertices": [{"type": "Drink"}]})
        answer = higher.search(query, engines=1)
    assert answer[0].id == "sun"
    assert "no summary holds" in answer.notices[0]


def test_only_marked_labels_are_followed_and_only_on_request(higher, lower):
    assert type(higher.search("(mint)")) is keynet.Answer
    assert higher.search("(mint)")[0].url == lower["herbs"]
    assert higher.federate(lower["herbs"], id="herbs").replaced == 1
    assert higher.status()["ontology"]["major"] == 1
    higher.remove("stars")
    assert higher.search("(Drink)", engines=5).asked == ("herbs",)
    higher.add(LABELS["stars"][0] | {"url": lower["stars"]})
    assert higher.search("(Drink)", engines=5).asked == ("herbs",)
    higher.remove("herbs")
    with pytest.raises(keynet.InputError, match="no engine is registered"):
        higher.search("(Sol)", engines=1)


def test_bad_input(higher, lower):
    for wrong in ([], LABELS["herbs"], {"vertices": 3}):
        with pytest.raises(keynet.InputError):
            higher.federate(lower["herbs"], summary=wrong)
    with pytest.raises(keynet.InputError, match="not an address"):
        higher.federate("herbs")
    with pytest.raises(keynet.InputError, match="engines is"):
        higher.search("(mint)", engines=0)


def test_commands_name_an_engine_that_is_gone(higher, tmp_path):
    target = tmp_path / "higher"
    keynet.init(tmp_path / "gone", HERBS).close()
    own = write_lines(tmp_path / "own.jsonl", [{"vertices": [{"instance": "mint"}]}])
    with serve(tmp_path / "gone", 1) as gone:
        run("federate", target, gone.address, "--id", "gone", "--summary", own)
    queries = write_lines(tmp_path / "queries.jsonl", [LABELS["herbs"][0]] * 2)
    lines = json_lines("search", target, "--queries", queries, "--engines", 2, "--json", status=3)
    assert [(each["complete"], each["missing"]) for each in lines] == [(False, ["gone"])] * 2
    assert lines[0]["results"][0]["engine"] == "herbs"
    assert "stars" in run("search", target, "(Sol)", "--engines", 1).stdout


def test_a_served_higher_engine_lends_its_key(tmp_path, monkeypatch):
    run("key", tmp_path / "key")
    key = (tmp_path / "key").read_text().strip()
    with keynet.init(tmp_path / "both", HERBS) as engine:
        engine.add(LABELS["herbs"])

    async def search(address):
        async with keynet.connect_async(address, key=key) as higher:
            await higher.federate(address, id="self")
            return await higher.search("(mint)", engines=1)

    monkeypatch.setenv("KEYNET_KEY", key)
    with serve(tmp_path / "both", 1) as server:
        monkeypatch.delenv("KEYNET_KEY")
        assert asyncio.run(search(server.address)).sources[0] == "self"


def test_a_summary_keeps_the_commonest_within_the_limits(monkeypatch):
    monkeypatch.setattr(summary, "_MOST_COUNTED", 12_000)
    names = ("mint" if at % 10 == 0 else f"herb {at}" for at in range(20_000))
    made = summary.summarise(label("x", "Herb", name, "flavours", "Drink") for name in names)
    assert len(made["vertices"]) == MAX_LABEL_VERTICES - 1
    assert len(made["edges"]) <= MAX_LABEL_EDGES
    common, rare = made["vertices"][2:4]
    assert common["instance"] == "mint"
    assert common["weight"] > rare["weight"]
