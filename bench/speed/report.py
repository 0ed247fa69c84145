"""A run's figures as the tables and the plot of docs/performance.md."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from bench.harness import print_table
from bench.speed import model, targets
from bench.speed.embedded import SMALL_LABELS
from bench.speed.searchers import IN_FLIGHT
from bench.speed.served import CLUSTERS, LIGHT_RATE
from bench.speed.text import SHORT_WORDS
from bench.speed.writing import LARGE_FACTOR, WRITE_RATE
from keynet.files.json_values import JsonObject

_LATENCIES = ["p50 ms", "p95 ms", "p99 ms"]
_ENGINES = {"keynet": "Keynet", "command": "`keynet search`", "same": "PISA", "lean": "PISA, lean"}
_WORD_ENGINES = {"keynet": "Keynet", "tantivy": "tantivy"}
_WAYS = {
    "search": "`search`, one at a time",
    "search_many": "`search_many`",
    "asyncio": f"asyncio, {IN_FLIGHT} in flight",
}


def _latencies(each: JsonObject) -> list[str]:
    return [f"{each[key]:.2f}" if key in each else "" for key in ("p50_ms", "p95_ms", "p99_ms")]


def _ratio(found: JsonObject) -> str:
    return f"{found['value']:.2f} ({targets.spread_text(found)})"


def _speed(each: JsonObject) -> list[str]:
    return [f"{each['rate']:,.0f}", f"{each['cpu_us']:,.0f}"]


def _server_us(each: JsonObject, role: str = "") -> str:
    return f"{sum(us for name, us in each['server_us'].items() if name.startswith(role)):,.0f}"


def _workloads(f: JsonObject) -> dict[str, JsonObject]:
    """The figures beside PISA, by their labels' title."""
    titles = {"search": f"{f['labels']:,} grown", "diseases": "diseases"}
    return {title: f[stage] for stage, title in titles.items() if stage in f}


def _one_thread(f: JsonObject) -> None:
    def rows() -> Iterator[list[str]]:
        for title, engines in _workloads(f).items():
            for key, name in _ENGINES.items():
                if each := engines.get(key):
                    note = ""
                    if "algorithm" in each:
                        note = f"{each['algorithm']}, {each['probes']:.0f} probes, "
                        note += f"{each['agreement']:.0%} of Keynet's top 10; "
                        note += f"Keynet is {_ratio(each['ratio'])} times as fast"
                    yield [title, name, *_speed(each), *_latencies(each), note]
                    title = ""

    headers = ["Labels", "Engine", "Queries/s", "Processor µs", *_LATENCIES, ""]
    print_table("One thread, top 10", headers, rows())
    if "diseases" in f:
        timed = "published" if f["diseases"]["published"] else "synthetic"
        print(f"\nThe diseases are timed on {timed} patients, after a warm-up on synthetic ones.")


def _threads(f: JsonObject) -> None:
    names = {"search_many": "`search_many`", "shared": "Threads that share an engine"}
    print_table(
        "Threads",
        ["", "One: queries/s", "Processor µs", "Two: queries/s", "Processor µs", "Two ÷ one"],
        (
            [names[way], *_speed(each["one"]), *_speed(each["two"]), _ratio(each["ratio"])]
            for way, each in f["threads"].items()
        ),
    )


def _narrowing(f: JsonObject) -> None:
    figures = f["narrowing"]
    print_table(
        "Filters, embedded",
        ["Filter", "Keeps", "Queries/s", "Processor µs", "÷ plain", "First use, ms"],
        [
            ["None", "", *_speed(figures["plain"]), "", ""],
            *(
                [
                    f"`{each['filter']}`",
                    f"{each['kept']:.2%}",
                    *_speed(each),
                    _ratio(each["ratio"]),
                    f"{each['first_ms']:.1f}",
                ]
                for each in figures["filters"].values()
            ),
        ],
    )
    print_table(
        "Counting, embedded",
        ["", "Labels", "ms", "First time, ms"],
        (
            [name, f"{each['labels']:,}", f"{each['ms']:.1f}", f"{each['first_ms']:,.1f}"]
            for name, each in figures["counting"].items()
        ),
    )


