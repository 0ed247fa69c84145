from contextlib import closing

import pytest
import worlds

import keynet
from keynet.node.store import announcement, repository
from keynet.node.store.repository import Repository


@pytest.fixture
def now(monkeypatch):
    """The repository's clock, which stands still until a test moves it."""
    clock = [1.0]
    monkeypatch.setattr(repository, "monotonic", lambda: clock[0])
    return clock


def add_one(directory, name):
    with keynet.open(directory) as engine:
        engine.add(worlds.chain(name, "Plant=G:2", "treats", "Ailment"))


def statements_of_refresh(reader):
    statements = []
    reader.db.set_trace_callback(statements.append)
    reader.refresh()
    return statements


def test_a_reader_asks_sqlite_only_after_a_write(directory, now):
    add_one(directory, "a")
    (directory / announcement.FILE_NAME).unlink()  # as in a directory of an earlier release
    with closing(Repository(directory)) as reader:
        assert statements_of_refresh(reader) == []
        add_one(directory, "b")
        assert statements_of_refresh(reader) and reader.clock == 2
        assert statements_of_refresh(reader) == []


def test_a_write_that_was_announced_and_not_committed_hides_no_later_one(directory, now):
    with closing(Repository(directory)) as reader:
        announcement.shared(directory, 0)[0] = reader.position + 1
        assert statements_of_refresh(reader) and reader.clock == 0
        add_one(directory, "a")
        assert statements_of_refresh(reader) and reader.clock == 1


def test_a_write_that_was_not_announced_is_found_in_time(directory, now):
    with closing(Repository(directory)) as reader:
        (directory / announcement.FILE_NAME).unlink()
        add_one(directory, "a")
        now[0] += 0.06
        reader.refresh()
        add_one(directory, "b")
        reader.refresh()
        assert reader.clock == 2


def test_without_the_file_a_reader_always_asks(directory, now):
    (directory / announcement.FILE_NAME).unlink(missing_ok=True)
    (directory / announcement.FILE_NAME).mkdir()
    with closing(Repository(directory)) as reader:
        add_one(directory, "a")
        reader.refresh()
        assert reader.clock == 1
