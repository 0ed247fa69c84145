"""Small seeded databases shaped like Sakila and Northwind, and a way to compare with their SQL."""

import sqlite3
from collections import Counter
from datetime import UTC, datetime, timedelta, timezone

SCHEMA = """
CREATE TABLE country (code TEXT PRIMARY KEY, name TEXT, dial INTEGER UNIQUE);
CREATE TABLE store (store_id INTEGER PRIMARY KEY, city TEXT,
    dial INTEGER REFERENCES country (dial));
CREATE TABLE staff (staff_id INTEGER PRIMARY KEY, name TEXT, boss INTEGER REFERENCES staff,
    store_id INTEGER REFERENCES store, born DATE);
CREATE TABLE customer (customer_id INTEGER PRIMARY KEY, name TEXT, code TEXT REFERENCES country,
    store_id INTEGER REFERENCES store, active BOOLEAN, zip TEXT, joined DATE);
CREATE TABLE film (film_id INTEGER PRIMARY KEY, title TEXT, length INTEGER, rate DECIMAL(4, 2),
    rating TEXT);
CREATE TABLE actor (actor_id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE film_actor (film_id INTEGER REFERENCES film, actor_id INTEGER REFERENCES actor,
    PRIMARY KEY (film_id, actor_id));
CREATE TABLE copy (film_id INTEGER REFERENCES film, number INTEGER, shelf TEXT,
    PRIMARY KEY (film_id, number));
CREATE TABLE rental (rental_id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer,
    staff_id INTEGER REFERENCES staff, film INTEGER, number INTEGER, taken TIMESTAMP,
    back TIMESTAMP, FOREIGN KEY (film, number) REFERENCES copy);
CREATE TABLE payment (customer_id INTEGER REFERENCES customer, amount DECIMAL(5, 2), tip INTEGER,
    paid DATE);
"""
_NAMES = ["Ann", "ann", "Bob", "Cy", "Émile", "Zoë", "O'Hara", "10", "9", ""]
_START = datetime(2023, 12, 25, tzinfo=UTC)


def shop(path, rng):
    """A new database in that file. It has NULLs, ties, equal rows and one moment spelled twice."""

    def maybe(value):
        return value if rng.random() < 0.75 else None

    def day():
        return (_START + timedelta(days=rng.randrange(0, 70, 3))).date().isoformat()

    def moment():
        zone = timezone(timedelta(hours=rng.choice([0, 0, 9, -5])))
        at = _START + timedelta(hours=6 * rng.randrange(40))
        spelled = at.astimezone(zone).isoformat(rng.choice("T "))
        return spelled.replace("+00:00", rng.choice(["Z", ""]))

    def key(most):
        return maybe(rng.randint(1, most))

    pick, codes = rng.choice, ["US", "FR", "JP", "NZ"]
    copies = sorted({(rng.randint(1, 11), rng.randint(1, 3)) for _ in range(16)})
    tables = {
        "country": zip(codes, ["America", "France", "Japan", None], [1, 33, 81, 64], strict=True),
        "store": [(1, "Lyon", 33), (2, "Kobe", 81), (3, None, 1)],
        "staff": [
            (n, pick(_NAMES), rng.randint(1, n - 1) if n > 1 else None, key(2), day())
            for n in range(1, 12)
        ],
        "customer": [
            (
                n,
                maybe(pick(_NAMES)),
                maybe(pick(codes[:3])),
                key(3),
                maybe(pick([0, 1, 1])),
                maybe(pick(["01234", "1234", "90210"])),
                day(),
            )
            for n in range(1, 14)
        ],
        "film": [
            (
                n,
                f"{pick(['Ace', 'Big', 'big'])} {pick('XYZ')}",
                maybe(pick([9, 45, 90, 100, 121])),
                pick([0.99, 2.5, 4.99, 3]),
                maybe(pick(["G", "PG", "R"])),
            )
            for n in range(1, 13)
        ],
        "actor": [(n, pick(_NAMES)) for n in range(1, 8)],
        "film_actor": sorted({(rng.randint(1, 10), rng.randint(1, 6)) for _ in range(24)}),
        "copy": [(*each, maybe(pick("AB"))) for each in copies],
        "rental": [
            (n, key(11), key(11), *pick(copies), moment(), maybe(moment())) for n in range(1, 41)
        ],
        "payment": [
            (key(11), pick([0.99, 2.5, 2.5, 10]), maybe(rng.randint(0, 3)), day())
            for _ in range(30)
        ],
    }
    db = sqlite3.connect(path)
    db.execute("PRAGMA automatic_index = OFF")  # with one, SQLite 3.40 may join NULL to NULL
    db.executescript(SCHEMA)
    for table, rows in tables.items():
        rows = list(rows)
        db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
    db.commit()
    return db


def _cell(value):
    """A row's id as its key, a boolean as a number, and a sum without its last digits."""
    if isinstance(value, str):
        table, colon, key = value.partition(":")
        if colon and table.isidentifier():
            return int(key) if key.isdigit() else key
        return {"true": 1, "false": 0}.get(value, value)
    return value if value is None else round(value, 6)


def assert_same(engine, pattern, db, sql, **options):
    """The rows are equal, and in one order if the SQL ends by giving one. Returns the matches."""
    matches = engine.match(pattern, **options)
    found = [tuple(map(_cell, match.values())) for match in matches]
    expected = [tuple(map(_cell, row)) for row in db.execute(sql)]
    is_ordered = "ORDER BY" in sql.rpartition(")")[2]
    arranged = list if is_ordered else Counter
    differences = Counter(found) - Counter(expected), Counter(expected) - Counter(found)
    assert arranged(found) == arranged(expected), f"\n{pattern}\n{sql}\n{differences}"
    return matches, len(found)


def everyday_questions(path):
    """Each pattern of a file such as everyday_shop.txt, with its SQL and its notice's words."""
    _, *blocks = path.read_text(encoding="utf-8").strip().split("\n\n")
    parts = (block.partition("\n! ") for block in blocks)
    return [(*question.split("\n= "), notice) for question, _, notice in parts]


def assert_answered(engine, db, pattern, sql, notice):
    notices = assert_same(engine, pattern, db, sql)[0].notices
    assert [notice in each for each in notices] == [True] * bool(notice), (pattern, notices)