def _served(f: JsonObject) -> None:
    def rows() -> Iterator[list[str]]:
        for stage, (nodes, scatter) in CLUSTERS.items():
            for way, name in _WAYS.items() if stage in f else ():
                each = f[stage][way]
                yield [
                    f"{nodes}, `{scatter}`",
                    name,
                    *_speed(each),
                    _server_us(each),
                    _server_us(each, "front"),
                    _speed(each["embedded"])[1],
                    _ratio(each["server_ratio"]),
                    *_latencies(each)[::2],
                ]

    headers = ["Nodes", "Client", "Queries/s", "Client µs", "Server µs", "Of that, front-end"]
    headers += ["Embedded µs", "Server ÷ embedded", *_LATENCIES[::2]]
    print_table("Served with a key: processor time for a query", headers, rows())


def _balance(f: JsonObject) -> None:
    steady = f["scattered"]["steady"]
    print_table(
        f"Scattered nodes under {steady['seconds']:.0f} s of steady load",
        ["Node", *map(str, range(len(steady["work_shares"])))],
        (
            [title, *(f"{share:.0%}" for share in steady[key])]
            for title, key in (
                ("Share of the work", "work_shares"),
                ("Most of the index in memory", "resident_shares"),
            )
        ),
    )


def _http(f: JsonObject) -> None:
    def rows() -> Iterator[list[str]]:
        for load, title in (("load", f"{IN_FLIGHT} in flight"), ("single", "One at a time")):
            for way in ("udp", "http"):
                each = f["http"][load][way]
                costs = _server_us(each), _server_us(each, "web")
                ratio = _ratio(f["http"][load]["ratio"]) if way == "http" else ""
                yield [title, way.upper(), *_speed(each), *costs, ratio, *_latencies(each)[::2]]

    headers = ["Load", "Over", "Queries/s", "Client µs", "Server µs", "Of that, web", "÷ UDP"]
    print_table("HTTP with keep-alive, two nodes", [*headers, *_LATENCIES[::2]], rows())


def _open_loop(f: JsonObject) -> None:
    def row(title: str, each: JsonObject) -> list[str]:
        rates = (f"{each[key]:,.0f}" for key in ("offered", "rate"))
        shares = (f"{each[key]:.1%}" for key in ("busy_share", "failed_share"))
        return [title, *rates, *_latencies(each), *shares]

    print_table(
        f"Two nodes in an open loop. Their best rate was {f['latency']['best']:,.0f} a second",
        ["Load", "Offered/s", "Answered/s", *_LATENCIES, "Busy", "Failed"],
        [row("Half", f["latency"]["half"]), row("Overload", f["latency"]["overload"])],
    )


def _heavy(f: JsonObject) -> None:
    kinds = f.get("heavy", {}) | ({"a long pattern": f["pattern"]} if "pattern" in f else {})
    print_table(
        f"Heavy queries, beside {LIGHT_RATE} ordinary ones a second",
        ["Heavy queries", "Embedded p50 ms", "p99 ms", "Served p50 ms", "Others' p50 ms", "p99 ms"],
        (
            [
                name,
                *_latencies(each.get("embedded", {}))[::2],
                _latencies(each.get("served", {}))[0],
                *_latencies(each["others"])[::2],
            ]
            for name, each in kinds.items()
        ),
    )
    if edges := f.get("pattern"):
        print(f"\nThe edge index took {edges['seconds']:.0f} s and {edges['bytes'] / 1e6:,.0f} MB.")


def _traffic(f: JsonObject) -> None:
    print_table(
        "Between scattered nodes, for a query",
        ["Labels", "Nodes", "Queries", "Mean datagrams", "Median KB", "Mean KB", "p99 KB"],
        (
            [
                labels,
                nodes,
                f"{each['queries']:,}",
                f"{each['datagrams']:.2f} ± {each['standard_error']:.2f}",
                *(f"{each[f'{key}_bytes'] / 1e3:,.1f}" for key in ("median", "mean", "p99")),
            ]
            for labels in ("grown", "diseases")
            for nodes, each in f["traffic"][labels].items()
        ),
    )


