"""A run's figures as the tables and the plot of docs/performance.md."""

from __future__ import annotations

from collections.abc import Callable

from bench.harness import WORK, print_table
from keynet.files.json_values import JsonObject

WORKLOADS = {"100k": "100,000 grown", "1M": "1,000,000 grown", "diseases": "8,351 diseases"}


def _engines(figures: JsonObject, name: str) -> dict[str, JsonObject]:
    pisa = figures[f"{name} pisa"]
    return {
        "Keynet": figures[f"{name} keynet"],
        "PISA": pisa["same"],
        "PISA, lean": pisa["lean"],
        "tantivy": figures[f"{name} tantivy"],
    }


def _latencies(figures: dict[str, float]) -> list[str]:
    return [f"{figures[f'p{p}_ms']:.2f}" for p in (50, 95, 99)]


def _targets(f: JsonObject) -> list[tuple[str, str, str, bool]]:
    own, pisa, cluster = f["1M keynet"], f["1M pisa"]["same"], f["1M cluster"]
    build, add, churn = f["1M build"], f["1M add"], f["1M churn"]

    def at_least(measure: str, ratio: float, target: float) -> tuple[str, str, str, bool]:
        return measure, f"≥ {target:g}", f"{ratio:.2f}", ratio >= target

    def at_most(measure: str, ratio: float, target: float) -> tuple[str, str, str, bool]:
        return measure, f"≤ {target:g}", f"{ratio:.2f}", ratio <= target

    diseases = f["diseases keynet"]["rate"] / f["diseases pisa"]["same"]["rate"]
    return [
        at_least("Embedded rate ÷ PISA's", own["rate"] / pisa["rate"], 3),
        at_most("Embedded p99 ÷ PISA's", own["p99_ms"] / pisa["p99_ms"], 1),
        at_least("`search --queries --json` rate ÷ PISA's", f["1M command"] / pisa["rate"], 2),
        at_least("Diseases: embedded rate ÷ PISA's", diseases, 2),
        at_least("Two nodes over UDP: rate ÷ PISA's", cluster["full"]["rate"] / pisa["rate"], 2),
        at_most("Median KB between two nodes", f["1M traffic"]["2"]["median_bytes"] / 1e3, 16),
        at_most("Query time ÷ that at 100,000", f["100k keynet"]["rate"] / own["rate"], 4),
        at_most("Index bytes a posting", build["bytes"] / build["postings"], 8),
        at_least("Build rate ÷ tantivy's", f["1M tantivy"]["build_s"] / build["seconds"], 2),
        at_most("`add` time ÷ that of `json.loads`", add["seconds"] / add["json_s"], 10),
        *(
            at_most(f"{name} ÷ that at 5,000", f["1M start"][key] / f["5k start"][key], 2)
            for name, key in (("Cold `search`", "search_s"), ("Start to first answer", "serve_s"))
        ),
        *(
            at_least(f"Rate under writes ÷ idle, {name}", each["busy"] / each["idle"], 0.5)
            for name, each in churn.items()
        ),
    ]


def _search(f: JsonObject) -> None:
    rows = []
    for name, title in WORKLOADS.items():
        for engine, each in _engines(f, name).items():
            note = ""
            if "algorithm" in each:
                note = f"{each['algorithm']}, {each['probes']:.0f} probes, "
                note += f"{each['agreement']:.0%} of Keynet's top 10"
            rows.append([title, engine, f"{each['rate']:,.0f}", *_latencies(each), note])
            title = ""
        rows.append(["", "`keynet search`", f"{f[f'{name} command']:,.0f}", "", "", "", ""])
    headers = ["Labels", "Engine", "Queries/s", "p50 ms", "p95 ms", "p99 ms", ""]
    print_table("One thread, top 10", headers, rows)


