"""Building from templates, on a directory and on a served engine."""

import asyncio
import csv
from datetime import date
from itertools import combinations
from random import Random

import openpyxl
import pytest
from processes import json_lines, run

import keynet
from keynet import InputError

SIMPLE_CLONE = """simple-clone clone name clonetype library
clone      'name'   name
clone      'clonetype' clonetype
clone      'library' library
"""
YAC = {"clone": "[new_vertex]", "name": "YWXD1000", "clonetype": "YAC", "library": "STLouis"}
PLATE = "template layout(?plate, ?well, ?clone) :- (?plate Plate) -[well[?well]]-> (?clone Thing)"


@pytest.fixture
def empty(tmp_path):
    with keynet.init(tmp_path / "empty") as opened:
        yield opened


@pytest.fixture(params=["directory", "served"])
def either(request):
    if request.param == "directory":
        yield request.getfixturevalue("empty")
        return
    with keynet.connect(request.getfixturevalue("address")) as remote:
        yield remote
        remote.remove([each["id"] for each in remote.export()])


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def leaves(label):
    """Each edge's relation, with its target's type and its instance or `=value`."""
    ends = {each["id"]: each for each in label["vertices"]}
    targets = {edge["type"]: ends[edge["target"]] for edge in label["edges"]}
    return {r: (v["type"], v.get("instance") or ("=", v.get("value"))) for r, v in targets.items()}


def test_simple_clone_as_a_label_and_in_a_graph(either, file):
    either.define(file(SIMPLE_CLONE, "clone.txt"), extend=True)
    for graph in (None, "db_graph"):
        assert either.build("simple-clone", YAC, graph=graph).added == 1
        again = either.build("Simple-Clone", YAC | {"clone": ""}, graph=graph)
        assert (again.added, again.replaced) == (0, 1)
    (label,) = either.export()
    assert list(either.match("simple-clone", graph="db_graph")) == [YAC | {"clone": label["id"]}]
    assert either.graphs() == [{"name": "db_graph", "vertices": 4, "edges": 3}]
    assert either.search('() -[clonetype]-> (Text: "YAC")')[0].title == "YWXD1000"
    either.remove("db_graph")


def test_every_subset_of_arguments_may_be_bound(either, file):
    either.define(file(SIMPLE_CLONE, "clone.txt"), extend=True)
    pick = Random(1).choice
    rows = [
        {"clone": f"C{n}", "name": f"y{n % 9}", "clonetype": pick(["YAC", "M13"])}
        | {"library": pick(["STLouis", "Paris", "Oslo"])}
        for n in range(30)
    ]
    either.build("simple-clone", rows)
    for names in (each for size in range(5) for each in combinations(YAC, size)):
        bind = {name: rows[4][name] for name in names}
        found = sorted(either.match("simple-clone", bind=bind), key=lambda m: int(m["clone"][1:]))
        assert found == [row for row in rows if row.items() >= bind.items()]


def test_the_allele_template(either, file):
    web = "allele(?frequency, ?size) ≡ <frequency, ?allele, ?frequency>, <size, ?allele, ?size>"
    either.define(file(web, "allele.web"), extend=True)
    assert either.build("allele", file("Size;Frequency\n142;0,25\n150;0,75\n")).added == 2
    assert either.build("allele", {"size": 142.0, "frequency": 0.25}).replaced == 1
    assert list(either.match("allele", bind={"size": 150})) == [{"frequency": 0.75, "size": 150}]


def test_a_plate_of_96_wells(either, tmp_path):
    either.define(PLATE, extend=True)
    rows = [(plate, n, f"{plate}-c{n}") for plate in ("PA", "PB") for n in range(1, 97)]
    Random(2).shuffle(rows)
    with (tmp_path / "wells.csv").open("w", newline="") as out:
        csv.writer(out).writerows([("Plate", "Well", "Clone"), *rows])
    assert either.build("layout", tmp_path / "wells.csv").added == 2
    assert sorted(edge["index"] for edge in either.get("PA")["edges"]) == list(range(1, 97))
    assert list(either.match("(PB) -[well[17]]-> (?c)")) == [{"c": "PB-c17"}]
    assert {tuple(each.values()) for each in either.match("layout")} == set(rows)


