"""The API answers as the library does."""

import csv
import io
import json
import random
from dataclasses import asdict
from urllib.parse import quote

import pytest
import requests
import worlds
from prometheus_client.parser import text_string_to_metric_families

PAIRS = "(?a Plant) -[?r]-> (?b)"
ENDLESS = "(?a), (?b), (?c), (?d)"


def plain(answer):
    return [
        result._asdict() | {"explanation": [asdict(each) for each in result.explanation]}
        for result in answer
    ]


def test_narrowed_searches(api, garden):
    rng = random.Random(2)
    filters = ["(Plant)", "potato or sage", "(Ailment) or (Herb)", {"vertices": [{"type": "Year"}]}]
    for _ in range(20):
        query = rng.choice([None, worlds.query(rng)])
        options = {
            "filter": rng.sample(filters, 2),
            "exclude": "(wart)",
            "offset": rng.randrange(9),
        }
        options |= {"sort": rng.choice([None, "-Year"]), "facet_size": 3}
        options |= {"facets": rng.choice([True, ["Year", "treats", "Plant: G:1"]])}
        expected = json.loads(json.dumps(garden.search(query, **options).to_json()))
        found = api.ask("search", query=query, labels=True, **options)
        for key in ("total", "whole", "facets", "faceted"):
            assert found[key] == expected[key]
        assert [each["label"]["id"] for each in found["results"]] == [
            each["id"] for each in expected["results"]
        ]


def test_a_link_repeats_its_filters(api):
    options = {"filter": ["(Plant)", "bunion"], "exclude": ["(Herb)"], "facets": ["Year", "Plant"]}
    found = api.read("search", **options)
    assert found == api.ask("search", **options)
    assert 0 < found["total"] < api.read("search", filter="(Plant)", total="true")["total"]
    for facet in found["facets"][0]["children"]:
        kept = api.ask("search", **options | {"filter": [*options["filter"], facet["filter"]]})
        assert kept["total"] == facet["count"]
    refusal = api.ask("search", status=400, filter="(potatoe)")["error"]
    assert refusal["message"].startswith("filter: ")


def test_the_description_has_every_field_of_a_counted_answer(api):
    schemas = api.read("openapi.json")["components"]["schemas"]
    found = api.ask("search", facets=True)
    assert found.keys() == schemas["Answer"]["properties"].keys()
    assert found["facets"][0].keys() == schemas["Facet"]["properties"].keys()


def test_searches(api, garden):
    rng = random.Random(1)
    for _ in range(40):
        query = worlds.query(rng)
        options = {"top": rng.randint(1, 20), "exact": rng.random() < 0.3, "explain": True}
        options |= {"broaden": rng.choice([0, 0.2, 1]), "slope": rng.choice([0.35, 1])}
        expected = garden.search(query, **options)
        found = api.ask("search", query=query, labels=True, **options)
        for result in found["results"]:
            label, matched = result.pop("label"), result.pop("matched")
            assert label["id"] == result["id"]
            assert all("type" in each for each in label["vertices"])
            assert all("name" in each for each in label["vertices"] if "instance" in each)
            assert matched["vertices"] or not options["exact"]
        assert found["results"] == plain(expected)
        assert (found["complete"], set(found["notices"])) == (True, set(expected.notices))


def test_every_way_of_asking(api, garden):
    text = "(potato) -[treats]-> (bunion)"
    expected = plain(garden.search(text))
    assert api.ask("search", query=text)["results"] == expected
    assert api.read("search", q=text)["results"] == expected
    words = "Spud treats bunoin quickly"
    by_words = plain(garden.search({"words": words}))
    assert by_words[0]["id"] == expected[0]["id"]
    for found in (api.ask("search", words=words), api.read("search", q=words)):
        assert (found["results"], found["notices"]) == (by_words, ["'bunoin' is read as 'bunion'"])
    assert api.ask("search", like="remedy-1")["results"] == plain(garden.similar("remedy-1"))
    api.ask("search", like="nothing", status=404)
    api.ask("search", status=400)
    api.ask("search", query=text, words="sage", status=400)


