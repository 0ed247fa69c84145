"""Imports from a real PostgreSQL server."""

import traceback

import pytest
from imports import Import, facts

from keynet.client.readers.databases import read_database
from keynet.errors import InputError, UnavailableError
from keynet.limits import MAX_LABEL_VERTICES

pytest_plugins = ["postgres"]


@pytest.fixture
def make(postgres):
    return lambda *given: postgres.url(postgres.database(*given))


UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
VALUES = [
    ("bigint", "9007199254740993", "Number", 9007199254740993),
    ("numeric", "12.50", "Number", 12.5),
    ("numeric", "1e25", "Number", 10**25),
    ("numeric", "0.12345678901234567890123", "Number", 0.12345678901234568),
    ("numeric", "NaN", "Number", "NaN"),
    ("real", "0.1", "Number", 0.1),
    ("float8", "-Infinity", "Number", "-Infinity"),
    ("money", "1234.5", "Number", 1234.5),
    ("positive", "3", "Number", 3),
    ("boolean", "no", "Boolean", False),
    ("date", "2020-02-03", "Date", "2020-02-03"),
    ("date", "infinity", "Date", "infinity"),
    ("date", "0044-03-15 BC", "Date", "0044-03-15 BC"),
    ("timestamp", "2020-02-03 04:05:06.5", "Date", "2020-02-03T04:05:06.5"),
    ("timestamptz", "2020-02-03 04:05+02", "Date", "2020-02-03T02:05:00+00:00"),
    ("time", "24:00", "Text", "24:00:00"),
    ("interval", "1 year 2 hours", "Text", "P1YT2H"),
    ("uuid", UUID.upper(), "Text", UUID),
    ("json", '{"a": "\\u0000"}', "Text", '{"a": "\\u0000"}'),
    ("jsonb", '{"a":[1]}', "Text", '{"a": [1]}'),
    ("char(5)", "né", "Text", "né"),
    ("inet", "10.1.2.3", "Text", "10.1.2.3"),
    ("mood", "glad", "Text", "glad"),
    ("point", "(1,2)", "Text", "(1,2)"),
]


def test_values_do_not_depend_on_the_settings_of_the_session(make):
    columns = ", ".join(f"c{n} {of} DEFAULT '{text}'" for n, (of, text, _, _) in enumerate(VALUES))
    url = make(f"""
        CREATE DOMAIN positive AS int CHECK (VALUE > 0); CREATE TYPE mood AS ENUM ('glad');
        CREATE TABLE t ({columns}, b bytea DEFAULT 'x', nothing bytea, dropped int);
        ALTER TABLE t DROP dropped; INSERT INTO t DEFAULT VALUES;""")
    found = Import(f"{url}&options=-cDateStyle%3DGerman%20-cTimeZone%3DEST5EDT")
    vertices = found.labels["t:1"]["vertices"][1:]
    assert [(each["type"], each["value"]) for each in vertices] == [each[2:] for each in VALUES]
    assert found.notices == [
        "t: numbers were rounded to the nearest double: 1 in c3",
        "t: binary values were left out: 1 in b",
    ]


def test_arrays_are_indexed_edges(make):
    found = Import(
        make("""
        CREATE TABLE t (id int PRIMARY KEY, tags text[], grid int[][], ok bool[], at timestamp[],
            twice int GENERATED ALWAYS AS (id * 2) STORED);
        INSERT INTO t VALUES (1, '{"a,b",NULL,NULL,c}', '{{1,2},{3,4}}', '{t}', '{2020-01-01}'),
            (2, '{}', array(SELECT generate_series(1, 6000)), NULL, NULL);""")
    )
    assert found.rows["t:1"] == {
        "id": 1,
        "tags[1]": "a,b",
        "tags[4]": "c",
        **{f"grid[{n}]": n for n in (1, 2, 3, 4)},
        "ok[1]": True,
        "at[1]": "2020-01-01T00:00:00",
        "twice": 2,
    }
    assert len(found.labels["t:2"]["vertices"]) == MAX_LABEL_VERTICES
    assert found.rows["t:2"]["twice"] == 4
    assert found.notices == ["t: long text or arrays were cut to fit a label: 1 in grid"]


