"""Importing a database again, against SQL."""

import shutil
import sqlite3
from contextlib import closing
from random import Random

import pytest

import keynet
from keynet.node.store import upgrades

pytest_plugins = ["postgres"]

NAMES = ["Reds", "Blues", "Golds", "Greens", "Wolves", "Falcons"]
TABLES = """CREATE TABLE team (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE player (id INTEGER PRIMARY KEY, team INTEGER REFERENCES team);"""
ROWS = (
    "INSERT INTO team VALUES (1, 'Reds'), (2, 'Blues'); INSERT INTO player VALUES (7, 1), (8, 2);"
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "club.db"


@pytest.fixture
def db(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as opened:
        opened.executescript(f"PRAGMA synchronous = OFF; {TABLES} {ROWS}")
        yield opened


@pytest.fixture
def engine(tmp_path):
    with keynet.init(tmp_path / "data") as opened:
        yield opened


def ids(engine):
    return {each["id"] for each in engine.export()}


def assert_names_agree(engine, db, *, has_new_titles=True):
    """Every way to use a name finds the rows that SQL finds, and no others."""
    for name in NAMES:
        teams = {f"team:{n}" for (n,) in db.execute("SELECT id FROM team WHERE name = ?", [name])}
        query = "SELECT p.id FROM player p JOIN team t ON p.team = t.id WHERE name = ?"
        players = {f"player:{n}" for (n,) in db.execute(query, [name])}
        assert {each.id for each in engine.complete(name, kind="instance").completions} == teams
        assert {tag.id for tags in engine.tag(f"The {name} won.") for tag in tags} == teams
        words = {"text_terms": [{"text": name}]}
        if has_new_titles:  # a player's title has the name of its team
            assert {each.id for each in engine.search(words, top=999)} == teams | players
        if teams:
            pattern = f"(?p player) -[team]-> (team: {name})"
            assert {each["p"] for each in engine.match(pattern)} == players
            found = engine.search(pattern, exact=True, top=999)
            assert {each.id for each in found} == players
            [team] = teams
            assert list(engine.match(f"(?t {team}) return ?n = name(?t)")) == [{"n": name}]


@pytest.mark.parametrize("seed", range(2))
def test_after_each_sync_rows_and_names_are_the_databases(engine, db, path, seed):
    rng = Random(seed)
    for _ in range(6):
        teams = dict(zip(rng.sample(range(1, 6), 4), rng.sample([*NAMES, None], 4), strict=True))
        db.executescript("DELETE FROM team; DELETE FROM player WHERE id % 7 = 0")
        db.executemany("INSERT INTO team VALUES (?, ?)", teams.items())
        db.execute("DELETE FROM player WHERE team NOT IN (SELECT id FROM team)")
        rows = [(rng.randrange(200), rng.choice(list(teams))) for _ in range(40)]
        db.executemany("REPLACE INTO player VALUES (?, ?)", rows)
        assert engine.import_db(path, sync=True, force=True).notices == ()
        keys = "SELECT 'team:' || id FROM team UNION SELECT 'player:' || id FROM player"
        assert ids(engine) == {key for (key,) in db.execute(keys)}
        assert_names_agree(engine, db)
    assert engine.import_db(path, sync=True).unchanged == len(ids(engine))
    assert engine.check() == {"labels": len(ids(engine)), "problems": [], "repaired": []}


SWAP = "UPDATE team SET name = iif(id = 1, 'Golds', 'Reds')"


@pytest.mark.parametrize("tables", [None, ["team"]])
def test_a_plain_import_renames_too(engine, db, path, tables):
    engine.import_db(path)
    assert_names_agree(engine, db)
    db.execute(SWAP)
    assert engine.import_db(path, tables=tables).notices == ()
    assert_names_agree(engine, db, has_new_titles=not tables)


def test_rows_are_renamed_in_a_restored_engine(engine, db, path, tmp_path):
    engine.import_db(path)
    engine.backup(tmp_path / "backup")
    db.execute(SWAP)
    with keynet.init(tmp_path / "other") as other:
        other.restore(tmp_path / "backup")
        other.import_db(path)
        assert_names_agree(other, db)


def test_rows_that_format_3_stored_are_renamed_and_adopted(engine, db, path, tmp_path):
    engine.import_db(path)
    engine.close()
    with closing(upgrades.connections.connect(tmp_path / "data" / "keynet.db")) as old:
        old.executescript("DROP TABLE claim; DROP TABLE given_name; PRAGMA user_version = 3")
    db.execute(SWAP)
    with keynet.open(tmp_path / "data") as upgraded:
        upgraded.import_db(path, sync=True)
        db.execute("DELETE FROM player WHERE id = 7")
        assert upgraded.import_db(path, sync=True).removed == 1
        assert_names_agree(upgraded, db)


def test_a_plain_import_says_which_rows_are_gone(engine, db, path):
    engine.import_db(path)
    db.executescript("DROP TABLE player; DELETE FROM team WHERE id = 2")
    [notice] = engine.import_db(path).notices
    assert "gone from the database are still stored: 1 of team, 2 of player." in notice
    assert len(ids(engine)) == 4
    assert engine.import_db(path, sync=True).removed == 3
    assert engine.import_db(path).notices == ()


def test_only_the_tables_that_are_read_are_synced(engine, db, path, tmp_path, monkeypatch):
    db.execute("CREATE VIEW recent AS SELECT id FROM player")
    engine.import_db(path, tables=["recent", "team", "player"])
    db.executescript("DELETE FROM player; DELETE FROM team WHERE id = 2")
    assert engine.import_db(path, tables=["TEAM"], sync=True).removed == 1
    monkeypatch.chdir(tmp_path)
    assert engine.import_db("sqlite:///club.db", sync=True).removed == 2
    assert ids(engine) == {"team:1", "recent:1", "recent:2"}
    db.execute("DELETE FROM team")
    with pytest.raises(keynet.InputError, match="is empty"):
        engine.import_db(path, sync=True)


def test_a_copy_is_another_source_unless_both_have_one_name(engine, db, path, tmp_path):
    engine.import_db(path, source="club")
    db.execute("DELETE FROM player WHERE id = 7")
    copy = shutil.copy(path, tmp_path / "tuesday.db")
    assert engine.import_db(copy, sync=True).removed == 0
    assert engine.import_db(copy, sync=True, source="club").removed == 1


def test_a_dry_run_shows_each_tables_columns(engine, db, path):
    preview = engine.import_db(path, dry_run=True).preview
    assert {each.source.rpartition(" ")[2]: each.columns for each in preview.files} == {
        "team": [("id", "id, Number value"), ("name", "name, Text value")],
        "player": [("id", "id, Number value"), ("team", "edge to team")],
    }
    assert len(preview.added) == 4 and "team:1 (Reds)" in preview.new_instances
    assert engine.status()["ontology"]["types"] == 0


def test_a_bad_row_is_skipped(engine, db, path):
    engine.add_graph("player:7")
    [skipped] = engine.import_db(path, skip_bad=True).skipped
    assert (skipped.id, skipped.source) == ("player:7", f"{path}, player:7")
    assert len(ids(engine)) == 3


def test_postgres_is_one_source_for_any_user_and_no_password_is_stored(engine, postgres, tmp_path):
    script = f"{TABLES} {ROWS} CREATE SCHEMA old; CREATE TABLE old.cup AS SELECT 1 AS n;"
    url = postgres.url(name := postgres.database(script))
    engine.import_db(url)
    postgres.run(url, "CREATE ROLE fan LOGIN SUPERUSER PASSWORD 'hunter2'; DROP TABLE player")
    other = postgres.url(name, "fan", "hunter2")
    assert engine.import_db(other, schema="old", sync=True).removed == 0
    assert engine.import_db(other, schema="public", sync=True).removed == 2
    assert ids(engine) == {"team:1", "team:2", "cup:1"}
    engine.backup(tmp_path / "backup")
    stored = (tmp_path / "backup").read_bytes()
    assert f"localhost:5432/{name}".encode() in stored
    assert not any(secret in stored for secret in (b"hunter2", b"s3cr"))
