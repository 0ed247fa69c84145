"""Writes to a cluster in which some members read only format 2 of the log."""

from contextlib import closing
from types import SimpleNamespace

import msgpack
import pytest

import keynet
from keynet.node.replication.members import Members
from keynet.node.replication.messages import NO_KEY, sign
from keynet.node.serving.roster import Machine
from keynet.node.store import log
from keynet.node.store.repository import Repository

INDIVIDUAL = {"id": "i", "vertices": [{"type": "G:2", "instance": "X:2"}]}


def naming(name):
    return {"id": "a", "vertices": [{"type": "Plant", "instance": "X:1", "name": name}]}


class Journal:
    def __init__(self):
        self.outdated, self._records = [], msgpack.Unpacker()

    def outdated_members(self):
        return self.outdated

    def record(self, data):
        self._records.feed(data)

    def keep_alive(self):
        pass

    def commit(self):
        pass

    def latest_format(self):
        """Among the records since the last call."""
        return max(1 if isinstance(each, dict) else each[0] for each in self._records)


@pytest.fixture
def journal(engine):
    engine._async._backend.node.writer._journal = made = Journal()
    return made


def test_a_record_that_an_earlier_release_would_misapply_has_a_later_format(engine, journal):
    for label, options, expected in (
        (naming("oke"), {}, 1),
        (naming("oak"), {}, 3),
        (naming("oak"), {"source": "feed"}, 3),
        (INDIVIDUAL, {}, 3),
    ):
        engine.add(label, **options)
        assert journal.latest_format() == expected


def test_no_such_record_is_written_while_an_outdated_member_runs(engine, directory, journal):
    engine.add(naming("oke"), source="feed")
    assert journal.latest_format() == 3
    journal.outdated = ["b", "c"]
    added = engine.add(naming("oak"), source="feed")
    assert added.notices == ("no source is recorded until Keynet is upgraded on b, c",)
    for dry_run in (False, True):
        for label, sync in ((INDIVIDUAL, False), (naming("elm"), True)):
            with pytest.raises(keynet.InputError, match="until Keynet is upgraded on b, c"):
                engine.add(label, source="feed", sync=sync, dry_run=dry_run)
    assert [each["id"] for each in engine.export()] == ["a"] and engine.look_up("oke")
    with closing(Repository(directory)) as repository:
        assert repository.sources.listed("", None, 1) == []
    engine.remove("a")
    assert journal.latest_format() == 1


def test_a_member_is_outdated_if_its_heartbeat_names_no_format(tmp_path, monkeypatch):
    monkeypatch.setattr("keynet.node.replication.members._HEARTBEAT_S", 0.001)
    stream = SimpleNamespace(start=lambda work: work and work.close())
    stream.subscribe_to_heartbeats = lambda _: None
    settings = SimpleNamespace(machine=Machine("a", ("a", 1), []), directory=tmp_path, replicas=2)
    members = Members(stream, NO_KEY, settings, lambda: None)
    shared = {"frontend": ("b", 1), "nodes": [], "cluster": "", "sequence": 0, "position": 0}
    shared |= {"name": "b", "beat": 1, "writing": "", "replicas": 2}
    for own, expected in (({"run": "1"}, ["b"]), ({"run": "2", "log_format": log.FORMAT}, [])):
        members._on_heartbeat(sign(NO_KEY, b"member", shared | own))
        assert members.outdated() == expected
