"""Ranges and wildcards against a brute-force scan, embedded and on a cluster."""

import re
from datetime import date, datetime, timedelta
from random import Random

import pytest
from simulation import SimulatedCluster

import keynet
from keynet.fragments import vertex_binding


def number(rng):
    return rng.choice(
        [
            rng.randint(-5, 5),
            rng.randint(1900, 2100),
            rng.uniform(-1, 1) * 10 ** rng.randint(-300, 300),
            rng.gauss(100, 0.001),
            2**53 + rng.randint(-3, 3),
            rng.choice([0.0, -0.0, 5e-324, 2.0, 1024.0, -1024.0]),
        ]
    )


def text(rng):
    return "".join(rng.choices("abAé[ ", k=rng.randint(0, 6)))


def moment(rng):
    at = datetime(1969, 12, 1) + timedelta(hours=rng.randint(0, rng.choice([1500, 500_000])))
    return rng.choice([at.isoformat(), at.date().isoformat()])


def range_of(make, key=lambda value, is_high: value):
    def condition(rng):
        low, high = sorted((make(rng), make(rng)), key=lambda value: key(value, False))
        fields = rng.choice([{"min": low, "max": high}] * 3 + [{"min": low}, {"max": high}])
        return (
            fields,
            lambda value: (
                key(fields.get("min", value), False)
                <= key(value, False)
                <= key(fields.get("max", value), True)
            ),
        )

    return condition


def instant(value, is_high):
    if is_high and len(value) == 10:
        return datetime.combine(date.fromisoformat(value), datetime.max.time())
    return datetime.fromisoformat(value)


def wildcard(rng):
    pattern = "".join(rng.choices("abBé[**?", k=rng.randint(1, 5)))
    regex = "".join({"*": ".*", "?": "."}.get(each) or re.escape(each) for each in pattern)
    return {"like": pattern}, lambda value: re.fullmatch(regex, value, re.IGNORECASE)


@pytest.mark.parametrize(
    ("make", "condition"),
    [
        (number, range_of(number)),
        (moment, range_of(moment, instant)),
        (text, range_of(text, lambda value, _: value.lower())),
        (text, wildcard),
    ],
    ids=["numbers", "dates", "text", "wildcards"],
)
def test_answers_equal_a_scan(directory, engine, make, condition):
    rng = Random(7)
    values = {f"L{key}": [make(rng), make(rng)] for key in range(700)}
    engine.add(
        {"id": key, "vertices": [{"type": "Year", "value": value} for value in pair]}
        for key, pair in values.items()
    )
    for key in rng.sample(list(values), 100):
        engine.remove(key)
        del values[key]
    with SimulatedCluster(directory, 3) as cluster:
        for _ in range(60):
            fields, admits = condition(rng)
            expected = {key for key, pair in values.items() if any(map(admits, pair))}
            query = {"vertices": [{"type": "Year", **fields}]}
            assert {each.id for each in engine.search(query, exact=True, top=700)} == expected
            # Ranked, the index alone must put them first, and count none twice.
            ranked = engine.search(query, top=700)
            assert {each.id for each in ranked if each.weight == ranked[0].weight} == (
                expected or set(values)
            )
            assert cluster.search(query, top=700) == ranked


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("1990..1999", "ab"),
        ("1995..", "bcd"),
        ("..1994.5", "a"),
        ("1990.0", "a"),
        ("007", "h"),
        ("2020", "d"),
        ("2020-02", "d"),
        ("2019-03..2020-01", ""),
        ("2020-02-29", "d"),
        ("2020-01-01..2020-02-28", ""),
        ('"Bacl*"', "ef"),
        ("bacl?", "f"),
        ("BACLAWSKI", "e"),
        ('"1990"', "g"),
    ],
)
def test_values_in_the_notation(engine, word, expected):
    values = [1990, 1999, 2000, "2020-02-29T13:00:00", "Baclawski", "bacle", "1990", "007"]
    engine.add(
        {"id": key, "vertices": [{"type": "Year", "value": value}]}
        for key, value in zip("abcdefgh", values, strict=True)
    )
    assert "".join(each.id for each in engine.search(f"(Year: {word})", exact=True)) == expected


def test_a_wide_range_is_a_few_buckets_and_a_wide_wildcard_is_refused(engine, monkeypatch):
    vertices = [{"type": "Year", "value": value} for n in range(2000) for value in (n, f"x{n}")]
    engine.add({"id": "a", "vertices": vertices})
    monkeypatch.setattr(vertex_binding, "MAX_ALTERNATIVES", 200)
    assert len(engine.search("(Year: 17..1983)", exact=True)) == 1
    with pytest.raises(keynet.InputError, match="more specific"):
        engine.search("(Year: *1*)")
