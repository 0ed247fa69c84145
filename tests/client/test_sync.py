"""Keeping a collection current from files, against a model of sets."""

import asyncio
import json
import pickle
import shutil
import sqlite3
from contextlib import closing, contextmanager
from random import Random

import msgpack
import pytest
import worlds
from processes import json_lines, run, write_lines
from simulation import SimulatedCluster
from worlds import chain

import keynet
from keynet import operations as ops
from keynet.client.coroutines import inline
from keynet.client.remote import transfers
from keynet.node.store import log
from keynet.node.store.repository import Repository
from keynet.node.writing import writer
from keynet.node.writing.writer import Writer


def label(name, version=0):
    return chain(name, "Plant=G:2", title=f"version {version}")


def write(path, names):
    path.parent.mkdir(exist_ok=True)
    return write_lines(path, map(label, names))


def ids(engine):
    return "".join(sorted(each["id"] for each in engine.export()))


def counts(added):
    return added.added, added.replaced, added.unchanged, added.removed


class Model:
    """Each label's version; and for each source the ids that it has, and those it has synced."""

    def __init__(self):
        self.versions, self.has, self.synced = {}, {}, {}

    def forget(self, key, sources):
        for source in sources:
            self.has[source].discard(key)
            self.synced[source].discard(key)

    def by_hand(self, key, version):
        self.forget(key, self.has)
        self.versions[key] = version
        if version is None:
            del self.versions[key]

    def add(self, files, is_sync):
        """`files` gives each source's versions. Returns the labels that go."""
        for source, versions in files.items():
            self.has.setdefault(source, set()), self.synced.setdefault(source, set())
            for key, version in versions.items():
                if not is_sync or source == "named":
                    self.forget(key, [s for s in self.has if key not in self.synced[s]])
                self.versions[key] = version
                self.has[source].add(key)
                self.synced[source].update([key] * is_sync)
        dropped = set()
        for source, versions in files.items() if is_sync else ():
            for key in self.has[source] - versions.keys():
                self.forget(key, [source])
                dropped.add(key)
        gone = dropped.difference(*self.has.values())
        self.versions = {key: v for key, v in self.versions.items() if key not in gone}
        return gone


def play(rng, folder, engine, steps, between=lambda engine: engine):
    """Random writes of every kind, each checked against the model."""
    model, files, keys = Model(), {}, "abcdefghijkl"
    folder.mkdir()
    for _ in range(steps):
        path, draw, key = folder / f"{rng.randrange(3)}.jsonl", rng.random(), rng.choice(keys)
        if draw < 0.1:
            engine.add(label(key, 9))
            model.by_hand(key, 9)
        elif draw < 0.15 and key in model.versions:
            engine.remove(key)
            model.by_hand(key, None)
        elif draw < 0.25 and len(files) > 1:
            files.pop(path, None)
            path.unlink(missing_ok=True)
        else:
            files[path] = {k: rng.randrange(2) for k in rng.sample(keys, rng.randrange(8))}
            write_lines(path, (label(*each) for each in files[path].items()))
            is_sync, source = rng.random() < 0.7, "named" if draw < 0.35 else None
            read, given = {source or path: files[path]}, path
            if draw > 0.8:
                left = [each for each in model.has if each not in files and each != "named"]
                read, given = dict(sorted(files.items())) | {each: {} for each in left}, folder
            options = {"sync": is_sync, "force": is_sync, "source": source}
            before = dict(model.versions)
            dry = engine.add(given, dry_run=True, **options)
            added, gone = engine.add(given, **options), model.add(read, is_sync)
            assert counts(dry) == counts(added)
            assert set(dry.preview.removed) == gone and added.removed == len(gone)
            assert set(dry.preview.added) == model.versions.keys() - before.keys()
            if given is path and is_sync:
                assert added.unchanged == len(files[path].items() & before.items())
        engine = between(engine)
        stored = {each["id"]: int(each["title"][-1]) for each in engine.export()}
        assert stored == model.versions
    assert {each.id for each in engine.search("(potato)", top=20)} == model.versions.keys()
    return engine


