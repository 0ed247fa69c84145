import os

import pytest
import worlds
from processes import json_lines, run, write_lines
from worlds import chain

LABELS = [
    chain("a", "Plant=G:2", "cures", "Ailment", title="Potatoes", url="https://example.org/a"),
    chain("b", "Herb=G:6", title="[bold]Sage[/bold] \x1b[31m\x9b é"),
]


@pytest.fixture
def data(directory, engine):
    engine.add(LABELS)
    return directory


def test_a_whole_round(tmp_path):
    data, labels = tmp_path / "new", write_lines(tmp_path / "labels.jsonl", LABELS)
    run("init", data, "--ontology", write_lines(tmp_path / "o.json", [worlds.ONTOLOGY]))
    added = run("add", data, labels)
    assert (added.stdout, added.stderr) == ("", "Added 2 labels.\n")
    assert json_lines("export", data) == LABELS
    assert json_lines("get", data, "b") == LABELS[1:]
    assert run("get", data, "a", "--notation").stdout == "(Plant: G:2) -[cures]-> (Ailment)\n"
    run("remove", data, "a")
    assert json_lines("status", data, "--json")[0]["labels"] == 1
    assert "garden, version 1.0: 7 types" in run("status", data).stdout


def test_json_output_has_the_fixed_shape(data):
    (line,) = json_lines("search", data, "(Organism) -[affects]-> ()", "--json", "--exact")
    assert 0 < line["results"][0].pop("weight") <= 1
    result = {"id": "a", "title": "Potatoes", "url": "https://example.org/a"}
    assert line == {"query": "(Organism) -[affects]-> ()", "complete": True, "results": [result]}


def test_a_bad_query_in_a_file_is_named_and_the_rest_are_answered(data, tmp_path):
    queries = [chain("q1", "Herb", relevant=["b"]), chain("q2", "Hreb"), {"vertices": [{}]}]
    path = write_lines(tmp_path / "queries.jsonl", queries)
    done = run("search", data, "--queries", path, "--json", status=1)
    assert [line[:14] for line in done.stdout.splitlines()] == ['{"query": "q1"', '{"query": 3, "']
    assert "queries.jsonl, line 2: unknown type 'Hreb'" in done.stderr


def test_a_bad_line_is_reported_and_nothing_is_registered(data, tmp_path):
    good = write_lines(tmp_path / "good.jsonl", [chain("c", "Plant=X:1")])
    bad = tmp_path / "bad.jsonl"
    bad.write_text(good.read_text() + "\n{oops\n")
    assert "bad.jsonl, line 3" in run("add", data, good, bad, status=1).stderr
    assert json_lines("export", data) == LABELS


@pytest.mark.parametrize("flags", [[], ["--explain"], ["--json"]])
def test_users_text_stays_text_in_any_locale(data, flags):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    shown = run("search", data, "(sage)", *flags, env=ascii_only).stdout
    assert "[bold]Sage[/bold]" in shown
    assert "é" in shown
    assert not {"\x1b", "\x9b"} & set(shown)


@pytest.mark.parametrize(
    "arguments",
    [
        ["search"],
        ["search", "(Plant)", "--top", "0"],
        ["add", "x", "--extend", "--strict"],
        ["get"],
    ],
)
def test_bad_usage_is_status_2(data, arguments):
    assert not run(arguments[0], data, *arguments[1:], status=2).stdout


def test_the_ontology_is_shown_looked_up_and_exported(data, tmp_path):
    assert "treats      affects  Organism  Ailment" in run("ontology", data).stdout
    shown = run("ontology", data, "SPUD").stdout
    assert shown.startswith("potato (G:2): instance of Plant")
    assert "nightshade (G:1)" in shown
    assert "new potato (G:4)" in shown
    assert "Did you mean" in run("ontology", data, "potatoe", status=1).stderr

    (native,) = json_lines("ontology", data, "--json")
    run("init", tmp_path / "copy", "--ontology", write_lines(tmp_path / "o.json", [native]))
    assert json_lines("ontology", tmp_path / "copy", "--json")[0] | {"id": native["id"]} == native


def test_a_major_version_is_shown_and_made_only_when_asked_for(data, tmp_path):
    release = tmp_path / "garden.obo"
    release.write_text("[Term]\nid: G:6\nname: sage\nis_obsolete: true\nreplaced_by: G:2\n")
    refused = run("ontology", data, "--update", release, status=1)
    assert refused.stdout.splitlines()[2].split() == ["merged", "G:6", "sage", "G:2", "1"]
    assert "--major" in refused.stderr
    assert "version 2.0" in run("ontology", data, "--update", release, "--major").stderr
    assert json_lines("get", data, "b")[0]["vertices"][0]["instance"] == "G:2"


def test_a_file_of_queries_may_hold_the_notation(data, tmp_path):
    (tmp_path / "queries.txt").write_text("# mine\n(sage)\n\n(potato) -[cures]-> ()\n")
    lines = json_lines("search", data, "--queries", tmp_path / "queries.txt", "--json")
    assert [(line["query"], line["results"][0]["id"]) for line in lines] == [(2, "b"), (4, "a")]
