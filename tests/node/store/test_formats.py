"""Directories as each format stored them. Never write one anew."""

import gzip
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import msgpack
import pytest

import keynet
from keynet.node.store import connections, log, upgrades
from keynet.node.store.repository import Repository
from keynet.node.writing import backups

STORED = Path(__file__).with_name("format-1")
QUERY = (
    "(combinatorial search) <-[uses]- (?t Transformation) -[output]-> (C), "
    "(?t) -[published]-> (1990..)"
)


def unpack(folder, directory):
    if (packed := folder / "keynet.db.gz").exists():  # from format 3 on, the pages' bytes matter
        (directory / "keynet.db").write_bytes(gzip.decompress(packed.read_bytes()))
        return
    with closing(sqlite3.connect(directory / "keynet.db")) as db:
        db.executescript((folder / "keynet.sql").read_text(encoding="utf-8"))


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_format_with_graphs_and_definitions_opens_whole(tmp_path, version):
    unpack(STORED.with_name(f"format-{version}"), tmp_path)
    with keynet.open(tmp_path) as engine:
        assert not engine.check()["problems"]
        assert engine.ontology()["relations"][0]["max_targets"] == 96
        assert list(engine.match("placed")) == [{"plate": "P:1", "n": 3, "clone": "C:1"}]
        asked = "(roads#a) -[reaches]-> (?c Clone), (?p Used), first(?p, ?where)"
        assert list(engine.match(asked)) == [{"c": "C:1", "p": "P:1", "where": "A1"}]
        route = engine.route("roads", "a", "c", approximate=True)
        assert (route.cost, route.algorithm) == (3.5, "breadth-first")
        assert engine.get_graph("roads")["edges"][0]["kind"] == "lane"


@pytest.mark.parametrize("unpacked", [(log.FORMAT + 1, {"put": []}), {"put": [], "later": 1}])
def test_a_record_of_a_later_release_is_not_half_understood(unpacked):
    with pytest.raises(keynet.StorageError, match="later release"):
        log.decode(unpacked)


def test_a_backup_of_format_1_is_restored(tmp_path):
    unpack(STORED, tmp_path)
    with keynet.init(tmp_path / "new") as engine:
        assert engine.restore(tmp_path / "keynet.db") == 4


def test_format_1_opens_whole(tmp_path):
    """It has the example papers but one."""
    unpack(STORED, tmp_path)
    shutil.copytree(STORED / "index", tmp_path / "index")
    with keynet.open(tmp_path) as engine:
        assert [label["id"] for label in engine.export()] == ["pooq", "joins", "greedy", "tabling"]
        assert {each.id for each in engine.search(QUERY, exact=True)} == {"pooq", "greedy"}
        stored_answer = engine.search(QUERY, explain=True)
        assert not engine.check()["problems"]
        # A stored index must be either still right, or known to be outdated.
        with keynet.init(tmp_path / "anew", engine.ontology()) as anew:
            anew.add(list(engine.export()))
            assert anew.search(QUERY, explain=True) == stored_answer
        assert engine.add({"id": "new", "vertices": [{"instance": "DP"}]}).added == 1
        engine.add_graph("roads", {"edges": [{"source": "a", "target": "b"}]})
        engine.define("dated(?t) :- (?t) -[published]-> (1990..)")
        assert {each["label"] for each in engine.match("dated", each=True)} >= {"pooq", "greedy"}


def tables(directory):
    """Every row, as SQLite itself reads it, with the format's version."""
    with closing(sqlite3.connect(directory / "keynet.db")) as db:
        names = db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
        rows = {name: db.execute(f"SELECT * FROM {name}").fetchall() for (name,) in names}
        return db.execute("PRAGMA user_version").fetchone()[0], rows


@pytest.mark.parametrize("version", [1, 2, 3])
def test_several_that_open_an_older_format_at_once_upgrade_it_with_every_row(tmp_path, version):
    unpack(STORED.with_name(f"format-{version}"), tmp_path)
    (tmp_path / "keynet.db").chmod(0o640)
    _, before = tables(tmp_path)
    before = {name: before[name] for name in before.keys() - {"analysis", "name_chunk"}}  # derived
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: keynet.open(tmp_path).close(), range(4)))
    latest, after = tables(tmp_path)
    assert latest == upgrades.FORMAT_VERSION and {name: after[name] for name in before} == before
    assert (tmp_path / "keynet.db").stat().st_mode & 0o777 == 0o640
    assert {path.name for path in tmp_path.iterdir()} == {"keynet.db", "position"}


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("pages", range(6))
def test_a_file_is_upgraded_however_few_pages_it_has_besides_its_roots(tmp_path, version, pages):
    unpack(STORED.with_name(f"format-{version}"), tmp_path)
    connect = connections.connect if version == 3 else sqlite3.connect
    with closing(connect(tmp_path / "keynet.db")) as db:
        db.executescript(f"""
            DELETE FROM log WHERE position < (SELECT position FROM head);
            CREATE TABLE filler AS SELECT zeroblob({pages * 8_000});
            VACUUM;
        """)
    with keynet.open(tmp_path) as engine:
        assert list(engine.export()) and not engine.check()["problems"]
    assert "padding" not in tables(tmp_path)[1]


