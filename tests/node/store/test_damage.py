"""Whatever byte is changed, a read gives the right answer or a clear error, and `check` tells."""

import re
import shutil
import sqlite3
from contextlib import closing
from random import Random

import pytest
import worlds
from processes import run

import keynet
from keynet.node.store.kernel import PAGE_BYTES

LABELS = [worlds.label(Random(n), f"l{n}") | {"title": f"Title {n}"} for n in range(100)]
ROADS = {"edges": [{"source": f"t{n}", "target": f"t{n + 1}", "cost": n} for n in range(20)]}
READS = {
    "get": lambda engine: [engine.get(each["id"]) for each in LABELS[::9]],
    "export": lambda engine: list(engine.export()),
    "search": lambda engine: engine.search("(Organism) -[affects]-> (), (spud)", top=100),
    "values": lambda engine: engine.search("(Year: 2000..2020)", top=100, exact=True),
    "match": lambda engine: sorted(map(str, engine.match("helps", each=True))),
    "graph": lambda engine: engine.get_graph("roads"),
    "route": lambda engine: engine.route("roads", "t0", "t20").cost,
    "definitions": lambda engine: engine.definitions(),
    "ontology": lambda engine: engine.ontology(),
}


def answers(directory):
    """Each kind of read's answer, or its error. Each opens the directory anew."""
    found = {}
    for name, read in READS.items():
        try:
            with keynet.open(directory) as engine:
                found[name] = read(engine)
        except keynet.StorageError as error:
            assert "damaged" in error.message and error.mend, error
            found[name] = error
    return found


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A directory with something of every kind, and its answers."""
    directory = tmp_path_factory.mktemp("sound")
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        engine.add(LABELS)
        engine.add_graph("roads", ROADS)
        engine.define("helps(?a, ?b) :- (?a) -[treats]-> (?b)")
    expected = answers(directory)
    assert all(expected.values())
    return directory, expected


def flip(path, at, bit=1):
    with path.open("r+b") as file:
        file.seek(at)
        byte = file.read(1)[0]
        file.seek(at)
        file.write(bytes([byte ^ bit]))


def damaged_copies(directory, name, places, tmp_path):
    """For each place, two copies with one bit changed there: one to read, and one to check."""
    rng = Random(name)
    for at in places:
        copies, bit = (tmp_path / "read", tmp_path / "checked"), 1 << rng.randrange(8)
        for copy in copies:
            shutil.rmtree(copy, ignore_errors=True)
            flip(shutil.copytree(directory, copy) / name, at, bit)
        yield copies


def problems(directory):
    try:
        with keynet.open(directory) as engine:
            return engine.check()["problems"]
    except keynet.StorageError as error:
        return [error.message]


def assert_right_or_refused(found, expected):
    for name, answer in found.items():
        assert isinstance(answer, keynet.StorageError) or answer == expected[name], name


def test_damage_in_any_page_of_the_repository(sound, tmp_path):
    directory, expected = sound
    rng, size = Random(0), (directory / "keynet.db").stat().st_size
    header = [0, 16, 20, 63, 70]  # the magic, page size, reserved bytes, format and application
    places = header + [start + rng.randrange(PAGE_BYTES) for start in range(0, size, PAGE_BYTES)]
    refused = set()
    for read, checked in damaged_copies(directory, "keynet.db", places, tmp_path):
        found = answers(read)
        assert_right_or_refused(found, expected)
        refused |= {name for name in found if found[name] != expected[name]}
        assert "damaged" in problems(checked)[0]
        try:
            with keynet.open(checked) as engine:
                engine.backup(tmp_path / "backup")
        except keynet.StorageError:
            assert not (tmp_path / "backup").exists()
        else:  # the page is one that a backup does not copy
            keynet.from_backup(tmp_path / "backup", tmp_path / "restored").close()
            assert answers(tmp_path / "restored") == expected
            shutil.rmtree(tmp_path / "restored")
            (tmp_path / "backup").unlink()
    assert refused == READS.keys()


@pytest.mark.parametrize("pattern", ["edges.db", "index/*.added", "index/*.removed", "position"])
def test_damaged_derived_data_is_built_again(sound, tmp_path, pattern):
    directory, expected = sound
    (path,) = directory.glob(pattern)
    places = Random(1).sample(range(path.stat().st_size), 5)
    if path.suffix == ".added":
        places.append(path.read_bytes().index(b"Title 7"))
    for read, checked in damaged_copies(
        directory, str(path.relative_to(directory)), places, tmp_path
    ):
        assert answers(read) == expected
        with keynet.open(checked) as engine:
            report = engine.check()
            assert not report["problems"] and bool(report["repaired"]) == (pattern != "position")
            assert not engine.check()["repaired"]


def test_updates_and_definitions_replace_a_damaged_edge_index(sound, tmp_path):
    directory = shutil.copytree(sound[0], tmp_path / "copy")
    with keynet.open(directory) as engine:
        flip(directory / "edges.db", 200)
        engine.define("near(?a, ?b) :- (?a) -[grows near]-> (?b)")
        flip(directory / "edges.db", 200)
        edge = "(?a) -[cures]-> (?b)"
        assert engine.modify(f"(?a Plant), {edge}", remove=edge, each=True).matches


def test_an_open_engine_leaves_an_index_that_check_has_replaced(sound, tmp_path):
    directory = shutil.copytree(sound[0], tmp_path / "copy")
    with keynet.open(directory) as engine:
        READS["search"](engine)
        (path,) = directory.glob("index/*.added")
        size = path.stat().st_size
        with path.open("r+b") as file:  # in blocks that it has verified already
            file.seek(size // 4)
            file.write(bytes(size // 2))
        assert engine.check()["repaired"]
        assert READS["search"](engine) == sound[1]["search"]


def test_a_damaged_backup_is_not_restored(sound, tmp_path):
    with keynet.open(sound[0]) as engine:
        engine.backup(tmp_path / "backup")
    flip(tmp_path / "backup", (tmp_path / "backup").read_bytes().rindex(b"Title 7"))
    with pytest.raises(keynet.InputError, match="not a sound backup"):
        keynet.from_backup(tmp_path / "backup", tmp_path / "restored")


def test_damage_in_the_write_ahead_log_of_an_open_directory(directory, engine):
    engine.add(LABELS[:3])
    log = directory / "keynet.db-wal"
    for title in re.finditer(b"Title 1", log.read_bytes()):
        flip(log, title.start())
    with pytest.raises(keynet.StorageError, match="damaged"), keynet.open(directory) as other:
        other.get("l1")
    assert engine.check()["problems"]


@pytest.fixture
def crashed(directory, engine, tmp_path):
    """A directory as a crash leaves it, with two writes in SQLite's log."""
    engine.add(LABELS[0])
    engine.add(LABELS[1])
    return shutil.copytree(directory, tmp_path / "crashed")


