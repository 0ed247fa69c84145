import csv
import io
import re

import pytest
from facts import rows_as_labels
from processes import json_lines, run

import keynet

TEXTS = ["=1+1", "<script>alert(1)</script>", "javascript:alert(1)", "\x1b[2J", 'two\nlines, "q"']


@pytest.fixture
def shop(tmp_path):
    facts = [(f"Item:{n}", "note", text) for n, text in enumerate(TEXTS)]
    facts += [("Item:0", "price", -2.5), ("Item:0", "goes with", "Item:1")]
    with keynet.init(tmp_path / "shop") as engine:
        engine.add(rows_as_labels(*facts), extend=True)
    return tmp_path / "shop"


def test_text_stays_text_in_every_report(shop):
    notes = "match", shop, "(?item) -[note]-> (?note) order by ?item"
    assert [each["note"] for each in json_lines(*notes, "--json")] == TEXTS
    rows = list(csv.reader(io.StringIO(run(*notes, "--csv").stdout)))
    assert [note for _, note in rows] == ["note", "'=1+1", *TEXTS[1:]]
    assert run("match", shop, "() -[price]-> (?p)", "--csv").stdout.split() == ["p", "-2.5"]
    table = run(*notes).stdout
    assert "\x1b" not in table and len(table.splitlines()) == 6

    page = run(*notes, "--html").stdout
    assert "<script" not in page and "&lt;script" in page
    links, anchors = re.findall('href="(.*?)"', page), re.findall(' id="(.*?)"', page)
    assert set(links) == {f"#{each}" for each in anchors} and len(anchors) == 6
    served = run(*notes, "--links", "http://localhost:8000/").stdout
    assert 'href="http://localhost:8000/#/concept/Item%3A0"' in served


def test_plain_words_are_asked_for(shop):
    assert "--words" in run("search", shop, "Item:1", status=1).stderr
    assert "Item:1" in run("search", shop, "Item:1", "--words").stdout
    assert "address" in run("init", "keynet://localhost:1", cwd=shop, status=1).stderr


def test_statuses(shop, tmp_path):
    many = ", ".join(f"(?v{n})" for n in range(12))
    late = run("match", shop, many, "--timeout", "0.3", "--json", status=3)
    assert late.stdout.endswith("}\n") and "incomplete" in late.stderr
    assert run("match", shop, '?i.note = "none"').stderr.endswith("No match.\n")
    (tmp_path / "asked").write_text("(?i Item),\r\n(?i) -[nte]-> (?n)\r\n", encoding="utf-16")
    assert (
        "asked, line 2: unknown"
        in run("match", shop, "--file", tmp_path / "asked", status=1).stderr
    )
    run("match", shop, "(?i)", "--json", "--csv", status=2)
    run("match", shop, status=2)
    assert "no route" in run("route", shop, "Item:0", "Item:1", "Item:0", status=1).stderr


def test_graphs_definitions_and_updates(shop, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,cost\na,b,2\nb,c,3\na,c,9\n")
    run("add-graph", shop, "roads", tmp_path / "roads.csv")
    (route,) = json_lines("route", shop, "roads", "a", "c", "--json")
    assert (route["cost"], route["path"], route["algorithm"]) == (5, ["a", "b", "c"], "best-first")
    assert json_lines("edges", shop, "--in", "roads", "--target", "b", "--json") == [
        {"source": "a", "relation": "arc", "index": None, "target": "b"}
    ]
    run(
        "define", shop, "ends(?v) :- () -[arc]-> (?v), not (?v) -[arc]-> ()", "wont-work best-first"
    )
    assert json_lines("match", shop, "ends", "--json") == [{"v": "roads#c"}]
    assert "wont-work best-first" in run("route", shop, "roads", "a", "c", "--explain").stdout
    (tmp_path / "saved").write_text(run("definitions", shop).stdout)
    run("undefine", shop, "ends", "wont-work best-first")
    assert "Defined ends" in run("define", shop, tmp_path / "saved").stderr

    run("modify", shop, "ends(?v), (?u) -[arc]-> (?v)", "--remove", "(?u) -[arc]-> (?v)")
    assert json_lines("graphs", shop, "--json") == [{"name": "roads", "vertices": 3, "edges": 1}]
    assert json_lines("graphs", shop, "roads")[0]["edges"][0]["cost"] == 2
    (tmp_path / "roads.csv").write_text("from,to,cost\na,b,2\nb,c,-3\n")
    assert "line 3" in run("add-graph", shop, "roads", tmp_path / "roads.csv", status=1).stderr
    assert run("remove", shop, "roads", "Item:4").stderr == "Removed 1 label and 1 graph.\n"


def test_null_dates_and_paths_reach_every_report(shop):
    pattern = "?p = (Item:0) -[goes with]-> (?b) return ?p, ?b.price, ?day = 2024-02-28 + 2"
    steps, text = ["Item:0", "goes with", "Item:1"], "(Item:0) -[goes with]-> (Item:1)"
    row = {"p": steps, "b.price": None, "day": "2024-03-01"}
    assert json_lines("match", shop, pattern, "--json") == [row]
    assert run("match", shop, pattern, "--csv").stdout.splitlines()[1] == f"{text},,2024-03-01"
    assert re.search(r"\(Item:1\) +NULL +2024-03-01", run("match", shop, pattern).stdout)
    assert (
        "<td>(Item:0) -[goes with]-&gt; (Item:1)</td>"
        in run("match", shop, pattern, "--html").stdout
    )
    with keynet.open(shop) as engine:
        frame = pytest.importorskip("pandas").DataFrame(engine.match(pattern))
    assert frame.to_dict("records") == [row | {"p": tuple(steps)}]