def _sizes(f: JsonObject) -> None:
    def row(title: str, figure: Callable[[JsonObject, JsonObject, str], str]) -> list[str]:
        return [title, *(figure(f[f"{n} add"], f[f"{n} build"], n) for n in WORKLOADS)]

    print_table(
        "Writing",
        ["", *WORKLOADS.values()],
        [
            row("`keynet add`, s", lambda add, *_: f"{add['seconds']:.1f}"),
            row("`json.loads` over the file, s", lambda add, *_: f"{add['json_s']:.1f}"),
            row("Peak memory of `add`, MB", lambda add, *_: f"{add['peak_mb']:,.0f}"),
            row("Index build, s", lambda _, build, __: f"{build['seconds']:.1f}"),
            row("tantivy's build, s", lambda _, __, n: f"{f[f'{n} tantivy']['build_s']:.1f}"),
            row("Postings, millions", lambda _, build, __: f"{build['postings'] / 1e6:,.1f}"),
            row("Index, MB", lambda _, build, __: f"{build['bytes'] / 1e6:,.0f}"),
        ],
    )
    starts = [
        [n, *(f"{f[f'{n} start'][k]:.2f}" for k in ("search_s", "serve_s"))] for n in ("5k", "1M")
    ]
    print_table("Starting", ["Labels", "Cold `search`, s", "`serve` to first answer, s"], starts)
    rows = [[name, *(f"{each[key]:,.0f}" for key in each)] for name, each in f["1M churn"].items()]
    headers = ["Engine", "Idle, queries/s", "Under writes", "Labels removed and added a second"]
    print_table("Searching under writes", headers, rows)
    before, after = (f["100k space"][key] / 1e6 for key in ("before", "after"))
    print(f"\nRemoving half of 100,000 labels: from {before:.0f} to {after:.0f} MB on disk.")


def _cluster(f: JsonObject) -> None:
    cluster, echo = f["1M cluster"], f["echo"]
    loads = {
        "alone": "One in flight",
        "half": "Half load",
        "full": "48 in flight",
        "overload": "Overload",
    }
    print_table(
        "Two nodes over UDP",
        ["Load", "Offered/s", "Answered/s", "p50 ms", "p95 ms", "p99 ms", "Busy", "Failed"],
        (
            [
                title,
                *(f"{cluster[key][each]:,.0f}" for each in ("offered", "rate")),
                *_latencies(cluster[key]),
            ]
            + [f"{cluster[key][each]:.1%}" for each in ("busy_share", "failed_share")]
            for key, title in loads.items()
        ),
    )
    resident = " and ".join(f"{size / 1e6:,.0f}" for size in cluster["resident"])
    print(f"\nThe nodes had {resident} MB of the index in memory.")
    print(f"Echo: {echo['alone']['round_trip_ms']:.3f} ms; {echo['full']['rate']:,.0f} a second.")
    rows = [["none", "", "", "", *_latencies(cluster["light"])[::2]]]
    for name, own in f["1M heavy"].items():
        served = f"{cluster[name]['own']['p50_ms']:.1f}"
        rows.append([name, *_latencies(own)[::2], served, *_latencies(cluster[name]["light"])[::2]])
    rows.append(["a long pattern", "", "", "", *_latencies(cluster["pattern"])[::2]])
    headers = [
        "Heavy queries",
        "Embedded p50 ms",
        "p99 ms",
        "Served p50 ms",
        "Others' p50 ms",
        "p99 ms",
    ]
    print_table("Heavy queries", headers, rows)
    edges, rate = cluster["edge index"], cluster["full with pattern"]["rate"]
    print(f"\nThe edge index: {edges['seconds']:.0f} s, {edges['bytes'] / 1e6:,.0f} MB.")
    print(f"48 in flight beside a long pattern: {rate:,.0f} a second.")
    print_table(
        "Between nodes, for a query",
        ["Labels", "Nodes", "Median KB", "Mean KB", "p99 KB", "Mean datagrams"],
        (
            [
                WORKLOADS[name],
                nodes,
                *(f"{each[f'{k}_bytes'] / 1e3:,.1f}" for k in ("median", "mean", "p99")),
                f"{each['mean_datagrams']:.1f}",
            ]
            for name in ("1M", "diseases")
            for nodes, each in f[f"{name} traffic"].items()
        ),
    )


def _plot(f: JsonObject) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 3, figsize=(10, 2.4), sharey=True, layout="constrained")
    for panel, (name, title) in zip(panels, WORKLOADS.items(), strict=True):
        rates = {engine: each["rate"] for engine, each in _engines(f, name).items()}
        bars = panel.barh(list(rates), list(rates.values()), color=["#1f6feb"] + ["#9aa4ae"] * 3)
        panel.bar_label(bars, fmt="{:,.0f}", padding=3)
        panel.set(title=title, xlim=(0, 1.25 * max(rates.values())), xticks=[])
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.supxlabel("Queries a second: one thread, top 10", fontsize="medium")
    figure.savefig(WORK / "performance.png", dpi=110)


def write(figures: JsonObject) -> None:
    sources = figures["sources"]
    print(f"\nThe grown labels are synthetic, and grown from {sources['shapes']}.")
    print(f"The queries for the diseases are {sources['patients']}.")
    rows = [[*row[:3], "met" if row[3] else "MISSED"] for row in _targets(figures)]
    print_table("Targets, at a million labels", ["Measure", "Target", "Measured", ""], rows)
    _search(figures)
    _cluster(figures)
    _sizes(figures)
    _plot(figures)
