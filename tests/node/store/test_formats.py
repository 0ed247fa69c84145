"""A directory as format 1 stored it, with the example papers but one. Never write it anew."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import keynet

STORED = Path(__file__).with_name("format-1")
QUERY = (
    "(combinatorial search) <-[uses]- (?t Transformation) -[output]-> (C), "
    "(?t) -[published]-> (1990..)"
)


def test_format_1_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "keynet.db")) as db:
        db.executescript((STORED / "keynet.sql").read_text(encoding="utf-8"))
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
