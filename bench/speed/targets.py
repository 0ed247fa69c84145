"""The targets, and whether a run's figures meet them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from bench.speed.narrowing import KEPT_SHARES
from bench.speed.writing import LARGE_FACTOR, WRITE_RATE
from keynet.files.json_values import JsonObject

AT_MOST, AT_LEAST = "≤", "≥"
_SERVED_BOUND = 2


class Target(NamedTuple):
    measure: str
    sense: str
    bound: float
    #: Finds a number in the figures, or a ratio with its spread.
    find: Callable[[JsonObject], float | JsonObject]
    #: What else must hold, in words and as a test.
    proviso: tuple[str, Callable[[JsonObject], bool]] | None = None


def _at(*keys: str) -> Callable[[JsonObject], float | JsonObject]:
    def find(figures: JsonObject) -> float | JsonObject:
        for key in keys:
            figures = figures[key]
        return figures

    return find


def _large_add(name: str) -> Callable[[JsonObject], float]:
    return lambda f: _value(f["large"]["add"][name]) / _value(f["add"]["grown"][name])


def _value(found: float | JsonObject) -> float:
    return found["value"] if isinstance(found, dict) else found


def _targets() -> Iterator[Target]:
    for stage, cluster, bound in (
        ("two", "2 nodes", _SERVED_BOUND),
        ("eight", "8 nodes", _SERVED_BOUND),
        ("scattered", "8 nodes, `--scatter always`", 4),
    ):
        for way, load in (("asyncio", "under load"), ("search", "one at a time")):
            title = f"Server's processor time ÷ embedded: {cluster}, {load}"
            yield Target(title, AT_MOST, bound, _at(stage, way, "server_ratio"))
    for way, name in (("search", "`search`"), ("search_many", "`search_many`"), ("asyncio",) * 2):
        title = f"Client's processor time ÷ embedded: {name}"
        yield Target(title, AT_MOST, 0.5, _at("two", way, "client_ratio"))
    for labels, nodes, bound in (("grown", "8", 5), ("grown", "64", 6), ("diseases", "8", 30)):
        title = f"Mean datagrams between {nodes} scattered nodes: {labels}"
        yield Target(title, AT_MOST, bound, _at("traffic", labels, nodes, "datagrams"))
    for share in KEPT_SHARES:
        title = f"A search with a filter that keeps about {share:.1%} ÷ one without"
        yield Target(title, AT_MOST, 3, _at("narrowing", "filters", str(share), "ratio"))
    yield Target(
        "Facets over about 10% of the labels, ms",
        AT_MOST,
        50,
        _at("narrowing", "counting", "Facets of every type", "ms"),
    )
    yield Target(
        "Busiest of 8 scattered nodes ÷ their mean",
        AT_MOST,
        1.5,
        _at("scattered", "steady", "busiest"),
    )
    yield Target(
        "Largest resident share of the index among 8 scattered nodes, %",
        AT_MOST,
        40,
        lambda f: 100 * max(f["scattered"]["steady"]["resident_shares"]),
    )
    yield Target(
        "Served p99 at half the best rate, ms",
        AT_MOST,
        10,
        _at("latency", "half", "p99_ms"),
        (
            "some queries failed",
            lambda f: not any(f["latency"]["half"][f"{n}_share"] for n in ("busy", "failed")),
        ),
    )
    yield Target(
        "Server's processor time over HTTP ÷ over UDP, under load",
        AT_MOST,
        2,
        _at("http", "load", "ratio"),
        (
            "UDP is not at its target",
            lambda f: f["two"]["asyncio"]["server_ratio"]["value"] <= _SERVED_BOUND,
        ),
    )
    yield Target("Embedded rate ÷ lean PISA's", AT_LEAST, 5, _at("search", "lean", "ratio"))
    title = "`keynet search --queries --json` rate ÷ lean PISA's"
    yield Target(title, AT_LEAST, 4, _at("search", "command", "ratio"))
    for way, name in (("search_many", "`search_many`"), ("shared", "threads that share an engine")):
        yield Target(f"Two threads ÷ one: {name}", AT_LEAST, 1.6, _at("threads", way, "ratio"))
    title = "Diseases: embedded rate ÷ PISA's on the same task"
    yield Target(title, AT_LEAST, 5, _at("diseases", "same", "ratio"))
    yield Target(
        f"Served rate under {WRITE_RATE:,} writes a second ÷ idle",
        AT_LEAST,
        0.7,
        _at("writes", "served", "ratio"),
        (
            "the writes fell behind",
            lambda f: f["writes"]["served"]["write_rate"] >= 0.95 * WRITE_RATE,
        ),
    )
    yield Target("`keynet add` ÷ `json.loads`, wall time", AT_MOST, 4, _at("add", "grown", "ratio"))
    for writer in ("single", "medium"):
        title = f"Longest wait of a {writer} write through the largest merge, s"
        yield Target(title, AT_MOST, 2, _at("merge", writer, "longest_s"))
    yield Target("Ten times the labels: a query's time grows by", AT_MOST, 3, _at("large", "ratio"))
    yield Target(
        "Ten times the labels: `add`'s time grows by, against `json.loads` beside each",
        AT_MOST,
        12,
        lambda f: LARGE_FACTOR * _large_add("ratio")(f),
    )
    title = "Ten times the labels: `add`'s peak memory grows by"
    yield Target(title, AT_MOST, 1.5, _large_add("peak_bytes"))
    title = "Reading a sentence on the HPO, median ms"
    yield Target(title, AT_MOST, 2, _at("reading", "sentences", "p50_ms"))
    yield Target("Tagging new text, MB a second", AT_LEAST, 1, _at("tagging", "new"))
    yield Target("Word queries: embedded rate ÷ tantivy's", AT_LEAST, 1, _at("words", "ratio"))


def spread_text(found: float | JsonObject) -> str:
    """The quartiles of a ratio's turns."""
    return f"{found['low']:.2f} to {found['high']:.2f}" if isinstance(found, dict) else ""


def rows(figures: JsonObject) -> Iterator[list[str]]:
    """For each target: the measure, the bound, the figure, its spread, and the verdict."""
    for target in _targets():
        row = [target.measure, f"{target.sense} {target.bound:g}"]
        try:
            found = target.find(figures)
            value = _value(found)
            is_met = value <= target.bound if target.sense == AT_MOST else value >= target.bound
            verdict = "met" if is_met else "MISSED"
            if target.proviso and not target.proviso[1](figures):
                verdict = f"MISSED: {target.proviso[0]}"
        except KeyError:
            yield [*row, "", "", "not measured"]
        else:
            yield [*row, f"{value:.2f}", spread_text(found), verdict]
