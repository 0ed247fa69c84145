import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from processes import json_lines, serve
from questions import CHINOOK, CHINOOK_RULES, comparable
from shops import assert_answered, everyday_questions

import keynet


def test_patterns_give_the_rows_that_sql_gives(real_data, tmp_path):
    database = real_data / "chinook" / "Chinook_Sqlite.sqlite"
    keynet.init(tmp_path / "shop").close()
    with (
        serve(tmp_path / "shop", 1) as server,
        keynet.connect(server.address) as remote,
        keynet.open(tmp_path / "shop") as local,
        closing(sqlite3.connect(f"file:{database}?immutable=1", uri=True)) as db,
    ):
        assert remote.import_db(database).added == 15_607
        assert remote.define(CHINOOK_RULES) == ["is under"]
        for question in CHINOOK:
            expected = comparable(db.execute(question.sql))
            assert expected, question.name
            for engine in (local, remote):
                found = comparable(match.values() for match in engine.match(question.pattern))
                assert found == expected, question.name
        for question in everyday_questions(Path(__file__).with_name("everyday_chinook.txt")):
            assert_answered(remote, db, *question)

        john = json_lines("match", server.address, '(?row ?table) -[?column]-> ("John")', "--json")
        assert john == [{"row": "Customer:23", "table": "Customer", "column": "FirstName"}]
        for query, count in (
            ("-[ArtistId]-> (Iron Maiden)", 21),  # which is also an album, and some tracks
            ('-[ArtistId]-> ("AC/DC")', 2),
            ("-[Composer]-> (Queen)", 9),  # which is also an artist
        ):
            ranked = {each.id for each in remote.search(f"() {query}", exact=True, top=99)}
            assert ranked == {each["row"] for each in remote.match(f"(?row) {query}")}
            assert len(ranked) == count

        for engine in (local, remote):
            with engine.match("(?a Track), (?b Track), (?c Track), (?d Track)") as product:
                assert len({tuple(next(product).values()) for _ in range(10_000)}) == 10_000
            assert not product.complete
            with pytest.warns(keynet.IncompleteWarning):
                sought = "(?a Track), (?b Track), (?c Track) return ?n = count(?a)"
                late = engine.match(sought, timeout=0.2)
            assert (list(late), late.complete) == ([], False)
            assert "time limit" in late.notices[0]