@pytest.mark.parametrize("version", [2, 3])
def test_a_backup_for_an_earlier_release_has_individuals_below_parents(
    engine, directory, tmp_path, version
):
    engine.add({"id": "a", "vertices": [{"type": "G:2", "instance": "X:1"}]})
    (tmp_path / "backup").mkdir()
    with closing(Repository(directory)) as repository:
        backups.write(repository, backup := tmp_path / "backup" / "keynet.db", version)
    concepts = [msgpack.unpackb(row) for _, row in tables(backup.parent)[1]["concept"]]
    rows = {row[2]: row for row in concepts}
    assert max(map(len, concepts)) <= 17 and rows["X:1"][5] == [rows["G:2"][1]]
    keynet.from_backup(backup, tmp_path / "restored").close()
    restored, original = (tables(each)[1] for each in (tmp_path / "restored", directory))
    assert restored["concept"] == original["concept"] and restored.keys() == original.keys()


def test_a_backup_for_the_released_client_is_all_that_format_2_had(tmp_path):
    unpack(STORED.with_name("format-2"), tmp_path)
    before = tables(tmp_path)
    (tmp_path / "backup").mkdir()
    with closing(Repository(tmp_path)) as repository:
        backups.write_format_2(repository, tmp_path / "backup" / "keynet.db")
    assert tables(tmp_path / "backup") == before


def test_an_upgrade_takes_in_the_log_that_a_crash_left(tmp_path):
    unpack(STORED.with_name("format-2"), tmp_path)
    crashed = tmp_path / "crashed"
    with closing(sqlite3.connect(tmp_path / "keynet.db")) as db:
        db.executescript("PRAGMA journal_mode = WAL; UPDATE ontology SET name = 'latest'")
        shutil.copytree(tmp_path, crashed)
    with keynet.open(crashed) as engine:
        assert engine.ontology()["name"] == "latest"


@pytest.mark.parametrize("version", [1, 3])
def test_a_file_that_an_earlier_release_has_open_is_not_upgraded(tmp_path, monkeypatch, version):
    monkeypatch.setattr(upgrades, "_WAIT_S", 0.05)
    unpack(STORED.with_name(f"format-{version}"), tmp_path)
    connect = connections.connect if version == 3 else sqlite3.connect
    with closing(connect(tmp_path / "keynet.db")) as db:
        db.executescript("PRAGMA journal_mode = WAL; SELECT * FROM head")
        with pytest.raises(keynet.BusyError, match="Stop the earlier release"):
            keynet.open(tmp_path)
    assert tables(tmp_path)[0] == version


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_sync_adopts_an_older_formats_labels_and_removes_no_others(tmp_path, version):
    unpack(STORED.with_name(f"format-{version}"), tmp_path)
    with keynet.open(tmp_path) as engine:
        first, *others = engine.export()
        assert engine.add(first, sync=True, source="feed").unchanged == 1
        assert engine.add([], sync=True, source="feed", force=True).removed == 1
        assert list(engine.export()) == others and not engine.check()["problems"]


def test_format_4_has_its_sources_and_given_names(tmp_path):
    unpack(STORED.with_name("format-4"), tmp_path)
    with keynet.open(tmp_path) as engine:
        assert engine.look_up("spare clone")
        assert engine.add([], sync=True, source="feed", force=True).removed == 1
        with pytest.raises(keynet.InputError, match="nothing called"):
            engine.look_up("spare clone")


def test_a_backup_for_a_client_of_format_3_keeps_the_sources(engine, directory, tmp_path):
    engine.add({"id": "a", "vertices": [{"instance": "G:2"}]}, source="feed")
    (tmp_path / "backup").mkdir()
    with closing(Repository(directory)) as repository:
        backups.write(repository, backup := tmp_path / "backup" / "keynet.db", 3)
    version, rows = tables(backup.parent)
    records = [msgpack.unpackb(record) for *_, record in rows["log"]]
    assert version == 3 and not any("claims" in each for each in records)
    with keynet.from_backup(backup, tmp_path / "restored") as restored:
        assert restored.add([], sync=True, source="feed", force=True).removed == 1


def test_an_upgrade_does_not_vouch_for_a_damaged_label(tmp_path):
    unpack(STORED, tmp_path)
    with closing(sqlite3.connect(tmp_path / "keynet.db")) as db, db:
        db.execute("UPDATE body SET json = CAST(replace(json, 'pooq', 'poop') AS BLOB)")
    before = tables(tmp_path)
    with pytest.raises(keynet.StorageError, match="the label 'pooq' is damaged"):
        keynet.open(tmp_path)
    assert tables(tmp_path) == before
