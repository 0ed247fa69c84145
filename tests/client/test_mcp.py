"""`keynet mcp`, through the SDK's own client. The library's answers are the reference."""

import asyncio
import json
import os
import sys

import pytest
from processes import KEYNET

import keynet
from keynet.client.cli.mcp import mcp as command
from keynet.limits import MAX_TOOL_CHARS

READERS = ["schema", "look_up", "search", "match", "get"]


def remedy(label_id, plant, ailment, year):
    vertices = [{"id": "p", "instance": plant}, {"id": "a", "instance": ailment}]
    vertices += [{"id": "y", "type": "Year", "value": year}]
    edges = [{"source": "p", "type": "treats", "target": "a"}]
    return {"id": label_id, "title": f"On {plant}", "vertices": vertices, "edges": edges}


@pytest.fixture
def sdk():
    return pytest.importorskip("mcp")


@pytest.fixture
def garden(engine):
    engine.add([remedy("a", "potato", "wart", 1990), remedy("b", "tomato", "bunion", 2010)])
    engine.add(remedy("c", "sage", "wart", 2020))
    return engine


@pytest.fixture
def ask(sdk, garden):
    """Calls a tool, and gives its JSON, or else the text of its error."""
    from keynet.client.mcp import AgentServer

    async def call(tool, may_write, arguments):
        async with sdk.Client(AgentServer(garden, may_write=may_write)) as client:
            result = await client.call_tool(tool, arguments)
        (content,) = result.content
        assert len(content.text) <= MAX_TOOL_CHARS
        if result.is_error:
            return content.text
        assert json.loads(content.text) == result.structured_content
        return result.structured_content

    return lambda tool, may_write=False, **given: asyncio.run(call(tool, may_write, given))


def ids(answer):
    return [each["id"] for each in answer["results"]]


@pytest.mark.parametrize("flags", [[], ["--write"]])
def test_the_command_serves_its_tools_on_standard_streams(sdk, garden, directory, flags):
    async def converse():
        arguments = ["mcp", str(directory), *flags]
        server = sdk.StdioServerParameters(command=str(KEYNET), args=arguments, env={**os.environ})
        async with sdk.Client(server) as client:
            return (await client.list_tools()).tools, await client.call_tool("get", {"id": "a"})

    tools, label = asyncio.run(converse())
    assert [each.name for each in tools] == READERS + ["add", "remove"] * bool(flags)
    assert [each.name for each in tools if each.annotations.read_only_hint] == READERS
    for tool in tools:
        assert tool.description
        assert all(each["description"] for each in tool.input_schema["properties"].values())
    assert label.structured_content["vertices"][0]["name"] == "potato"


def test_without_the_extra_the_error_names_it(monkeypatch, directory):
    for name in [each for each in sys.modules if each.startswith("keynet.client.mcp")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "mcp.server", None)
    with pytest.raises(keynet.KeynetError, match=r"pip install '\.\[mcp\]'"):
        command(str(directory))


def test_the_schema_leads_to_queries_that_work(ask):
    schema = ask("schema")
    assert schema["labels"] == 3 and schema["types"]["Herb"] == {"parents": ["Plant", "Food"]}
    assert schema["relations"]["treats"]["range"] == ["Ailment"]
    for example in schema["example_labels"]:
        assert ids(ask("search", query=example["graph"], exact=True)) == [example["id"]]
    assert list(ask("schema", containing="her")["types"]) == ["Herb"]


def test_names_are_looked_up_with_their_neighbours(ask):
    found = ask("look_up", name="potato")
    assert found["concepts"][0]["parents"] == ["nightshade (G:1)"]
    assert [each["id"] for each in found["similar"]] == ["G:4"]
    assert ask("look_up", name="tomatoe")["similar"][0]["name"] == "tomato"
    assert "nothing called 'qqq'" in ask("look_up", name="qqq")


def test_search_gives_what_the_library_does(ask, garden):
    query = "(Plant) -[treats]-> (wart)"
    assert ask("search", query=query) == garden.search(query).to_json()
    words = ask("search", query="spuds that treat warts", explain=True)
    assert "-[treats]->" in words["read_as"] and ids(words)[0] == "a"
    assert 0 < len(words["results"][0]["explanation"]) <= 5


