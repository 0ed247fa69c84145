"""Keys, settings, metrics, backups and a full disk, through the real command."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from random import Random
from urllib.request import ProxyHandler, build_opener

import namespaces
import pytest
import worlds
from clusters import free_port
from processes import json_lines, run, serve, write_lines
from prometheus_client.parser import text_string_to_metric_families

import keynet

LABELS = [
    worlds.label(Random(number), f"L{number}") | {"title": "t" * 2_000} for number in range(700)
]


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def test_keys_allow_what_their_role_does(directory, tmp_path):
    run("key", tmp_path / "cluster")
    run("key", tmp_path / "other")
    for role in ("write", "search"):
        run("key", tmp_path / role, "--from", tmp_path / "cluster", "--role", role)
    assert (tmp_path / "search").stat().st_mode & 0o777 == 0o600
    assert (
        "no cluster key"
        in run("serve", directory, "--key-file", tmp_path / "write", status=1).stderr
    )

    def key(name):
        return {"env": os.environ | {"KEYNET_KEY_FILE": str(tmp_path / name)}}

    labels = write_lines(tmp_path / "labels.jsonl", LABELS)
    with serve(directory, 2, "--key-file", tmp_path / "cluster") as server:
        at = server.address
        assert "needs a key" in run("add", at, labels, status=1).stderr
        assert "does not take this key" in run("add", at, labels, status=1, **key("other")).stderr
        assert "only search" in run("add", at, labels, status=1, **key("search")).stderr
        run("add", at, labels, **key("write"))
        query = "(Plant)", "--json", "--top", 500
        assert json_lines("search", at, *query, **key("search")) == json_lines(
            "search", directory, *query
        )
    with serve(directory, 1) as server:
        assert (
            "without a key takes none"
            in run("status", server.address, status=1, **key("write")).stderr
        )


@pytest.mark.skipif(not has_ipv6(), reason="this machine has no IPv6 loopback")
def test_ipv6(directory, engine):
    with serve(directory, 2, "--host", "::1") as server, keynet.connect(server.address) as remote:
        assert server.address.startswith("keynet://[::1]:")
        remote.add(LABELS)
        assert remote.search("(Plant)", top=100) == engine.search("(Plant)", top=100)


def test_flags_beat_the_environment_which_beats_the_file(directory, tmp_path, monkeypatch):
    port, settings = free_port(), tmp_path / "keynet.toml"
    settings.write_text(f'nodes = 5\nhost = "127.0.0.2"\nmetrics = {port}\n')
    monkeypatch.setenv("KEYNET_HOST", "127.0.0.3")
    with serve(directory, 2, "--config", settings) as server:
        assert server.address.startswith("keynet://127.0.0.3:")
        run("search", server.address, "(Plant)")
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.3:{port}/metrics") as page:
            families = text_string_to_metric_families(page.read().decode())
    values = {family.name: [sample.value for sample in family.samples] for family in families}
    assert (values["keynet_node_up"], values["keynet_labels"]) == ([1, 1], [0])
    assert sum(values["keynet_node_searches"]) >= 1
    settings.write_text("replica = 3\n")
    assert (
        "Did you mean replicas?" in run("serve", directory, "--config", settings, status=1).stderr
    )


def test_backup_restore_and_check_on_a_live_engine(directory, engine, tmp_path):
    engine.add(LABELS)
    saved, answer = tmp_path / "saved", engine.search("(Plant) -[affects]-> ()")
    with serve(directory) as server:
        run("backup", server.address, saved)
        assert "new file" in run("backup", server.address, saved, status=1).stderr
        engine.remove(label["id"] for label in LABELS[:300])
        engine.add(worlds.chain("later", "Plant"))
        assert "--replace" in run("restore", server.address, saved, status=1).stderr
        run("restore", server.address, saved, "--replace")
        assert json_lines("check", server.address, "--json") == [
            {"labels": 700, "problems": [], "repaired": []}
        ]
    run("restore", tmp_path / "copy", saved)
    with keynet.open(tmp_path / "copy") as copy:
        for each in (copy, engine):
            assert (list(each.export()), each.search("(Plant) -[affects]-> ()")) == (LABELS, answer)
    saved.write_bytes(saved.read_bytes()[:500_000])
    assert "not a sound backup" in run("restore", tmp_path / "bad", saved, status=1).stderr
    assert not list((tmp_path / "bad").iterdir())


def test_check_mends_the_index_and_reports_a_damaged_label(directory, engine):
    engine.add(LABELS)
    with next((directory / "index").glob("*.added")).open("r+b") as file:
        file.seek(100_000)
        file.write(b"rot")
    assert "built again" in run("check", directory).stdout
    assert not run("check", directory).stdout
    with closing(sqlite3.connect(directory / "keynet.db")) as db, db:
        db.execute(
            "UPDATE body SET json = CAST(replace(json, 'ttt', 'rot') AS BLOB) WHERE serial = 9"
        )
    assert f"the label {LABELS[8]['id']!r} is damaged" in run("check", directory, status=1).stdout


_ON_A_SMALL_DISK = """
import json, shutil, sys, keynet
from pathlib import Path
disk, labels = Path(sys.argv[1]), [json.loads(line) for line in open(sys.argv[2])]
keynet.init(disk / "closed").close()
def says_full(attempt):
    try:
        attempt()
    except keynet.StorageError as error:
        assert "the disk is full" in str(error), error
        return True
with keynet.init(disk / "data", json.loads(sys.argv[3])) as engine:
    engine.add(labels[:50])
    before = list(engine.export()), engine.search("(Plant)")
    refusals = 0
    for room in range(0, 30_000_000, 400_000):
        (disk / "filler").write_bytes(b"")
        free = shutil.disk_usage(disk).free
        (disk / "filler").write_bytes(bytes(max(0, free - room)))
        try:
            engine.add(labels)
            break
        except keynet.StorageError as error:
            assert "Free some space" in str(error), error
            assert (list(engine.export()), engine.search("(Plant)")) == before
            refusals += 1
    assert refusals > 3 and list(engine.export()) == labels
    assert engine.check() == {"labels": len(labels), "problems": [], "repaired": []}
    (disk / "more").write_bytes(bytes(shutil.disk_usage(disk).free))
    attempts = [lambda: engine.backup(disk / "backup"), lambda: list(engine.match("(?a Plant)"))]
    attempts += [lambda: keynet.init(disk / "new")]
    assert all(map(says_full, attempts))
(disk / "rest").write_bytes(bytes(shutil.disk_usage(disk).free))
assert says_full(lambda: keynet.open(disk / "closed"))
"""


def test_a_full_disk_refuses_the_write_and_harms_nothing(tmp_path):
    if reason := namespaces.missing():
        pytest.skip(reason)

    (tmp_path / "disk").mkdir()
    labels = write_lines(tmp_path / "labels.jsonl", LABELS)
    mount = 'mount -t tmpfs -o size=32m small "$3" && exec "$0" "$@"'
    python = [
        sys.executable,
        "-c",
        _ON_A_SMALL_DISK,
        tmp_path / "disk",
        labels,
        json.dumps(worlds.ONTOLOGY),
    ]
    subprocess.run([*namespaces.UNSHARE, "--mount", "sh", "-c", mount, *python], check=True)