@pytest.mark.parametrize("seed", range(3))
def test_any_writes_leave_what_the_model_has(engine, tmp_path, seed, monkeypatch):
    monkeypatch.setattr(writer, "_RECORD_LABELS", (3, 5, 1_000)[seed])
    play(Random(seed), tmp_path / "files", engine, 50)
    assert not engine.check()["problems"]


def test_sources_survive_both_ways_of_restoring(engine, tmp_path):
    rng = Random(4)

    def restored(old):
        if rng.random() > 0.15:
            return old
        old.backup(backup := tmp_path / f"{rng.random()}.backup")
        if (draw := rng.random()) < 0.3:
            old.restore(backup)
            return old
        old.close()
        if draw < 0.6:
            return keynet.from_backup(backup, backup.with_suffix(""))
        new = keynet.init(backup.with_suffix(""))
        new.restore(backup)
        return new

    play(rng, tmp_path / "files", engine, 35, restored).close()


@contextmanager
def through(cluster, directory):
    """An engine whose writes, and questions about sources, cross the simulated network."""

    def call_blocking(call):
        return call.operation.decode_result(cluster.call(call.operation.name, *call.arguments))

    class Channel:
        async def live_frontend(self):
            return cluster.own.frontend

        async def call(self, call, at=None):
            return call_blocking(call)

    async def add(entries, mode, progress=None, options=None):
        return await transfers.upload(Channel(), entries, mode, options, inline)

    with keynet.open(directory) as engine:
        backend = engine._async._backend
        backend.add, backend.call_blocking = add, call_blocking
        yield engine


def test_the_model_holds_on_a_lossy_network(directory, tmp_path, monkeypatch):
    monkeypatch.setattr(transfers, "_PART_BYTES", 700)
    with (
        SimulatedCluster(directory, 2, seed=5, loss=0.05, disorder=True) as cluster,
        through(cluster, directory) as engine,
    ):
        play(Random(5), tmp_path / "files", engine, 40)
        found = cluster.search({"vertices": [{"instance": "G:2"}]}, top=20)
        assert "".join(sorted(each.id for each in found)) == ids(engine)


def test_a_machine_that_follows_the_log_has_the_same_sources(directory, tmp_path):
    class Journal:
        data = b""

        def record(self, data):
            self.data += data

        def outdated_members(self):
            return []

        def keep_alive(self):
            pass

        def commit(self):
            records = msgpack.Unpacker(use_list=False)
            records.feed(self.data)
            follower.follow(map(log.decode, records), 1)
            self.data = b""

    copy = shutil.copytree(directory, tmp_path / "follower")
    with keynet.open(directory) as engine, closing(Writer(Repository(copy))) as follower:
        engine._async._backend.node.writer._journal = Journal()
        play(Random(6), tmp_path / "files", engine, 40)
    tables = []
    for each in (directory, copy):
        with closing(sqlite3.connect(each / "keynet.db")) as db:
            tables.append([db.execute(f"SELECT * FROM {t}").fetchall() for t in ("claim", "body")])
    assert tables[0] == tables[1] and all(tables[0])


def test_a_file_is_one_source_however_it_is_reached(engine, tmp_path, monkeypatch):
    file = write(tmp_path / "in" / "a.jsonl", "abcde")
    (tmp_path / "link").symlink_to(file.parent)
    engine.add([file, label("z")])
    monkeypatch.chdir(file.parent)
    for names, path in zip(
        ("abcd", "abc", "ab", "a"), ("a.jsonl", "../link/a.jsonl", ".", "../link"), strict=True
    ):
        write(file, names)
        assert counts(engine.add(path, sync=True)) == (0, 0, len(names), 1)
    assert list(engine.export()) == [label("a"), label("z")]


def test_a_sync_that_changes_nothing_writes_nothing(engine, tmp_path):
    engine.add(file := write(tmp_path / "a.jsonl", "abc"), sync=True)
    before = engine.status()
    file.write_text(json.dumps([label(each) for each in "cba"], sort_keys=True, indent=1))
    assert counts(engine.add(file, sync=True)) == (0, 0, 3, 0)
    assert engine.status() == before