@pytest.mark.parametrize(
    ("text", "line", "blamed"),
    [
        ("(Plant) -[treats]-> (Ailment: bunyon)", None, "bunyon"),
        ("(sage),\n(sage) -[curez]-> ()", 2, "curez"),
        ("(sage), " * 30 + "(Herb: Plant: x)", None, ":"),
    ],
)
def test_an_error_says_where_it_is(api, text, line, blamed):
    error = api.ask("parse", text=text, status=400)["error"]
    assert error.get("line") == line
    assert error["position"] == {"start": (at := text.rindex(blamed)), "end": at + len(blamed)}


@pytest.mark.parametrize(
    "text",
    [
        "(S)-nothing, sage",
        "(1) The patient has warts",
        "not (yet) a wart",
        "{spud} treats bunions",
        '"new potato", {sage}',
        "-(wart), sage",
    ],
)
def test_what_is_plain_words(api, text):
    assert api.ask("parse", text=text)["words"]


@pytest.mark.parametrize(
    "text",
    [
        " (sage)",
        "not (wart), (sage)",
        '{tea}, not "a (b)", (sage)',
        "(sage) -[treats]-> not (wart)",
    ],
)
def test_what_is_notation(api, text):
    assert not api.ask("parse", text=text)["words"]


def test_texts_are_tagged_read_and_searched(api, garden):
    text = "🥔 A spud for a bunion, but no warts."
    found = api.ask("tag", texts=[text, ""])["results"]
    assert [(text[c["start"] : c["end"]], c["id"], c["absent"]) for c in found[0]["concepts"]] == [
        ("spud", "G:2", False),
        ("bunion", "G:7", False),
        ("warts", "G:8", True),
    ]
    assert found[1] == {"concepts": []}
    (below,) = api.ask("tag", texts=[text], under=["nightshade"])["results"]
    assert below["concepts"] == found[0]["concepts"][:1]
    api.ask("tag", texts=[text], under="nothing", status=400)
    readings = api.ask("parse", text=text)["readings"]
    assert [each["id"] for each in readings if each["absent"]] == ["G:8"]

    api.put("/api/labels/note", json={"text": text}, status=201)
    returned = [api.read("labels/note"), api.read("labels/note", named="true")]
    returned.append(api.ask("search", words="{spuds}", labels=True)["results"][0]["label"])
    returned.append(api.read("labels", after=garden.export_json(0, 300).after)["labels"][-1])
    assert returned == [{"id": "note", "text": text, "vertices": []}] * 4
    api.put("/api/labels/note?tag=true&under=G:1", json={"text": text})
    assert [each["found"] for each in garden.get("note")["vertices"]] == ["spud"]
    api.post("/api/labels?under=G:1", json=[{"id": "note", "text": text}], status=400)
    api.post("/api/labels?tag=true", json=[{"id": "note", "text": text}])
    assert [each["found"] for each in garden.get("note")["vertices"]] == ["spud", "bunion"]
    (result,) = api.ask("search", words="{spuds}", labels=True)["results"]
    assert result["snippet"] == {"text": text, "marks": [[4, 8]]}
    api.ask("search", words="a" * 20_001, status=400)
    garden.remove("note")


def test_matches(api, garden):
    expected = [list(each.values()) for each in garden.match(PAIRS)]
    table = api.ask("match", pattern=PAIRS)
    assert (table["variables"], table["complete"]) == (["a", "r", "b"], True)
    rows = [[c["id"] if isinstance(c, dict) else c for c in row] for row in table["rows"]]
    assert rows == expected
    cells = [cell for row in table["rows"] for cell in row if isinstance(cell, dict)]
    assert {"id": "G:2", "kind": "instance", "name": "potato"} in cells
    assert all(c["id"].startswith(c["graph"] + "#") for c in cells if c["kind"] == "vertex")
    bound = api.read("match", pattern=PAIRS, bind=json.dumps({"a": "sage"}), limit=3)
    assert [row[0]["name"] for row in bound["rows"]] == ["sage"] * 3
    many = api.ask("match", pattern=ENDLESS, limit=9_000)
    assert len(many["rows"]) == 9_000

    download = api.get("/api/match", params={"pattern": PAIRS, "format": "csv"})
    assert "attachment" in download.headers["content-disposition"]
    lines = list(csv.reader(io.StringIO(download.text)))
    assert lines == [["a", "r", "b"], *([str(cell) for cell in row] for row in expected)]