def print_prediction(f: JsonObject) -> None:
    def row(scattered: bool, machines: int) -> list[str]:
        costs = model.measured_costs(f, machines, scattered)
        idle, busy = (model.predict(costs, machines, writes) for writes in (0, WRITE_RATE))
        size = scattered * model.traffic_at(f["traffic"]["grown"], machines, "mean_bytes")
        return [
            "scattered" if scattered else "the index fits",
            f"{machines:,}",
            f"{1e6 * (costs.front_s + costs.node_s):,.0f}",
            f"{idle.rate:,.0f}",
            f"{busy.rate:,.0f}",
            idle.limit,
            f"{idle.busiest_share:.1%}",
            f"{idle.rate / machines * costs.front_s:.0%}",
            f"{idle.rate / machines * size / 1e6:.1f}",
        ]

    headers = ["Probes", "Machines", "Processor µs", "Queries/s", f"Under {WRITE_RATE:,} writes/s"]
    headers += ["Limited by", "Busiest machine's share", "A front-end's share of a core"]
    print_table(
        f"Predicted, not measured: machines of {model.CORES} cores (see bench/speed/model.py)",
        [*headers, "MB/s to peers, a machine"],
        [row(scattered, machines) for scattered in (False, True) for machines in model.MACHINES],
    )
    costs = model.measured_costs(f, model.MACHINES[0], scattered=False)
    print(f"\nThe hottest partition has {f['traffic']['hottest_partition']:.1%} of the work.")
    print(f"One front-end relays at most {1 / costs.front_s:,.0f} queries a second.")
    print(f"A written label takes {1e6 * costs.write_s:,.0f} µs on every machine, so", end=" ")
    print(f"{model.CORES / costs.write_s:,.0f} a second leave no time to search, on any number.")


def _sizes(f: JsonObject) -> None:
    adds = f.get("add", {}) | ({"grown, large": f["large"]["add"]} if "large" in f else {})
    print_table(
        "Writing",
        ["", *(f"{each['labels']:,} {name.partition(',')[0]}" for name, each in adds.items())],
        (
            [title, *(f"{each[key] / unit:,.{digits}f}" for each in adds.values())]
            for title, key, unit, digits in (
                ("`keynet add`, s", "seconds", 1, 1),
                ("Its processor time, s", "cpu_s", 1, 1),
                ("`json.loads` over the file, s", "json_s", 1, 1),
                ("Peak memory of its processes, MB", "peak_bytes", 1e6, 0),
                ("Peak use of the disk, MB", "peak_disk_bytes", 1e6, 0),
                ("Postings, millions", "postings", 1e6, 1),
                ("Index, MB", "index_bytes", 1e6, 0),
                ("Data directory, MB", "directory_bytes", 1e6, 0),
            )
        ),
    )


def _large(f: JsonObject) -> None:
    print_table(
        "The same queries on ten times the labels",
        ["Labels", "Queries/s", "Processor µs", *_LATENCIES],
        (
            [f"{factor * f['labels']:,}", *_speed(f["large"][key]), *_latencies(f["large"][key])]
            for key, factor in (("smaller", 1), ("larger", LARGE_FACTOR))
        ),
    )


def _starts(f: JsonObject) -> None:
    names = {"search": "Cold `search`", "serve": "`serve` to first answer"}
    print_table(
        "Starting",
        ["", f"{SMALL_LABELS:,} labels, s", f"{f['labels']:,} labels, s", "Ratio"],
        (
            [names[key], f"{each['small_s']:.2f}", f"{each['large_s']:.2f}", _ratio(each["ratio"])]
            for key, each in f["starts"].items()
        ),
    )


def _writes(f: JsonObject) -> None:
    def row(name: str, each: JsonObject) -> list[str]:
        sides = each["idle"], each["busy"]
        return [
            name,
            *(_speed(side)[0] for side in sides),
            _ratio(each["ratio"]),
            *(_server_us(side) if side["server_us"] else _speed(side)[1] for side in sides),
            f"{each['write_rate']:,.0f}",
            f"{each['written']:,}",
            f"{each['deferred_s']:.1f}",
        ]

    headers = ["Engine", "Idle, queries/s", "Under writes", "Ratio", "Idle, processor µs"]
    headers += ["Under writes", "Labels removed and added a second", "In all", "Work put off, s"]
    print_table("Searching under writes", headers, (row(*each) for each in f["writes"].items()))


def _merge(f: JsonObject) -> None:
    merge = f["merge"]
    print_table(
        f"Adding {merge['written']:,} labels in {merge['seconds']:.0f} s, "
        "until the largest tier has been merged",
        ["Labels in a write", "Writes", *_LATENCIES, "Longest, s"],
        (
            [f"{w['batch']:,}", f"{w['writes']:,}", *_latencies(w), f"{w['longest_s']:.2f}"]
            for w in (merge["single"], merge["medium"])
        ),
    )


