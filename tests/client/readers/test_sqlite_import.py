"""Awkward SQLite databases."""

import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from imports import Import, facts

from keynet.client.readers.databases import read_database, sqlite
from keynet.client.readers.databases.cells import key_of
from keynet.client.readers.databases.model import NUMBER, TEXT, Column
from keynet.errors import InputError, UnavailableError
from keynet.ontology.names import id_key


@pytest.fixture
def make(tmp_path):
    def made(script):
        path = tmp_path / "my 100% #1?.db"
        with closing(sqlite3.connect(path)) as db:
            db.create_collation("LOCALIZED", lambda a, b: (a > b) - (a < b))
            db.executescript(f"PRAGMA synchronous = OFF; {script}")
        return path

    return made


def test_a_foreign_key_leads_to_the_row_that_sqlite_would_find(make):
    found = Import(
        make("""
        CREATE TABLE Person (id INTEGER PRIMARY KEY, mail TEXT COLLATE NOCASE UNIQUE,
            boss REFERENCES person, first_name, last_name, title);
        INSERT INTO Person VALUES (1, 'a@x', 1, 'Ann', 'Lee', 'Dr'),
            (2, NULL, '01', 'Bo', NULL, '');
        CREATE TABLE Note (author REFERENCES PERSON (MAIL), reader REFERENCES Person);
        INSERT INTO Note VALUES ('A@X', 1), ('gone@x', NULL), ('lost@x', 2.0);
        """)
    )
    assert found.rows["Person:1"]["boss"] == found.rows["Person:2"]["boss"] == "Person:1"
    assert [found.rows[f"Note:{n}"] for n in (1, 2, 3)] == [
        {"author": "Person:1", "author value": "A@X", "reader": "Person:1"},
        {"author": "gone@x"},
        {"author": "lost@x", "reader": "Person:2"},
    ]
    assert len(found.labels["Note:1"]["vertices"]) == 3
    titles = [found.labels[key]["title"] for key in ("Person:1", "Person:2", "Note:1")]
    assert titles == ["Ann Lee", "Bo", "Note 1: Ann Lee"]
    assert found.notices == [
        "Note: foreign keys that lead to no row were kept as values: 2 in author"
    ]


def test_composite_keys(make):
    found = Import(
        make("""
        CREATE TABLE Leg (flight, stop, PRIMARY KEY (stop, flight)) WITHOUT ROWID;
        INSERT INTO Leg VALUES ('a,b', 'c'), ('b', 'c,a');
        CREATE TABLE Seat (id INTEGER PRIMARY KEY, f, s, "f value",
            FOREIGN KEY (f, s) REFERENCES Leg (flight, stop));
        INSERT INTO Seat VALUES (1, 'a,b', 'c', 7), (2, 'b', NULL, NULL);
        """)
    )
    leg = "Leg:c,a%2Cb"
    assert found.rows == {
        leg: {"flight": "a,b", "stop": "c"},
        "Leg:c%2Ca,b": {"flight": "b", "stop": "c,a"},
        "Seat:1": {"id": 1, "f": leg, "s": leg, "f value_2": "a,b", "s value": "c", "f value": 7},
        "Seat:2": {"id": 2, "f value_2": "b"},
    }
    assert found.relations["s"] == {"domain": ["Seat"], "range": ["Leg"]}
    assert found.relations["s value"] == {"domain": ["Seat"], "range": ["Text"]}
    assert not found.notices


def test_foreign_keys_that_cannot_be_followed_give_values(make):
    found = Import(
        make("""
        CREATE TABLE p (x, y); INSERT INTO p VALUES (1, 1), (1, 2);
        CREATE TABLE c (a REFERENCES gone, b REFERENCES p (x), c REFERENCES p (z), d REFERENCES p,
            e REFERENCES p (y));
        INSERT INTO c VALUES (1, 1, 1, 1, 2);
        """)
    )
    assert found.rows["c:1"] == {"a": 1, "b": 1, "c": 1, "d": 1, "e": "p:2", "e value": 2}
    assert found.noticed("it gives values, not edges") == 4


def test_more_foreign_keys_than_sqlite_joins(make):
    columns = ", ".join(f"c{n} DEFAULT 1 REFERENCES p" for n in range(70))
    found = Import(
        make(f"""CREATE TABLE p (id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1);
        CREATE TABLE c ({columns}); INSERT INTO c DEFAULT VALUES;""")
    )
    assert list(found.rows["c:1"].values()) == ["p:1"] * 70


def test_a_collation_that_only_the_owner_has(make):
    found = Import(
        make("""CREATE TABLE p (k TEXT COLLATE LOCALIZED PRIMARY KEY); INSERT INTO p VALUES ('a');
        CREATE TABLE c (k REFERENCES p); INSERT INTO c VALUES ('a');""")
    )
    assert found.rows == {"p:a": {"k": "a"}, "c:1": {"k": "p:a"}}