def test_the_command(address, file):
    run("define", address, file(SIMPLE_CLONE, "clone.txt"), "--extend")
    table = file("Label,Kind,library,Shelf\n0071,YAC,12,top\nx9,M13,,low\n")
    flags = "--template", "simple-clone", "--column", "name=Label", "--column", "clone type=kind"
    done = run("add", address, table, *flags, "--as", "library=text", "--into", "lab")
    assert "'Shelf'" in done.stderr and "Added 2 subgraphs to lab." in done.stderr
    (found,) = json_lines("match", address, "simple-clone", "--in", "lab", "--json")
    assert (found["name"], found["library"]) == ("0071", "12")
    assert "--template" in run("add", address, table, "--into", "lab", status=2).stderr

    async def build():
        async with keynet.connect_async(address) as remote:
            assert (await remote.build("simple-clone", YAC, graph="lab")).added == 1
            await remote.remove("lab")

    asyncio.run(build())


@pytest.mark.parametrize("filler", [0, 40], ids=["looked up", "read through"])
def test_instances_and_values(engine, filler):
    engine.define(
        """template note(?plant, ?with, ?also, ?word, ?year, ?code, ?day) :-
        (?plant Plant) -[with]-> (?with Plant), (?plant) -[also]-> (?also),
        (?plant) -[word]-> (?word), (?plant) -[in]-> (?year Era),
        (?plant) -[code]-> (?code), (?plant) -[day]-> (?day)""",
        extend=True,
    )
    row = {"plant": "spud", "with": "leek", "also": "G:6", "word": "sage", "year": "1971"}
    rows = [row | {"code": "007", "day": date(2024, 2, 1)}, {"plant": "kale", "also": "P0"}]
    rows += [{"plant": f"P{n}", "code": "12", "word": "n/a"} for n in range(filler + 1)]
    engine.build("note", rows)
    assert leaves(engine.get("G:2")) == {
        "with": ("Plant", "leek"),
        "also": ("Herb", "G:6"),
        "word": ("Text", ("=", "sage")),
        "in": ("Era", ("=", 1971)),
        "code": ("Text", ("=", "007")),
        "day": ("Date", ("=", "2024-02-01")),
    }
    assert leaves(engine.get("kale")) == {"also": ("Plant", "P0")}
    assert leaves(engine.get("P0")) == {"code": ("Text", ("=", "12"))}
    engine.build("note", row, kinds={"year": "instance", "also": "text"})
    assert leaves(engine.get("G:2"))["also"] == ("Text", ("=", "G:6"))
    engine.build("note", row | {"year": 1980})
    assert leaves(engine.get("G:2"))["in"] == ("Era", "1980")


def test_constants_and_variable_relations_and_types(engine):
    engine.define(
        """template claim(?thing, ?kind, ?how, ?what) :- (?thing ?kind) -[?how]-> (?what),
        (?thing) -[like]-> (spud), (?thing) -[cures]-> (Ailment), (?thing) -[rank]-> (3),
        (?thing) -[asks]-> (?q), ?q = "Why?" """,
        extend=True,
    )
    row = {"thing": "rue", "kind": "Herb", "how": "smells", "what": "sharp"}
    for slip, unknown in (({}, "relation 'smells'"), ({"kind": "Weed"}, "type 'Weed'")):
        with pytest.raises(InputError, match=f"row 1: unknown {unknown}"):
            engine.build("claim", [row | slip])
    engine.build("claim", row, extend=True)
    assert leaves(engine.get("rue")) == {
        "smells": ("Text", ("=", "sharp")),
        "like": ("Plant", "G:2"),
        "cures": ("Ailment", ("=", None)),
        "rank": ("Number", ("=", 3)),
        "asks": ("Text", ("=", "Why?")),
    }
    assert row in list(engine.match("claim"))


def test_rows_share_the_new_vertices_that_they_describe_alike(empty, file):
    empty.define(
        """template mapped(?marker, ?band, ?size) :- (?marker Marker) -[at]-> () -[band]-> (?band),
        (?marker) -[allele]-> (?a Allele) -[size]-> (?size)""",
        extend=True,
    )
    table = "id,title,url,band,size\nm1,One,https://x.org,q21,140\nm1,,,q21,144\nm2,,,q21,\n"
    assert empty.build("mapped", file(table)).added == 2
    first, second = empty.export()
    assert (first["id"], first["title"], first["url"]) == ("m1", "One", "https://x.org")
    assert (
        sorted(e["type"] for e in first["edges"]) == ["allele"] * 2 + ["at", "band"] + ["size"] * 2
    )
    assert [e["type"] for e in second["edges"]] == ["at", "band"]