def test_keys(make):
    found = Import(
        make("""
        CREATE TABLE "Odd ""%s"" Leg" (n numeric, day date, code text UNIQUE, name text,
            PRIMARY KEY (day, n) INCLUDE (name));
        INSERT INTO "Odd ""%s"" Leg" VALUES (1.0, '2020-01-01', 'k', 'First');
        CREATE TABLE heap ("row" int UNIQUE); INSERT INTO heap VALUES (NULL), (NULL), (8);
        CREATE TABLE file (hash bytea NOT NULL UNIQUE); INSERT INTO file VALUES ('\\x01ff');
        CREATE TABLE seat (id int PRIMARY KEY, n numeric, day date, "N" int REFERENCES heap ("row"),
            code text REFERENCES "Odd ""%s"" Leg" (code), hash bytea REFERENCES file (hash),
            next int, FOREIGN KEY (day, n) REFERENCES "Odd ""%s"" Leg");
        INSERT INTO seat VALUES (1, 1.000, '2020-01-01', 8, 'k', '\\x01ff', 1), (2, NULL, NULL,
            NULL, NULL, NULL, 99);
        ALTER TABLE seat ADD FOREIGN KEY (next) REFERENCES seat NOT VALID;
        CREATE TABLE bare (); INSERT INTO bare DEFAULT VALUES;
        """)
    )
    leg = 'Odd "%s" Leg:2020-01-01,1.0'
    assert found.rows.keys() > {leg, "heap:1", "heap:2", "heap:3", "file:0x01ff", "bare:1"}
    assert found.rows["seat:1"] == {
        "id": 1,
        **dict.fromkeys(("n", "day", "code"), leg),
        "n value": 1,
        "day value": "2020-01-01",
        "code value": "k",
        "N_2": "heap:3",
        "N_2 value": 8,
        "hash": "file:0x01ff",
        "next": "seat:1",
    }
    assert found.rows["seat:2"] == {"id": 2, "next": 99}
    assert found.noticed("lead to no row") == 1


def test_schemas_partitions_heirs_and_views(make):
    url = make("""
        CREATE SCHEMA north; CREATE SCHEMA south;
        CREATE TABLE item (id int PRIMARY KEY) PARTITION BY RANGE (id);
        CREATE TABLE low PARTITION OF item FOR VALUES FROM (0) TO (10);
        CREATE TABLE high PARTITION OF item FOR VALUES FROM (10) TO (20);
        INSERT INTO item VALUES (1), (11);
        CREATE TABLE north.item (id int PRIMARY KEY); INSERT INTO north.item VALUES (1);
        CREATE TABLE north.sale (a int REFERENCES public.item, b int REFERENCES low);
        CREATE TABLE south.sale (a int REFERENCES north.item);
        CREATE TABLE south.refund () INHERITS (south.sale);
        INSERT INTO north.sale VALUES (11, 1); INSERT INTO south.sale VALUES (1);
        INSERT INTO south.refund VALUES (2);
        CREATE VIEW latest AS SELECT max(id) FROM item;
        CREATE MATERIALIZED VIEW later AS SELECT 1 WITH NO DATA;""")
    found = Import(url)
    assert found.rows == {
        "item:1": {"id": 1},
        "item:11": {"id": 11},
        "north.item:1": {"id": 1},
        "north.sale:1": {"a": "item:11", "b": "item:1"},
        "south.sale:1": {"a": "north.item:1"},
        "refund:1": {"a": 2},
    }
    assert found.noticed("names them: public.later, public.latest") == len(found.notices) == 1
    assert Import(url, schema="South").rows.keys() == {"south.sale:1", "refund:1"}
    named = Import(url, tables=["high", "latest", "north.sale"])
    assert named.rows.keys() == {"item:11", "latest:1", "north.sale:1"}
    for options, message in [
        ({"tables": ["sale"]}, "ambiguous\n  Use one of: north.sale, south.sale"),
        ({"tables": ["refnd"]}, "Did you mean south.refund"),
        ({"schema": "nort"}, "Did you mean north"),
        ({"tables": ["later"]}, "has not been populated"),
    ]:
        with pytest.raises(InputError, match=message):
            Import(url, **options)


