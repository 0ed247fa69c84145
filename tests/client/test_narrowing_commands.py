"""Filters, alternatives, pages, counts, sorting and boosts, from the command and the library."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from processes import json_lines, run

import keynet

CATALOGUE = Path(__file__).resolve().parents[2] / "docs/examples/catalogue.csv"


@pytest.fixture(scope="module")
def served(address):
    with keynet.connect(address) as engine:
        engine.add(CATALOGUE, extend=True)
        yield engine


@pytest.fixture
def empty(tmp_path):
    with keynet.init(tmp_path / "empty") as engine:
        yield engine


def ids(answer):
    return [each.id for each in answer]


def test_a_filtered_and_sorted_page_with_its_facets(address, served):
    flags = "--filter", "dust", "--exclude", "Year: 2024", "--sort", "-Year", "--offset", 1
    shown = run("search", address, *flags, "--facet", "subject", "--facet-size", 1)
    assert shown.stderr == "note: keeping labels with (Thing: dust)\n"
    assert shown.stdout.splitlines() == [
        "#  Weight  Id  Title",
        "2  1.000   b1  Dust around quasars",
        "2 labels match.",
        "",
        "2  subject",
        "2    dust",
        "     and 2 more",
    ]
    past = run("search", address, "--total", "--offset", 4)
    assert (past.stderr, past.stdout) == (
        "No label matches after the offset.\n",
        "4 labels match.\n",
    )


def test_the_command_and_to_json_agree(address, served):
    recent = {"vertices": [{"type": "Year", "min": 2024}]}
    form = served.search("(quasars)", filter=recent, facets="Year", facet_size=1, top=1).to_json()
    flags = "--filter", json.dumps(recent), "--facet", "Year", "--facet-size", 1, "--top", 1
    [line] = json_lines("search", address, "(quasars)", *flags, "--json")
    assert line | {"notices": []} == json.loads(json.dumps(form)) | {"query": "(quasars)"}
    assert (line["results"][0]["id"], line["whole"]) == ("b4", 1)
    [year] = line["facets"][0]["children"]
    assert (year["name"], year["count"]) == ("2024", 1)
    assert ids(served.search(filter=year["filter"])) == ["b2", "b4"]


def test_similar_labels_are_filtered_and_counted_without_the_label_itself(served):
    answer = served.similar("b1", filter="(dust)", total=True)
    assert (ids(answer), answer.total) == (["b3"], 1)


def test_options_may_be_numpy_s(served):
    recent = {"vertices": [{"type": "Year", "min": np.int64(2024)}]}
    answer = served.search(filter=recent, top=np.int64(1), offset=np.int8(2), total=np.True_)
    assert (ids(answer), answer.total) == (["b4"], 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"filter": "(quasers)"}, r"(?s)filter: unknown type or instance.*Did you mean quasars\?"),
        ({"exclude": "(dust"}, r"exclude: expected the \)"),
        ({"sort": "-Yaer"}, r"(?s)sort: unknown type or relation 'Yaer'.*Did you mean Year\?"),
        ({"facets": ["Yaer"]}, "facets: unknown type or relation 'Yaer'"),
        ({"filter": " "}, "filter is ' '"),
        ({"filter": {}}, "filter is {}"),
        ({"filter": ["dust"] * 101}, "a list of up to 100"),
        ({"offset": -1}, "offset is -1"),
    ],
)
def test_a_bad_option_is_named(served, options, message):
    with pytest.raises(keynet.InputError, match=message):
        served.search("(dust)", **options)


def test_a_bad_option_is_reported_once_and_not_for_each_query(address, served, tmp_path):
    (queries := tmp_path / "q.txt").write_text("(dust)\n(quasars)\n")
    said = run("search", address, "--queries", queries, "--sort", "Yaer", status=1).stderr
    assert said.startswith("error: sort: unknown type or relation") and said.count("error") == 1
    assert "not both" in run("search", address, "--facets", "--facet", "Year", status=2).stderr


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("(lensing or supernovae)", {"b3", "b4"}),
        ("(lensing) or (Year: ..2022)", {"b1", "b4"}),
        ("(Year: 2022 or 2025)", {"b1", "b3"}),
        ({"words": "surveys, lensing or supernovae"}, {"b2", "b3", "b4"}),
        ({"words": "parsecs or Hubble"}, {"b2", "b4"}),
        ("{parsecs or Hubble}", {"b2", "b4"}),
        ({"vertices": [{"any": [{"instance": "surveys"}, {"instance": "lensing"}]}]}, {"b2", "b4"}),
    ],
)
def test_alternatives_mean_the_same_in_an_exact_query_and_in_a_filter(served, query, expected):
    assert set(ids(served.search(query, exact=True))) == expected
    assert set(ids(served.search(filter=query))) == expected
    assert set(ids(served.search(exclude=query))) == {"b1", "b2", "b3", "b4"} - expected


def test_a_boost_multiplies_the_score_and_a_bad_one_is_ignored(empty):
    boosts = {"low": 0.5, "bad": "high", "high": 2}
    added = empty.add({"id": key, "title": "Walrus", "boost": n} for key, n in boosts.items())
    assert ["`boost`" in each for each in added.notices] == [True]
    high, bad, low = answer = empty.search("{walrus}")
    assert ids(answer) == ["high", "bad", "low"]
    assert (high.weight, bad.weight) == pytest.approx((4 * low.weight, 2 * low.weight), rel=0.01)


def test_a_column_of_boosts_is_read_as_the_table_s_other_numbers_are(empty, tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("id;title;Boost\na;Walrus;1,500\nb;Walrus;0,5\nc;Walrus;N/A\nd;Walrus;\n")
    assert empty.add(table).notices == ()
    assert [each.get("boost") for each in empty.export()] == [1.5, 0.5, None, None]
    table.write_text('id,title,boost\na,Walrus,2\nb,Walrus,"1,500"\n')
    with pytest.raises(keynet.InputError, match=r"t\.csv, line 3: '1,500' may be 1500 or 1\.5"):
        empty.add(table)


def test_a_row_s_own_name_finds_it_before_the_rows_that_refer_to_it(empty, tmp_path):
    with closing(sqlite3.connect(tmp_path / "menu.db")) as db:
        db.executescript("""
            CREATE TABLE dish (id INTEGER PRIMARY KEY, name TEXT, price REAL, origin TEXT, kcal);
            CREATE TABLE serving (id INTEGER PRIMARY KEY, dish INTEGER REFERENCES dish);
            INSERT INTO dish VALUES (1, 'Lentil soup', 4.5, 'Turkey', 210);
            INSERT INTO serving VALUES (1, 1), (2, 1), (3, 1);
        """)
    empty.import_db(tmp_path / "menu.db")
    for query in ("(Lentil soup)", {"words": "Lentil soup"}):
        assert ids(empty.search(query))[:2] == ["dish:1", "serving:1"]