def test_keys_that_are_nearly_the_same_stay_apart(make):
    keys = {
        "'New York'": "New York",
        "'new york'": "new york",
        "'NewYork'": "NewYork",
        "'New_ York'": "New_ York",
        "'New York '": "New York%20",
        "'New York%20'": "New York%2520",
        "'5%, net'": "5%, net",
        "''": "",
        "1": "1",
        "'1'": "%31",
        "x'31'": "0x31",
        "'0x31'": "%30x31",
        "CAST(x'ff00' AS TEXT)": "%FF%00",
        "'NULL#15'": "%4EULL#15",
        "NULL": "NULL#15",
        "(NULL)": "NULL#16",
    }
    found = Import(
        make(f"""
        CREATE TABLE City (k PRIMARY KEY); INSERT INTO City VALUES ({"), (".join(keys)});
        INSERT INTO City VALUES (hex(zeroblob(2000))), (hex(zeroblob(2001)));
        CREATE TABLE At (k REFERENCES City); INSERT INTO At SELECT k FROM City ORDER BY rowid;
        """)
    )
    assert found.rows.keys() > {f"City:{key}" for key in keys.values()}
    for number, key in enumerate(list(keys.values())[:-2], 1):
        assert found.rows[f"At:{number}"] == {"k": f"City:{key}"}


CELLS = st.text("aA ,%2C0x1\n\udcff", max_size=4) | st.integers(0, 2) | st.binary(max_size=1)


@given(st.sets(st.tuples(CELLS, CELLS), min_size=30))
def test_different_keys_give_different_ids(keys):
    columns = [Column("k", TEXT, (TEXT, NUMBER))] * 2
    assert len({id_key(f"T:{key_of(key, columns, None)}") for key in keys}) == len(keys)


def test_tables_with_no_primary_key(make):
    found = Import(
        make("""
        CREATE TABLE plain (a); INSERT INTO plain (rowid, a) VALUES (5, 'x'), (9, 'x'), (10, NULL);
        CREATE TABLE coded (a UNIQUE, b NOT NULL UNIQUE); INSERT INTO coded VALUES (1, 'k');
        CREATE TABLE hiding (rowid, _rowid_, oid, Row); INSERT INTO hiding VALUES (7, 7, 7, 7);
        """)
    )
    assert found.rows.keys() == {"plain:5", "plain:9", "plain:10", "coded:k", "hiding:1"}


def test_values(make):
    found = Import(
        make("""
        CREATE TABLE t (id INTEGER PRIMARY KEY, ok BOOLEAN, at DATETIME, n REAL, s TEXT, b BLOB,
            twice AS (id * 2));
        INSERT INTO t VALUES (1, 0, '2020-01-02 03:04:05', 9e999, 'a' || char(0) || 'b', x'00'),
            (2, 5, 1700000000, -1.7976931348623157e308, CAST(x'61ff' AS TEXT), 'text'),
            (3, 1, NULL, 0.1, '', x'01');
        """)
    )
    assert [list(found.rows[f"t:{n}"].values()) for n in (1, 2, 3)] == [
        [1, False, "2020-01-02 03:04:05", "Infinity", "a\ufffdb", 2],
        [2, 5, 1700000000, "-1.7976931348623157E+308", "a\ufffd", "text", 4],
        [3, True, 0.1, "", 6],
    ]
    types = [vertex["type"] for vertex in found.labels["t:1"]["vertices"]]
    assert types == ["t", "Number", "Boolean", "Date", "Number", "Text", "Number"]
    assert set(found.relations["at"]["range"]) == {"Date", "Number"}
    assert found.noticed("left out: 2 in b") == found.noticed("U+FFFD: 2 in s") == 1


def test_text_is_cut_only_to_fit_a_label(make):
    found = Import(
        make("""CREATE TABLE t (name, b); INSERT INTO t VALUES (hex(zeroblob(100000)), 'short'),
        ('short', replace(hex(zeroblob(600000)), '0', 'é'));""")
    )
    assert found.rows["t:1"] == {"name": "0" * 200_000, "b": "short"}
    assert 700_000 < len(found.rows["t:2"]["b"]) < 1_200_000
    assert found.notices == ["t: long text or arrays were cut to fit a label: 1 in b"]


def test_a_column_is_not_another_with_a_prefix(make):
    found = Import(make("""CREATE TABLE t (city, "addr:city"); INSERT INTO t VALUES (1, 2);"""))
    assert found.rows == {"t:1": {"city": 1, "addr:city": 2}}