def test_csv_with_names(api, garden):
    def lines(path, **asked):
        text = api.get(f"/api/{path}", params=asked | {"format": "csv", "names": "true"}).text
        return list(csv.reader(io.StringIO(text)))

    garden.add(worlds.chain("bare", "Herb", "treats", "Ailment=G:7", title="=Tea"))
    header, *rows = lines("match", pattern="(?a Herb) -[treats]-> (?b)")
    assert header == ["a", "a name", "b", "b name"]
    assert [row[1:] for row in rows if row[0].startswith("bare#")] == [["'=Tea", "G:7", "bunion"]]
    header, row = lines("edges", graph="bare")
    assert dict(zip(header, row, strict=True))["target name"] == "bunion"
    garden.remove("bare")


def test_an_incomplete_table_does_not_look_whole(api):
    table = api.ask("match", pattern=ENDLESS, timeout=0.02)
    assert not table["complete"] and "time limit" in table["notices"][0]
    asked = {"pattern": ENDLESS, "timeout": 0.02, "format": "csv"}
    came = bytearray()
    with pytest.raises(requests.exceptions.ChunkedEncodingError):
        for chunk in api.get("/api/match", params=asked, stream=True).iter_content(None):
            came += chunk
    assert came.splitlines()[-1].startswith(b"INCOMPLETE: stopped at the time limit")


def test_a_client_that_goes_away_releases_its_answer(api):
    """More go away than either the API or the matcher has room for."""
    for _ in range(66):
        api.get("/api/match", params={"pattern": ENDLESS, "format": "csv"}, stream=True).close()
    assert api.ask("match", pattern=ENDLESS, limit=5_000)["complete"]


def test_edges_routes_and_definitions(api, garden):
    rows = api.read("edges", source="a", graph="roads")["rows"]
    assert [[cell and cell["id"] for cell in row] for row in rows] == [
        list(edge.values()) for edge in garden.edges("a", graph="roads")
    ]
    assert rows[0][0] == {"id": "a", "kind": "vertex", "graph": "roads"}
    ends = {"graph": "roads", "source": "a", "target": "c"}
    route = api.read("route", **ends)
    assert (route["cost"], route["path"]) == (3, garden.route(**ends).path)
    assert api.ask("route", **ends | {"target": "d"})["cost"] is None
    assert api.read("graphs") == {"graphs": garden.graphs()}
    assert api.read("definitions") == {"definitions": garden.definitions()}


def test_templates_build(api, garden):
    row = {"id": "built", "plant": "tomato", "ailment": "wart"}
    assert api.ask("templates/remedy", rows=[row])["added"] == 1
    assert {"G:3", "G:8"} <= {each.get("instance") for each in garden.get("built")["vertices"]}
    assert "remedy" in api.ask("templates/remedi", rows=[row], status=404)["error"]["mend"]