def _reading(f: JsonObject) -> None:
    def row(name: str, each: JsonObject) -> list[str]:
        return [f"{each['texts']:,} {name}", f"{each['words']:.0f}", *_latencies(each)]

    print_table(
        f"Reading plain words on the HPO: {f['reading']['title']}",
        ["Texts", "Mean words", *_LATENCIES],
        (row(name, f["reading"][name]) for name in ("sentences", "pages")),
    )


def _tagging(f: JsonObject) -> None:
    tagging = f["tagging"]
    print_table(
        f"Tagging with the HPO: {tagging['size_mb']:.2f} MB of {tagging['title']}",
        ["", "MB a second"],
        [
            ["In a new process", _ratio(tagging["new"])],
            ["The same again", _ratio(tagging["again"])],
        ],
    )


def _words_add(f: JsonObject) -> None:
    added = f["words-add"]

    def row(name: str, each: JsonObject) -> list[str]:
        sizes = (f"{each[key] / 1e6:,.0f}" for key in ("index_bytes", "directory_bytes"))
        return [name, f"{each['seconds']:.1f}", f"{each['cpu_s']:.1f}", *sizes]

    print_table(
        f"Adding {added['labels']:,} synthetic abstracts, {added['file_bytes'] / 1e6:,.0f} MB",
        ["Engine", "Seconds", "Processor seconds", "Index, MB", "With the stored text, MB"],
        (row(name, added[key]) for key, name in _WORD_ENGINES.items()),
    )


def _words(f: JsonObject) -> None:
    words = f["words"]
    print_table(
        f"Questions of 2 to 10 words on {words['labels']:,} synthetic abstracts, in one thread",
        ["Engine", "Queries/s", "Processor µs", *_LATENCIES],
        ([name, *_speed(words[k]), *_latencies(words[k])] for k, name in _WORD_ENGINES.items()),
    )
    print(f"\nKeynet is {_ratio(words['ratio'])} times as fast.", end=" ")
    print(f"On questions of up to {SHORT_WORDS} words, it is {_ratio(words['short_ratio'])} times.")
    print(f"tantivy has {words['agreement']:.0%} of Keynet's top 10.")


PREDICTED_FROM = "eight", "scattered", "traffic", "merge"
#: Each table, and the stages whose figures it shows.
_TABLES = {
    _one_thread: {"search", "diseases"},
    _threads: {"threads"},
    _narrowing: {"narrowing"},
    _served: set(CLUSTERS),
    _balance: {"scattered"},
    _http: {"http"},
    _open_loop: {"latency"},
    _heavy: {"heavy", "pattern"},
    _traffic: {"traffic"},
    _sizes: {"add", "large"},
    _large: {"large"},
    _starts: {"starts"},
    _writes: {"writes"},
    _merge: {"merge"},
    _reading: {"reading"},
    _tagging: {"tagging"},
    _words_add: {"words-add"},
    _words: {"words"},
}


def print_targets(figures: JsonObject) -> None:
    print(f"\nThe grown labels are synthetic, and grown from {figures['shapes']}.")
    print_table(
        f"Targets, at {figures['labels']:,} labels",
        ["Measure", "Target", "Measured", "Middle half of the turns", ""],
        targets.rows(figures),
    )


def print_tables(figures: JsonObject, stages: set[str]) -> None:
    """The tables that show any of these stages."""
    for table, shown in _TABLES.items():
        if shown & stages & figures.keys():
            table(figures)


def plot(figures: JsonObject, path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    workloads = _workloads(figures)
    figure, (panels,) = pyplot.subplots(
        1, len(workloads), figsize=(9, 2), sharey=True, squeeze=False, layout="constrained"
    )
    for panel, (title, engines) in zip(panels, workloads.items(), strict=True):
        rates = {_ENGINES[key]: engines[key]["rate"] for key in ("keynet", "same", "lean")}
        bars = panel.barh(list(rates), list(rates.values()), color=["#1f6feb"] + ["#9aa4ae"] * 2)
        panel.bar_label(bars, fmt="{:,.0f}", padding=3)
        panel.set(title=title, xlim=(0, 1.25 * max(rates.values())), xticks=[])
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.supxlabel("Queries a second: embedded, one thread, top 10", fontsize="medium")
    figure.savefig(path, dpi=110)