def test_search_narrows_counts_sorts_and_pages(ask):
    assert ids(ask("search", query="(wart)", filter=["(Year: 2000..)"])) == ["c", "b"]
    assert ids(ask("search", query="(Plant)", exclude=["nightshade"])) == ["c"]
    assert ids(ask("search", filter=["(tomato) or (sage)"], sort="-Year")) == ["c", "b"]
    page = ask("search", query="", sort="Year", offset=1, top=1, total=True)
    assert (ids(page), page["total"]) == (["b"], 3)
    (ailments,) = ask("search", facets=["Ailment"])["facets"]
    wart = ailments["children"][0]
    assert (wart["name"], wart["count"]) == ("wart", 2)
    assert ids(ask("search", filter=[wart["filter"]])) == ["a", "c"]


def test_match_gives_a_table_and_says_if_there_is_more(ask):
    pattern = "(?p) -[treats]-> (?a) return ?a, ?n = count(?p) order by ?n desc"
    table = ask("match", pattern=pattern)
    assert (table["columns"], table["rows"]) == (["a", "n"], [["G:8", 2], ["G:7", 1]])
    assert table["names"] == {"G:8": "wart", "G:7": "bunion"}
    assert table["complete"] and not table["more_rows"]
    first = ask("match", pattern=pattern, limit=1)
    assert first["rows"] == [["G:8", 2]] and first["more_rows"] and first["complete"]
    assert ask("match", pattern="(sage) -[treats]-> (?a)", each=True)["rows"] == [["c", "G:8"]]


@pytest.mark.parametrize(
    ("tool", "arguments", "parts"),
    [
        ("search", {"query": "(Plant) -[treets]-> ()"}, ["mean treats?", "`schema`", "any vertex"]),
        ("search", {"query": "(Plant) -> (wart)"}, ["-[treats]->"]),
        ("search", {"query": "(Plant) -[qqq]-> ()"}, ["The `schema` tool lists the relations"]),
        ("search", {"query": "(sage)", "filters": ["(wart)"]}, ["no argument 'filters'", "exact"]),
        ("search", {"query": "(sage)", "top": 10_000}, ["top", "50"]),
        ("search", {}, ["no query", "`filter`"]),
        ("match", {"pattern": "SELECT ?x"}, ["order by"]),
        ("get", {"id": "nowhere"}, ["no label has the id 'nowhere'"]),
        ("remove", {"ids": ["a"]}, ["Unknown tool"]),
    ],
)
def test_errors_say_how_to_do_better(ask, tool, arguments, parts):
    error = ask(tool, **arguments)
    assert [each for each in parts if each not in error] == [], error


def test_what_is_too_long_is_cut_and_marked(ask, garden):
    years = [{"type": "Year", "value": each} for each in range(3000)]
    garden.add({"id": "long", "text": "word " * 100_000, "vertices": years})
    label = ask("get", id="long")
    assert label["truncated"] and label["text"].endswith("…")
    *shown, rest = label["vertices"]
    assert shown == years[: len(shown)] and rest == f"… {3000 - len(shown)} more"
    garden.update_ontology({"types": [f"Kind {each}" for each in range(3000)]})
    assert ask("schema")["more_types"].startswith("2907 more")


def test_writing_takes_labels_and_never_a_path(ask, garden, tmp_path):
    new = {"id": "d", "vertices": [{"type": "Drink"}]}
    assert "`extend` admits new types" in ask("add", True, labels=[new])
    assert ask("add", True, labels=[new], extend=True)["added"] == 1
    (path := tmp_path / "labels.jsonl").write_text(json.dumps(new | {"id": "e"}))
    assert "dictionary" in ask("add", True, labels=[str(path)])
    assert ask("remove", True, ids=["a"]) == {"removed": 1}
    assert [each["id"] for each in garden.export()] == ["b", "c", "d"]


def test_match_gives_null_and_paths(ask):
    found = ask("match", pattern="?p = (sage) -[treats]-> (?a) return ?p, ?a.treats")
    assert found["rows"] == [["(G:6) -[treats]-> (G:8)", None]]
