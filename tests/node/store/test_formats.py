"""Directories as each format stored them. Never write one anew."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import keynet
from keynet.node.store import log

STORED = Path(__file__).with_name("format-1")
QUERY = (
    "(combinatorial search) <-[uses]- (?t Transformation) -[output]-> (C), "
    "(?t) -[published]-> (1990..)"
)


def unpack(folder, directory):
    with closing(sqlite3.connect(directory / "keynet.db")) as db:
        db.executescript((folder / "keynet.sql").read_text(encoding="utf-8"))


def test_format_2_opens_whole(tmp_path):
    unpack(STORED.with_name("format-2"), tmp_path)
    with keynet.open(tmp_path) as engine:
        assert not engine.check()["problems"]
        assert engine.ontology()["relations"][0]["max_targets"] == 96
        assert list(engine.match("placed")) == [{"plate": "P:1", "n": 3, "clone": "C:1"}]
        asked = "(roads#a) -[reaches]-> (?c Clone), (?p Used), first(?p, ?where)"
        assert list(engine.match(asked)) == [{"c": "C:1", "p": "P:1", "where": "A1"}]
        route = engine.route("roads", "a", "c", approximate=True)
        assert (route.cost, route.algorithm) == (3.5, "breadth-first")
        assert engine.get_graph("roads")["edges"][0]["kind"] == "lane"


@pytest.mark.parametrize("unpacked", [(3, {"put": []}), {"put": [], "later": 1}])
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