def test_any_sqlite_may_recover_the_log_that_a_crash_left(crashed):
    with closing(sqlite3.connect(crashed / "keynet.db")) as db:
        assert db.execute("SELECT count(*) FROM body").fetchone() == (2,)
    assert not (crashed / "keynet.db-wal").exists()
    with keynet.open(crashed) as engine:
        assert engine.check() == {"labels": 2, "problems": [], "repaired": []}


@pytest.mark.parametrize("is_deleted", [False, True])
def test_writes_that_were_lost_with_the_log_after_a_crash_are_missed(crashed, is_deleted):
    log = crashed / "keynet.db-wal"
    log.unlink() if is_deleted else flip(log, log.stat().st_size - 500)
    for _ in range(2):
        with pytest.raises(keynet.StorageError, match="lost its latest writes"):
            keynet.open(crashed)
    (crashed / "position").unlink()
    with keynet.open(crashed) as engine:
        assert len(list(engine.export())) == (0 if is_deleted else 1)


def replace_with_another_database(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE other (thing)")


SPOILED = {
    "empty": lambda path: path.write_bytes(b""),
    "cut in its header": lambda path: path.write_bytes(path.read_bytes()[:50]),
    "cut in its first page": lambda path: path.write_bytes(path.read_bytes()[:5_000]),
    "cut between pages": lambda path: path.write_bytes(path.read_bytes()[: 4 * PAGE_BYTES]),
    "cut in its last page": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "text": lambda path: path.write_text("not a database\n" * 100),
    "another database": replace_with_another_database,
}


@pytest.mark.parametrize("how", SPOILED)
def test_a_truncated_or_foreign_file_is_refused_and_left_alone(sound, tmp_path, how):
    path = shutil.copytree(sound[0], tmp_path / "copy") / "keynet.db"
    SPOILED[how](path)
    before = path.read_bytes()
    with pytest.raises(keynet.StorageError, match=r"damaged|not Keynet's") as caught:
        keynet.open(path.parent)
    assert "keynet restore" in caught.value.mend and path.read_bytes() == before
    if how == "cut between pages":
        assert "damaged" in run("serve", path.parent, "--port", 0, status=1).stderr
