"""Measure Keynet's speed, a stage at a time. See docs/benchmarks.md."""

from __future__ import annotations

import argparse
import json
import sys
import time
import traceback
from functools import partial
from pathlib import Path

from bench.harness import WORK
from bench.processes import in_new_process
from bench.speed import embedded, narrowing, report, served, text, traffic, writing
from bench.speed.workspace import QUERIES, Workspace

#: Each takes the workspace, and returns its figures. These run if no stage is named.
USUAL = {
    "add": writing.add,
    "search": embedded.search,
    "diseases": embedded.diseases,
    "narrowing": narrowing.narrowing,
    "threads": embedded.threads,
    **{name: partial(served.costs, cluster=name) for name in served.CLUSTERS},
    "http": served.http,
    "latency": served.latency,
    "heavy": served.heavy,
    "traffic": traffic.traffic,
    "starts": embedded.starts,
    "writes": writing.writes,
    "merge": writing.merge,
    "reading": text.reading,
    "tagging": text.tagging,
    "words-add": text.add,
    "words": text.words,
}
STAGES = USUAL | {
    "prepare": embedded.prepare,
    "pattern": served.pattern,
    "large-corpus": writing.large_corpus,
    "large": writing.large,
}
#: These measure nothing, and print from the figures that have been kept.
REPORTS = "report", "predict"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    names = [*STAGES, *REPORTS]
    parser.add_argument("stages", nargs="*", metavar="STAGE", help=", ".join(names))
    parser.add_argument("--labels", type=int, default=1_000_000, help="how many grown labels")
    parser.add_argument(
        "--queries", type=int, default=QUERIES, help="how many queries; fewer shorten every stage"
    )
    parser.add_argument("--work", type=Path, default=WORK, help="the folder for all files")
    given = parser.parse_args()
    if unknown := [name for name in given.stages if name not in names]:
        parser.error(f"there is no stage {unknown[0]}; the stages are {', '.join(names)}")
    if min(given.labels, given.queries) < 2_000:
        parser.error("give at least 2,000 labels and 2,000 queries")
    return given


def main() -> None:
    given = parse_arguments()
    space = Workspace(given.work.resolve(), given.labels, given.queries)
    path = space.folder / f"speed-{space.labels}.json"
    figures = json.loads(path.read_bytes()) if path.exists() else {}
    figures |= {"labels": space.labels, "shapes": space.shapes.title}
    space.folder.mkdir(parents=True, exist_ok=True)
    stages, failed = given.stages or [*USUAL, "report"], []
    for name in (each for each in stages if each in STAGES):
        began = time.monotonic()
        figures.pop(name, None)
        try:
            if measured := in_new_process(STAGES[name], space):  # which has seen no query
                figures[name] = measured
        except Exception:  # the other stages are still worth their time
            traceback.print_exc()
            failed.append(name)
        path.write_text(json.dumps(figures, indent=1), encoding="utf-8")
        print(f"{name}: {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)

    missing = [name for name in report.PREDICTED_FROM if name not in figures]
    if "report" in stages:
        report.print_targets(figures)
        if "search" in figures:
            report.plot(figures, space.folder / "performance.png")
    report.print_tables(figures, set(figures if "report" in stages else stages))
    if not missing and set(REPORTS) & set(stages):
        report.print_prediction(figures)
    elif "predict" in stages:
        sys.exit(f"The prediction needs these stages first: {' '.join(missing)}")
    if failed:
        sys.exit(f"These stages failed: {' '.join(failed)}")


if __name__ == "__main__":
    main()