def test_a_workbook_builds_what_its_csv_does(empty, file, tmp_path):
    empty.define(
        "template sale(?sum, ?day) :- (?s) -[sum]-> (?sum), (?s) -[on]-> (?day)", extend=True
    )
    book = openpyxl.Workbook()
    for row in (["Sales"], ["SUM", "Day"], [1234.5, date(2024, 3, 25)]):
        book.active.append(row)
    book.save(tmp_path / "sales.xlsx")
    assert empty.build("sale", tmp_path / "sales.xlsx").added == 1
    assert empty.build("sale", file('sum,day\n"1,234.50",25/03/2024\n')).replaced == 1


def test_notices_point_at_doubtful_rows(empty, file):
    empty.define("template sale(?item, ?sum) :- (?item) -[sum]-> (?sum)", extend=True)
    added = empty.build("sale", file("item,sum\na,1\nb,2\nb,2\nc,$3\nA,4\nTotal,\n"))
    for words in (
        "earlier one: 1",
        "'$3' is neither",
        "'A' was taken for 'a'",
        "'Total' has a row",
    ):
        assert any(words in notice for notice in added.notices)


def test_a_graph_s_own_vertices_are_joined(empty):
    empty.add_graph("net", {"edges": [{"source": "a", "type": "link", "target": "b"}]})
    empty.define("template link(?from, ?to) :- (?from) -[link]-> (?to)")
    rows = [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}]
    added = empty.build("link", rows, graph="net", kinds={"to": "instance"})
    assert (added.added, added.replaced) == (1, 1)
    assert empty.route("net", "a", "c").path == ["a", "b", "c"]


@pytest.mark.parametrize("graph", [None, "beds"])
def test_strict_names_the_row(engine, file, graph):
    engine.define("template pair(?a, ?b) :- (?a) -[cures]-> (?b Plant)")
    with pytest.raises(InputError, match=r"table.csv, line 2: unknown instance 'kale'"):
        engine.build("pair", file("a,b\nkale,sage\n"), strict=True, graph=graph)
    with pytest.raises(InputError, match=r"table.csv, line 3: Plant is outside the range"):
        engine.build("pair", file("a,b\nsage,\nsage,spud\n"), strict=True, graph=graph)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("plate,well,clone\nP,1,a\nP,B2,b\n", {}, "line 3: 'B2' under well is not an index"),
        ("plate,well,clone\nP,1,a\nP,,b\n", {}, "line 3: well is empty"),
        ("plate,clone\nP,a\n", {}, "line 1: the parameter well has no column"),
        ("plate,well,clones\nP,1,a\n", {}, "If it is 'clones'"),
        ("a,b\n1,2\n", {}, "no column is a parameter of layout"),
        ("plate,well,clone\nP,1,#REF!\n", {}, "line 2: a cell holds the error"),
        ("plate,well,clone\nP,1,a,b\n", {}, "line 2: the header has 3 cells"),
        ("plate,well,clone,note\n,,,x\n", {}, "line 2: every argument is empty"),
        ("plate,well\nP,1\n", {"columns": {"clone": "strain"}}, "names no column"),
        ("plate,well\nP,1\n", {"columns": {"clon": "well"}}, "Did you mean clone"),
        ("plate,well,clone\nP,1,a\n", {"kinds": {"clone": "word"}}, "--as cannot be"),
        ("plate,well,clone\nP,1,a\n", {"kinds": {"clone": "number"}}, "line 2: 'a' under clone"),
        ("plate,well,clone\nP,1,1/2/2024\n", {"kinds": {"clone": "date"}}, "--date-order"),
        ("{}", {"format": "json"}, "builds from a table"),
    ],
)
def test_a_bad_table_changes_nothing(empty, file, table, options, message):
    empty.define(PLATE, extend=True)
    before = empty.status()
    with pytest.raises(InputError, match=message):
        empty.build("layout", file(table), **options)
    assert empty.status() == before


def test_what_cannot_build(empty):
    empty.define(PLATE, extend=True)
    empty.define("wells(?p) :- (?p) -[well]-> (). template is(?a, ?t) :- (?a) -[is a]-> (?t)")
    for name, rows, message in [
        ("wells", {"p": "P"}, "wells is query-only"),
        ("layouts", {}, "Did you mean layout"),
        ("is", {"a": "x", "t": "y"}, "not a stored relation"),
        ("layout", [("P", 1, "a")], "row 1: cannot build from"),
        ("layout", {"plate": "P", "well": 1, "clone": ["a"]}, "not a number, a date or text"),
    ]:
        with pytest.raises(InputError, match=message):
            empty.build(name, rows)
    for body in ("(?p) -[well]-> (1..3)", "(?p) -[well]-> (?c), ?c > 1", "(?p) -[?r]-> ()"):
        with pytest.raises(InputError, match="cannot build"):
            empty.define(f"template t(?p) :- {body}")