def test_names_that_keynet_would_confuse(make):
    found = Import(
        make("""
        CREATE TABLE "my ""odd"" {0}; table" (order_id, OrderId, OrderId_2, "_", "a""b {1}");
        INSERT INTO "my ""odd"" {0}; table" VALUES (1, 2, 3, 4, 5);
        CREATE TABLE OrderItem ("addr:name", name); INSERT INTO OrderItem VALUES ('x', '1979');
        CREATE TABLE order_item (ORDERID, x, "x[1]"); INSERT INTO order_item VALUES (1, 2, 3);
        CREATE TABLE Text (name); INSERT INTO Text VALUES ('y');
        CREATE TABLE "a:Text" (name); INSERT INTO "a:Text" VALUES ('y');
        """)
    )
    assert found.rows == {
        'my "odd" {0}; table:1': {
            "order_id": 1,
            "OrderId_3": 2,
            "OrderId_2": 3,
            "column": 4,
            'a"b {1}': 5,
        },
        "OrderItem:1": {"addr:name": "x", "name": "1979"},
        "order_item_2:1": {"ORDERID": 1, "x": 2, "x[1]": 3},
        "Text:1": {"name": "y"},
        "a%3AText:1": {"name": "y"},
    }
    assert found.relations["order_id"]["domain"] == ['my "odd" {0}; table', "order_item_2"]
    assert found.relations["name"]["range"] == ["TextValue"]
    assert "name" not in found.labels["OrderItem:1"]["vertices"][0]
    assert found.noticed("is the relation") == found.noticed("is the type") == 2


@pytest.mark.parametrize(
    ("table", "columns", "title"),
    [
        ("Sailors", "rating, sname", "sname"),
        ("Categories", "label, CategoryName", "CategoryName"),
        ("shop_items", "brand_name, item_title", "item_title"),
        ("Customers", "ContactName, CompanyName", "CompanyName"),
        ("Orders", "ShipName", "Orders 1"),
    ],
)
def test_naming_columns(make, table, columns, title):
    cells = ", ".join(repr(name) for name in columns.split(", "))
    path = make(f"CREATE TABLE {table} ({columns}); INSERT INTO {table} VALUES ({cells})")
    assert list(read_database(path, notify=pytest.fail))[1].label["title"] == title


def test_views_and_virtual_tables_are_read_only_when_named(make):
    path = make("""
        CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT); INSERT INTO t VALUES (4);
        CREATE VIEW v AS SELECT id, id FROM t;
        CREATE VIEW broken AS SELECT * FROM gone;
        CREATE VIRTUAL TABLE words USING fts5 (body); INSERT INTO words VALUES ('hello');
    """)
    found = Import(path)
    assert found.rows == {"t:4": {"id": 4}}
    assert found.noticed("names them: broken, v, words") == 1
    assert Import(path, tables=["V", "words", "v"], schema="main").rows == {
        "v:1": {"id": 4, "id:1": 4},
        "words:1": {"body": "hello"},
    }
    with pytest.raises(InputError, match="cannot read 'broken'"):
        Import(path, tables=["broken"])


def test_one_snapshot_is_read_and_nothing_is_written(make):
    path = make("""PRAGMA journal_mode = WAL; CREATE TABLE a (x); CREATE TABLE b (x);
        INSERT INTO a VALUES (1); INSERT INTO b VALUES (1);""")
    before = path.read_bytes()
    url = "sqlite:///" + path.as_uri().removeprefix("file://")
    assert len(list(read_database(url, notify=pytest.fail))) == 3
    assert path.read_bytes() == before
    entries = read_database(path, notify=pytest.fail)
    next(entries)
    make("UPDATE b SET x = 2")
    assert [facts(entry.label) for entry in entries] == [{"x": 1}, {"x": 1}]


def test_a_locked_database(make, monkeypatch):
    monkeypatch.setattr(sqlite, "_LOCK_WAIT_S", 0.01)
    path = make("CREATE TABLE t (x)")
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        with pytest.raises(UnavailableError, match="locked"):
            Import(path)


def test_errors(make, tmp_path):
    path = make("CREATE TABLE Track (x); INSERT INTO Track VALUES (zeroblob(20000))")
    (tmp_path / "dump.sql").write_text("CREATE TABLE t (x);\n" * 20)
    (tmp_path / "empty").touch()
    (tmp_path / "cut").write_bytes(path.read_bytes()[:5000])
    before = set(tmp_path.iterdir())
    for database, options, message in [
        (tmp_path / "absent", {}, "no such file"),
        (f"sqlite:///{tmp_path}/absent", {}, "no such file"),
        (tmp_path, {}, "not a file"),
        (tmp_path / "dump.sql", {}, "not a SQLite database"),
        (tmp_path / "empty", {}, "has no tables"),
        (tmp_path / "cut", {}, "malformed"),
        (path, {"tables": ["Trak"]}, "unknown table 'Trak'\n  Did you mean Track?"),
        (path, {"schema": "public"}, "no schema called 'public'"),
        ("mysql://me:hunter2@/db", {}, "mysql:// databases cannot be read"),
        ("dbname=db password=hunter2", {}, "neither a file nor a URL"),
    ]:
        with pytest.raises(InputError, match=message) as raised:
            Import(database, **options)
        assert raised.value.mend and "hunter2" not in str(raised.value)
    assert set(tmp_path.iterdir()) == before