def test_a_folder_drops_only_the_files_that_are_gone(engine, tmp_path):
    folder = tmp_path / "in"
    for path, names in (("in/a.jsonl", "a"), ("in/b.jsonl", "b"), ("in2/c.jsonl", "c")):
        engine.add(write(tmp_path / path, names))
    engine.add(write(folder / "unread.data", "d"))
    (folder / "b.jsonl").unlink()
    shutil.rmtree(tmp_path / "in2")
    assert engine.add(folder, sync=True).removed == 1
    assert ids(engine) == "acd"


def test_each_sheet_is_a_source(engine, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for name in "ab":
        sheet = book.create_sheet(name)
        sheet.append(["id", "term"])
        sheet.append([name, "potato"])
    book.save(file := tmp_path / "book.xlsx")
    for name in "ab":
        engine.add(keynet.read_labels(file, sheet=name), sync=True, extend=True)
    assert ids(engine) == "ab"


def test_a_renamed_download_takes_the_old_ones_place_by_name(engine, tmp_path):
    engine.add(first := write(tmp_path / "2024.jsonl", "abc"))
    second = write(tmp_path / "2025.jsonl", "bcd")
    [notice] = engine.add(second, sync=True, dry_run=True).notices
    assert notice.endswith(f"--source {first}")
    assert counts(engine.add(second, sync=True, source=str(first))) == (1, 0, 2, 1)
    engine.add([label("x"), label("y")], source="feed")
    assert counts(engine.add(label("x"), sync=True, source="feed")) == (0, 0, 1, 1)
    assert ids(engine) == "bcdx"


def test_a_label_that_another_source_has_stays_and_is_spoken_of(engine, tmp_path):
    engine.add(first := write(tmp_path / "a.jsonl", "ax"), sync=True)
    engine.add(second := write(tmp_path / "b.jsonl", "bx"), sync=True)
    added = engine.add(write(second, "b"), sync=True)
    assert added.notices == (f"kept 1 label that only {first} still has",)
    engine.add([], sync=True, source=str(first), force=True)
    assert ids(engine) == "b"


def test_an_update_and_a_migration_keep_a_labels_source(engine, tmp_path):
    engine.add(file := write(tmp_path / "a.jsonl", "abc"))
    assert engine.modify("(?p potato)", add="(?p) -[grows near]-> (sage)", each=True).graphs == 3
    merge = {"instances": [{"id": "G:3", "type": "Plant", "alt_ids": ["G:2"]}]}
    assert engine.update_ontology(merge, major=True)["migrated"] == 3
    assert counts(engine.add(write(file, "ab"), sync=True)) == (0, 2, 0, 1)


@pytest.mark.parametrize("labels", [[label("a")], [], "-"])
def test_what_is_no_file_needs_a_name(engine, labels, monkeypatch, tmp_path):
    with write(tmp_path / "a.jsonl", "a").open() as piped:
        monkeypatch.setattr("sys.stdin", piped)
        with pytest.raises(keynet.InputError, match="--source NAME"):
            engine.add(labels, sync=True)
    assert not ids(engine)


@pytest.mark.parametrize(("had", "left"), [(2, 0), (30, 14)])
def test_an_emptied_or_cut_file_needs_force(engine, tmp_path, had, left):
    write(tmp_path / "in" / "large.jsonl", map("other {}".format, range(100)))
    file = write(tmp_path / "in" / "a.jsonl", map(str, range(had)))
    engine.add(file.parent)
    write(file, map(str, range(left)))
    for given, dry_run in ((file, False), (file, True), (file.parent, False)):
        with pytest.raises(keynet.InputError, match=f"remove {had - left} of the {had} labels"):
            engine.add(given, sync=True, dry_run=dry_run)
    assert engine.status()["labels"] == 100 + had
    assert engine.add(file, sync=True, force=True).removed == had - left


def test_a_sync_with_a_bad_label_changes_nothing(engine, tmp_path):
    engine.add(file := write(tmp_path / "a.jsonl", "abc"))
    write_lines(file, [label("a", 1), chain("d", "Unknown")])
    with pytest.raises(keynet.InputError, match="line 2"):
        engine.add(file, sync=True)
    assert list(engine.export()) == list(map(label, "abc"))


def test_a_template_syncs_its_table(engine, tmp_path):
    engine.define("template grown(?p, ?q) :- (?p Plant) -[grows near]-> (?q Plant)")
    (table := tmp_path / "t.csv").write_text("p,q\nG:2,G:3\nG:3,G:2\n")
    engine.build("grown", table)
    table.write_text("p,q\nG:2,G:3\n")
    assert engine.build("grown", table, sync=True, dry_run=True).preview.removed == ["G:3"]
    assert counts(engine.build("Grown", [table], sync=True)) == (0, 0, 1, 1)


def test_a_dry_run_shows_how_a_file_is_read_and_writes_nothing(engine, tmp_path):
    file = write_lines(tmp_path / "a.jsonl", [chain("a", "Tree=oak", "shades", "Plant=G:2")])
    before = engine.status(), engine.ontology()
    with pytest.raises(keynet.InputError, match="unknown type 'Tree'"):
        engine.add(file, dry_run=True)
    preview = engine.add(file, dry_run=True, extend=True).to_json()["preview"]
    assert preview == {
        "files": [
            {
                "source": str(file),
                "format": "jsonl",
                "columns": [],
                "labels": 1,
                "sample": json.loads(file.read_text()),
            }
        ],
        "added": ["a"],
        "changed": [],
        "removed": [],
        "new_types": ["Tree"],
        "new_relations": ["shades"],
        "new_instances": ["oak"],
    }
    assert (engine.status(), engine.ontology()) == before
    assert engine.add(file, extend=True).new_types == 1


def spoiled(rng, good):
    """A label that stages concepts, names and values before its fault is found."""
    mark = rng.randrange(4)
    more = [
        {"id": "n", "type": f"Kind{mark}", "instance": f"X:{mark}", "name": f"bad {mark}"},
        {"id": "k", "type": "Ailment", "instance": "G:3", "name": "bad synonym"},
        {"id": "y", "type": "Year", "value": 3_000 + mark},
        {"id": "i", "type": "G:2", "instance": "G:6"},
    ]
    last = rng.choice([{"id": "u", "instance": "unknown"}, {"id": "u", "value": {"a"}}])
    return good | {"vertices": [*rng.sample(more, 2), *good["vertices"], last]}


@pytest.mark.parametrize("seed", range(3))
def test_skipping_gives_what_the_good_labels_alone_give(engine, tmp_path, seed):
    rng, given, good, bad = Random(seed), [], [], []
    for number in range(60):
        each = worlds.label(rng, f"L{number}")
        new = {"id": "new", "type": f"Kind{rng.randrange(6)}", "instance": f"X:{rng.randrange(9)}"}
        each["vertices"] += [new] * (rng.random() < 0.3)
        is_bad = rng.random() < 0.3
        given.append(spoiled(rng, each) if is_bad else each)
        (bad if is_bad else good).append(each)
    added = engine.add(given, extend=True, skip_bad=True)
    assert {(each.id, each.source) for each in added.skipped} == {
        (each["id"], f"label {int(each['id'][1:]) + 1}") for each in bad
    }
    with keynet.init(tmp_path / "good", worlds.ONTOLOGY) as alone:
        expected = alone.add(good, extend=True)
        assert added.to_json() | {"skipped": []} == expected.to_json()
        assert engine.ontology() | {"id": 0} == alone.ontology() | {"id": 0}
        assert list(engine.export()) == list(alone.export())
        queries = [worlds.query(rng) for _ in range(10)]
        assert list(engine.search_many(queries)) == list(alone.search_many(queries))


def test_a_skipped_records_label_is_not_removed(engine, tmp_path):
    engine.add(file := write(tmp_path / "a.jsonl", "abcd"))
    write_lines(file, [label("a"), chain("b", "Unknown"), label("c")])
    added = engine.add(file, sync=True, skip_bad=True)
    assert [(each.source, each.line, each.id) for each in added.skipped] == [(str(file), 2, "b")]
    assert ids(engine) == "abc"
    write_lines(file, [label("a"), label("b") | {"id": None}])
    assert "nothing was removed" in engine.add(file, sync=True, skip_bad=True).notices[0]
    assert ids(engine) == "abc"
    assert pickle.loads(pickle.dumps(added)) == added


def test_a_served_engine_takes_them_from_asyncio(address, tmp_path):
    async def main():
        async with keynet.connect_async(address) as engine:
            await engine.add(file := write(tmp_path / "in" / "a.jsonl", "abc"), extend=True)
            await engine.add(gone := write(tmp_path / "in" / "b.jsonl", "d"))
            gone.unlink()
            write_lines(file, [label("a"), label("b", 1), chain("c", "Unknown")])
            options = {"sync": True, "skip_bad": True}
            dry = await engine.add(file.parent, dry_run=True, **options)
            assert (dry.preview.changed, dry.preview.removed) == (["b"], ["d"])
            added = await engine.add(file.parent, **options)
            assert counts(added) == (0, 1, 1, 1) and added.skipped == dry.skipped != ()
            await engine.backup(tmp_path / "backup")

    asyncio.run(main())
    with keynet.from_backup(tmp_path / "backup", tmp_path / "copy") as copy:
        assert copy.add(write(tmp_path / "in" / "a.jsonl", "ab"), sync=True).removed == 1


def test_sources_are_listed_in_pages(engine, tmp_path, monkeypatch):
    monkeypatch.setattr("keynet.node.reads._PAGE_SOURCES", 2)
    files = [write(tmp_path / "in" / f"{name}.jsonl", name) for name in "abcde"]
    engine.add(tmp_path / "in")
    assert len(engine._async._backend.call_blocking(ops.sources(str(tmp_path), None))) == 2
    for each in files[1:]:
        each.unlink()
    assert engine.add(tmp_path / "in", sync=True).removed == 4


def test_the_command_tells_what_it_did(directory, tmp_path):
    (file := tmp_path / "a.csv").write_text("id,term\na,potato\nb,sage\nc,wart\n")
    assert json_lines("add", directory, file, "--extend", "--json")[0]["added"] == 3
    file.write_text("id,term\na,potato\nb,tomato\nd,unheard of\n")
    refused = run("add", directory, file, "--dry-run", status=1)
    assert f"{file}: csv" in refused.stdout and "line 4" in refused.stderr
    shown = run("add", directory, file, "--sync", "--skip-bad", "--dry-run").stdout
    assert "Would replace 1 label: b\nWould remove 1 label: c\n" in shown
    first, *rest = run("add", directory, file, "--sync", "--skip-bad").stderr.splitlines()
    assert first.startswith(f"skipped: {file}, line 4: unknown instance 'unheard of'")
    assert rest == [
        "Added 0 labels, replaced 1 and removed 1. 1 unchanged.",
        "Skipped 1 bad record.",
    ]


def test_a_line_that_is_no_json_is_skipped_and_a_cut_file_removes_nothing(engine, tmp_path):
    engine.add(file := write(tmp_path / "a.jsonl", "abcd"))
    a, b, c, _ = file.read_text().splitlines()
    for lines, left in (([a, b[:30]], "abcd"), ([b[:30] + c, a], "abcd"), ([b[:30], a], "ab")):
        file.write_text("\n".join(lines))
        [skipped] = engine.add(file, sync=True, skip_bad=True).skipped
        assert skipped.message.startswith("not valid JSON") and ids(engine) == left


def test_a_file_of_a_folder_that_cannot_be_read_is_skipped(engine, tmp_path):
    write(tmp_path / "in" / "b.jsonl", "b")
    (file := tmp_path / "in" / "a.yaml").write_text(json.dumps(label("a")))
    engine.add(file.parent)
    file.write_text("id: [")
    added = engine.add(file.parent, sync=True, skip_bad=True)
    assert [each.source for each in added.skipped] == [str(file)] and ids(engine) == "ab"
