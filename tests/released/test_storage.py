"""A directory and a backup that the release wrote open whole today, and answer alike."""

import json

from processes import run

import keynet

from .compatibility import differences
from .installations import TODAY


def derived_files(folder):
    paths = [folder / "data" / "edges.db", *(folder / "data" / "index").iterdir()]
    return {path.name: path.read_bytes() for path in paths}


def test_a_directory_gets_new_indexes(written, tmp_path):
    folder = written.copy(tmp_path / "copy")
    before = derived_files(folder)
    assert any(name.endswith(".added") for name in before)
    answers = json.loads(TODAY.run("scenario.py", "embedded", folder))
    assert list(differences(written.answers, answers)) == []
    after = derived_files(folder)
    assert before.pop("edges.db") != after.pop("edges.db")
    assert after and before.keys().isdisjoint(after)


def test_a_directory_takes_writes(release, written, tmp_path):
    expected, answers = (
        json.loads(installation.run("scenario.py", "writes", written.copy(tmp_path / name)))
        for name, installation in (("released", release), ("today", TODAY))
    )
    assert list(differences(expected, answers)) == []


def test_a_backup_becomes_a_directory(written, tmp_path):
    run("restore", tmp_path / "data", written.folder / "backup")
    answers = json.loads(TODAY.run("scenario.py", "embedded", tmp_path))
    changes = differences(written.answers, answers)
    assert [each for each in changes if "log_position" not in each] == []


def test_a_backup_is_restored_into_another_engine(written, tmp_path):
    with keynet.init(tmp_path) as engine:
        engine.restore(written.folder / "backup")
        restored = {
            "export": list(engine.export()),
            "definitions": engine.definitions(),
            "graphs": engine.graphs(),
            "get_graph": engine.get_graph("county"),
        }
    expected = {step.split()[1]: answer for step, answer in written.answers.items()}
    assert list(differences({name: expected[name] for name in restored}, restored)) == []