@pytest.mark.parametrize("label_id", ["a/b//c/", "doi:10.1/x?y#z%2F", "é 漢\n", "/", "7"])
def test_a_label_by_its_id(api, garden, label_id):
    path = f"/api/labels/{quote(label_id, safe='')}"
    label = {"vertices": [{"id": "v", "instance": "G:6"}], "own": [1.5, None]}
    api.get(path, status=404)
    api.put(path, json=label, headers={"If-None-Match": "*"}, status=201)
    api.put(path, json=label | {"own": 0}, headers={"If-None-Match": "*"}, status=412)
    api.put(path, json=label | {"id": "another"}, status=400)
    assert api.get(path).json() == garden.get(label_id) == label | {"id": label_id}
    (vertex,) = api.get(path, params={"named": "true"}).json()["vertices"]
    assert vertex == {"id": "v", "instance": "G:6", "type": "Herb", "name": "sage"}
    read = {"If-Match": api.get(path).headers["ETag"]}
    assert api.put(path, json=label | {"own": 1}, headers=read).json()["replaced"] == 1
    api.put(path, json=label, headers=read, status=412)
    api.delete(path, headers=read, status=412)
    assert garden.get(label_id)["own"] == 1
    api.delete(path, headers={"If-Match": f'"other", {api.get(path).headers["ETag"]}'})
    api.put(path, json=label, headers={"If-Match": "*"}, status=412)
    api.delete(path, status=404)


def test_a_named_graph_is_not_deleted_as_a_label(api):
    api.delete("/api/labels/roads", status=404)


def test_labels_in_bulk(api, garden, tmp_path):
    labels = [worlds.chain(f"bulk-{n}", "Herb=G:6") for n in range(3)]
    new = worlds.chain("bulk-new", "Fungus")
    lines = {
        "data": "".join(json.dumps(each) + "\n" for each in [*labels, new, {"id": "empty"}]),
        "headers": {"Content-Type": "application/jsonl"},
    }
    error = api.post("/api/labels", **lines, status=400).json()["error"]
    assert (error["line"], error["further"][0]["line"]) == (4, 5)
    api.get("/api/labels/bulk-0", status=404)
    lines["data"] = json.dumps(labels) + json.dumps(new)
    assert api.post("/api/labels?extend=true", **lines).json()["new_types"] == 1
    assert api.post("/api/labels", json=labels).json()["replaced"] == 3
    api.post("/api/labels?strict=true", json=[worlds.chain("x", "Herb=dill")], status=400)

    (tmp_path / "labels.jsonl").write_text(json.dumps(labels[0]))
    api.post("/api/labels", json=[str(tmp_path / "labels.jsonl")], status=400)
    api.ask("templates/remedy", rows=[str(tmp_path / "labels.jsonl")], status=400)

    listed, after = [], 0
    while after is not None:
        page = api.read("labels", after=after, limit=101)
        listed, after = listed + page["labels"], page["next"]
    assert listed == list(garden.export())


def test_the_ontology(api, garden):
    assert api.read("ontology") == garden.ontology(instances=False)
    assert api.read("concepts", name="spud") == {"concepts": garden.look_up("spud")}
    api.get("/api/concepts?name=potatoe", status=404)
    first, second = api.read("complete", prefix="pota", type="Organism")["completions"]
    expected = {"kind": "instance", "id": "G:2", "name": "potato", "type": "Plant"}
    assert first == expected | {"matched": "potato", "text": "potato"}
    assert second["name"] == "new potato"


def test_status_and_metrics_count_searches(api):
    def timed():
        return sum(node["latency"]["counts"][-1] for node in api.read("status")["nodes"])

    before = timed()
    api.read("search", q="(sage)", labels="true")
    assert timed() == before + 1
    assert api.read("status")["may_write"]
    families = text_string_to_metric_families(api.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    assert sum(s.value for s in samples if s.name == "keynet_node_search_seconds_count") == timed()


def test_null_and_paths_are_cells(api):
    pattern = "?p = shortest (a) -[grows near+]-> (?c), ?c = c return ?p, ?c.treats, 2024-02-28 + 2"
    ((path, *others),) = api.ask("match", pattern=pattern, graph="roads", wait=False)["rows"]
    assert (path["kind"], path["id"]) == ("path", "(a) -[grows near]-> (c)")
    assert [step["kind"] for step in path["steps"]] == ["vertex", "relation", "vertex"]
    assert others == [None, "2024-03-01"]
