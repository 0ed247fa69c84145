"""A directory that its reader cannot write to. Root can write to any, so root's reader is a process
that has given up its capabilities."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from random import Random

import pytest
import worlds

import keynet

LABELS = [worlds.label(Random(n), f"l{n}") for n in range(100)]
WITHOUT_PRIVILEGE = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.geteuid() == 0)
#: For each line that it is sent, it prints the value of that expression, or the error.
READER = """
import json, os, sys, keynet
assert not os.access(sys.argv[1], os.W_OK)
with keynet.open(sys.argv[1]) as engine:
    for line in sys.stdin:
        try:
            print(json.dumps(eval(line)), flush=True)
        except keynet.KeynetError as error:
            print(json.dumps(str(error)), flush=True)
"""
READS = """[
    [(each.id, each.weight) for each in engine.search("(Plant) -[treats]-> ()", top=200)],
    engine.get("l3"),
    list(engine.export()),
    sorted(map(str, engine.match("(?a) -[treats]-> (?b)", each=True))),
]""".replace("\n", "")

pytestmark = pytest.mark.skipif(
    bool(WITHOUT_PRIVILEGE) and not shutil.which("setpriv"), reason="root needs setpriv for this"
)


def set_writable(directory, is_writable):
    for path in (directory, *directory.rglob("*")):
        path.chmod((0o555 if path.is_dir() else 0o444) | 0o200 * is_writable)


@contextmanager
def reader(directory):
    """A function that gives an expression's value, for a user who cannot write."""
    set_writable(directory, False)
    command = [*WITHOUT_PRIVILEGE, sys.executable, "-c", READER, directory]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:

        def ask(expression):
            print(expression, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask
    set_writable(directory, True)
    assert process.returncode == 0


def owners_reads(engine):
    return json.loads(json.dumps(eval(READS)))


def files(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


@pytest.mark.parametrize("derived", ["sound", "missing", "damaged"])
def test_it_is_read_and_never_changed(directory, tmp_path, derived):
    with keynet.open(directory) as engine:
        engine.add(LABELS)
        expected = owners_reads(engine)
    for path in (directory / "edges.db", directory / "position", *directory.glob("index/*")):
        if derived == "missing":
            path.unlink()
        elif derived == "damaged":
            path.write_bytes(path.read_bytes()[:-9] + b"123456789")
    before = files(directory)
    with reader(directory) as ask:
        assert ask(READS) == expected
        assert "is read-only" in ask("engine.remove(['l3'])")
        assert bool(ask("engine.check()")["problems"]) == (derived != "sound")
        assert ask(f"engine.backup({str(tmp_path / 'backup')!r})") is None
    assert files(directory) == before


def test_a_reader_sees_what_the_owner_writes_meanwhile(directory):
    with reader(directory) as ask:
        assert ask("list(engine.export())") == []
        set_writable(directory, True)
        with keynet.open(directory) as engine:
            engine.add(LABELS[:80])
            expected = owners_reads(engine)
        set_writable(directory, False)
        assert ask(READS) == expected
        set_writable(directory, True)
        with keynet.open(directory) as engine:  # it stays open, so the write is only in the log
            engine.add(LABELS[80:])
            expected = owners_reads(engine)
            set_writable(directory, False)
            assert ask(READS) == expected
            set_writable(directory, True)
