import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import keynet
from keynet.node.store import connections, database


def test_too_old_a_sqlite_is_named_at_the_start(directory, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    connections._prepare_sqlite.cache_clear()
    with pytest.raises(
        keynet.StorageError, match=r"needs SQLite 3\.\d+\.0 or later.* has 3\.34\.1"
    ):
        keynet.open(directory)


def test_no_write_begins_while_another_writer_may_be_in_its_checkpoint(directory):
    """SQLite's own lock is free from the commit on, which is what its WAL-reset bug needs."""
    with (
        closing(database.connect(directory)) as first,
        closing(database.connect(directory)) as second,
    ):
        with connections.write_transaction(first, "writing"):
            first.execute("COMMIT")
            with (
                pytest.raises(keynet.BusyError),
                connections.write_transaction(second, "writing", 0.01),
            ):
                pass
            assert not second.in_transaction
        with connections.write_transaction(second, "writing", 0.01):
            assert second.in_transaction


@pytest.mark.skipif(
    not hasattr(sqlite3.Connection, "load_extension"), reason="this SQLite loads no extensions"
)
def test_a_python_that_hides_sqlites_functions_gets_checksums_as_an_extension(directory):
    script = """if True:
        import sys, keynet
        from keynet.node.store import kernel
        kernel.register = lambda library: False
        with keynet.open(sys.argv[1]) as engine:
            engine.add({"id": "a", "vertices": [{"type": "Plant"}]})
    """
    subprocess.run([sys.executable, "-c", script, directory], check=True)
    with keynet.open(directory) as engine:
        assert engine.check() == {"labels": 1, "problems": [], "repaired": []}
