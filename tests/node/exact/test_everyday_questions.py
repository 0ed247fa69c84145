"""An answer is what SQL gives, or there is a message."""

from contextlib import closing
from pathlib import Path
from random import Random

import pytest
from shops import assert_answered, assert_same, everyday_questions, shop

import keynet


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    with closing(shop(folder / "shop.db", Random(1))) as db, keynet.init(folder / "e") as engine:
        engine.import_db(folder / "shop.db")
        yield engine, db


@pytest.mark.parametrize(
    "question",
    everyday_questions(Path(__file__).with_name("everyday_shop.txt")),
    ids=lambda q: q[0][:60],
)
def test_on_a_small_shop(small, question):
    assert_answered(*small, *question)


@pytest.mark.parametrize(
    ("condition", "column", "arguments"),
    [
        ("?r.customer_id = ?x", "customer_id =", [5, "7", 2.0, 99]),
        ("?r.staff_id > ?x", "staff_id >", [9, "2"]),
        ("?r.number != ?x", "number !=", [1, 2]),
        ("?r.customer_id.code = ?x", "code =", ["US", "JP"]),
        ("?r.customer_id.active = ?x", "active =", [1, 0]),
        ("?r.customer_id.joined >= ?x", "joined >=", ["2024-01-15", "2024-02", "2024-01-03"]),
        ("?r.customer_id.name like ?x", "name LIKE", ["a%", "_o%"]),
    ],
)
def test_an_argument_is_converted_as_a_constant_is(small, condition, column, arguments):
    engine, db = small
    for argument in arguments:
        sql = "SELECT rental_id FROM rental LEFT JOIN customer USING (customer_id) "
        sql += f"WHERE {column} {argument!r}"
        assert_same(engine, f"(?r rental), {condition} return ?r", db, sql, bind={"x": argument})


def test_rules_keep_no_null_and_repeat_their_notices(small):
    engine, db = small
    engine.define("""
        tips(?c, ?sum) :- (?c customer), optional (?c) <-[customer_id]- (?p payment),
            ?sum = sum(?p.tip).
        day(?f, ?n) :- (?f film), ?n = ?f.title + 1""")
    sql = "SELECT customer_id, sum(tip) FROM payment WHERE customer_id + tip >= 0 GROUP BY 1"
    assert_same(engine, "tips", db, sql)
    for pattern in ("day(?f, ?n)", "day(?f, ?n)", "day(?g, ?m)"):
        assert "in the rule day: text" in engine.match(pattern).notices[0]
    with pytest.raises(keynet.InputError, match="cannot read the clock"):
        engine.define("late(?r) :- ?r.taken < now()")


def test_an_update_passes_over_a_match_with_null(small):
    engine, db = small
    pattern = "(?c customer) return ?c, ?z = ?c.zip"
    done = engine.modify(pattern, replace="(?c) -[name]-> (?z)", dry_run=True)
    assert (done.matches,) == db.execute("SELECT count(zip) FROM customer").fetchone()


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("(?f film), (?o film), ?f.length > avg(?o.length) return count(distinct ?f)", "subquery"),
        ("(?f film) return ?f.title, count(*) group by ?f.rating", "not grouped by it"),
        ("(?f film) return ?f.rating, count(*) order by ?f.title", "not grouped by it"),
        ("(?f film) return count(*) as n group by n", "by an aggregate"),
        ("(?f film), ?f.rate > { (?o film) return ?o.rate }", "several rows"),
        ("(?f film), ?f.rate > { (?o film) }", "one column"),
        ("(?f film), ?f.rating = null", "is null"),
        ("(?f film), optional (?f) <-[film_id]- (?c), (?c copy)", "a later part needs it"),
        ("(?f film), optional (?f) <-[film_id]- (?c) where ?c is null", "two things"),
        ("(?f film) return ?f limit 3 order by ?f", "out of place"),
        ("(?f film) return ?f limit 3 with ties", "need an order"),
        ("(?f film) return ?f order by 2", "no column 2"),
        ("(?f film) return ?f.title as a, ?f.rate as a", "two columns"),
        ("(?p payment), ?p.paid > 2024-1-5", "there is no date"),
        ("(?p payment), ?p.paid > 2023-02-29", "there is no date"),
        ("(?p payment) return ?p.paid.year", r"The function is year\("),
        ('(?p payment) return date_trunc("eon", ?p.paid)', "no unit of time"),
        ("(?p payment) return cast(?p.tip as blob)", "no cast to blob"),
        ("(?p payment) return group_concat(?p.tip)", r"Write list\("),
        ("(?p payment) return max(?p.tip, 1)", "greatest"),
        ("(?p payment) return sum(?p.tip) over (order by ?p.paid)", "no window functions"),
        ("SELECT title FROM film", r"is written \(\?c Customer\)"),
        ("(?f film), ?f.rate > (select avg(rate) from film)", "stands in braces"),
        ("(?f film) return ?f union (?a actor) return ?a", "For a union"),
        ("(?f film) left join (?c copy)", "optional"),
        ("(?f film) return ?f where ?f.rate > 1", "before `return`"),
        ("(?f film) with ?f return ?f", "having"),
        ("(?f film) return ?f limit 1, 2", "offset"),
        ("(?f film) return case when ?f.rate > 1 then 1", "else … end"),
        ("MATCH (f:film) RETURN f.title", r"begins with \?"),
        ('(?f film {title: "Ace X"})', "outside its vertex"),
        ("(?x film|actor)", "several types"),
        ("(?f film) and ?f.rate > 1", "Commas separate"),
        ("(?f film) -> (?x)", "-->"),
        ("(?f film), ?f.rate in 1, 2", "takes a list"),
        ('(?f film), ?f.title =~ "A.*"', "no regular expressions"),
    ],
    ids=lambda given: given[-30:],
)
def test_a_near_miss_gets_a_hint(small, pattern, words):
    with pytest.raises(keynet.InputError, match=words):
        list(small[0].match(pattern))