def test_other_encodings(make):
    script = r"""CREATE TABLE t (k text PRIMARY KEY, n int[]);
        INSERT INTO t VALUES (convert_from('\x6ee9', '%s'), '{1}')"""
    assert Import(make(script % "LATIN1", "LATIN1")).rows == {"t:né": {"k": "né", "n[1]": 1}}
    found = Import(make(script % "SQL_ASCII", "SQL_ASCII"))
    assert found.rows == {"t:n%E9": {"k": "n\ufffd", "n[1]": 1}}


def test_one_read_only_snapshot_is_streamed(postgres):
    name = postgres.database("""
        CREATE TABLE a AS SELECT generate_series(1, 1200) x; CREATE TABLE b AS SELECT 1 x;
        CREATE SEQUENCE s; CREATE VIEW writing AS SELECT nextval('s');""")
    url = postgres.url(name).replace("postgresql", "postgres", 1)
    entries = read_database(url, tables=["a", "b"], notify=pytest.fail)
    next(entries), next(entries)
    postgres.run(url, "UPDATE b SET x = 2")
    assert [facts(entry.label)["x"] for entry in entries] == [*range(2, 1201), 1]
    with pytest.raises(InputError, match="read-only"):
        Import(url, tables=["writing"])

    entries = read_database(url, tables=["a"], notify=pytest.fail)
    next(entries), next(entries)
    postgres.run(
        url,
        f"""SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE application_name = 'keynet' AND datname = '{name}'""",
    )
    with pytest.raises(UnavailableError, match=r"cannot read 'public\.a'"):
        list(entries)


def test_permissions(postgres):
    name = postgres.database("""
        CREATE TABLE secret (id int PRIMARY KEY, code int UNIQUE, name text);
        CREATE TABLE open (a int REFERENCES secret, b int REFERENCES secret (code));
        INSERT INTO secret VALUES (1, 2, 'x'); INSERT INTO open VALUES (1, 2);
        CREATE ROLE guest LOGIN PASSWORD 'welcome'; GRANT SELECT ON open TO guest;""")
    url = postgres.url(name, "guest", "welcome")
    with pytest.raises(InputError, match=r"no permission to read public\.secret"):
        Import(url)
    found = Import(url, tables=["open"])
    assert found.rows == {"open:1": {"a": "secret:1", "b": 2}}
    assert found.noticed("on b cannot be followed") == 1


def test_no_error_shows_the_password(postgres, tmp_path):
    here = f"host={postgres.folder}"
    for url, kind, message in [
        (postgres.url(password="s3cr3t"), UnavailableError, "password authentication failed"),
        (f"postgresql:///?{here}&user=x&password=s3cr3t", UnavailableError, "authentication"),
        (postgres.url("absent"), UnavailableError, '"absent" does not exist'),
        (
            postgres.url().replace(postgres.folder, str(tmp_path)),
            UnavailableError,
            "cannot connect",
        ),
        (postgres.url(), InputError, "has no tables"),
        (f"postgresql://owner:{postgres.password}@/postgres?{here}", InputError, "malformed"),
        (f"postgresql://owner:5432/s3cr3t@/postgres?{here}", InputError, "malformed"),
        (f"postgresql://owner:s3cr%zz@/postgres?{here}", InputError, "malformed"),
        (f"postgresql:///postgres?{here}&password=a&s3cr3t=1", InputError, "malformed"),
    ]:
        with pytest.raises(kind, match=message) as raised:
            Import(url)
        assert raised.value.mend
        assert "s3cr" not in "".join(traceback.format_exception(raised.value))
