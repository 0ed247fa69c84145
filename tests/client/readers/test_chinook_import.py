"""The import of Chinook, against SQL."""

import sqlite3
from contextlib import closing

import pytest
from imports import facts

import keynet
from keynet.client.readers.databases import read_database


@pytest.fixture(scope="module")
def path(real_data):
    return real_data / "chinook/Chinook_Sqlite.sqlite"


@pytest.fixture(scope="module")
def sql(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
        yield lambda text: db.execute(text).fetchall()


@pytest.fixture(scope="module")
def entries(path):
    return list(read_database(path, notify=pytest.fail))


@pytest.fixture(scope="module")
def shop(entries, tmp_path_factory):
    with keynet.init(tmp_path_factory.mktemp("chinook") / "shop") as engine:
        assert engine.add(entries, extend=True).notices == ()
        yield engine


def test_every_cell_is_a_value_or_an_edge(entries, sql):
    expected = {}
    for (table,) in sql("SELECT name FROM sqlite_master WHERE type = 'table'"):
        columns = sql(f"SELECT name, pk FROM pragma_table_info('{table}')")
        parents = dict(sql(f"SELECT [from], [table] FROM pragma_foreign_key_list('{table}')"))
        for row in sql(f"SELECT * FROM {table}"):
            cells = list(zip(columns, row, strict=True))
            key = ",".join(str(cell) for (_, is_key), cell in cells if is_key)
            expected[f"{table}:{key}"] = {
                name: f"{parents[name]}:{cell}" if name in parents else cell
                for (name, _), cell in cells
                if cell is not None
            }
    assert {entry.label["id"]: facts(entry.label) for entry in entries[1:]} == expected
    assert len(entries) == 1 + len(expected)


def test_domains_and_ranges_are_those_of_the_edges(entries):
    found = {}
    for entry in entries[1:]:
        types = {vertex["id"]: vertex["type"] for vertex in entry.label["vertices"]}
        for edge in entry.label["edges"]:
            ends = found.setdefault(edge["type"], {"domain": set(), "range": set()})
            ends["domain"].add(types[edge["source"]])
            ends["range"].add(types[edge["target"]])
    stated = entries[0].relations
    assert {n: {side: set(types) for side, types in stated[n].items()} for n in stated} == found


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("(Track) -[GenreId]-> (Rock)", "Track WHERE GenreId = 1"),
        ("(Album) -[ArtistId]-> (Queen)", "Album WHERE ArtistId = 51"),
        ("(Album) -[ArtistId]-> (Artist: Iron Maiden)", "Album WHERE ArtistId = 90"),
        ("(Employee) -[ReportsTo]-> (Nancy Edwards)", "Employee WHERE ReportsTo = 2"),
        ('(Track) -[Name]-> (Text: "The Trooper")', "Track WHERE Name = 'The Trooper'"),
        ("(Invoice) -[InvoiceDate]-> (2021-02)", "Invoice WHERE InvoiceDate LIKE '2021-02%'"),
        ("(Invoice) -[Total]-> (15..20)", "Invoice WHERE Total BETWEEN 15 AND 20"),
    ],
)
def test_ranked_search(shop, sql, query, rows):
    expected = {f"{rows.split()[0]}:{row[0]}" for row in sql(f"SELECT * FROM {rows}")}
    assert expected
    assert {result.id for result in shop.search(query, exact=True, top=2_000)} == expected
    best = [result.id for result in shop.search(query, top=min(10, len(expected)))]
    assert len(set(best) - expected) <= 1  # the row that is referred to


def test_titles_and_a_second_import(shop, path):
    assert shop.get("Employee:1")["title"] == "Andrew Adams"
    assert shop.get("Invoice:22")["title"] == "Invoice 22: Luis Rojas"
    assert shop.search("(Queen)")[0].id == "Artist:51"
    added = shop.add(read_database(path, tables=["track"], notify=pytest.fail), strict=True)
    assert (added.added, added.replaced, added.new_instances, added.notices) == (0, 3503, 0, ())
