"""The stages on text: reading questions, tagging, and word queries beside tantivy."""

from __future__ import annotations

import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import mean

import keynet
from bench.harness import KEYNET
from bench.processes import Worker, in_new_process, run_command
from bench.speed.searchers import Searcher
from bench.speed.turns import (
    Feed,
    Slice,
    agreement,
    by_turns,
    ratio,
    summary,
    time_each,
    timed,
    with_spread,
)
from bench.speed.workspace import Workspace, keep, size_of
from bench.workloads import clinical_text
from keynet.files.json_values import JsonObject

#: Questions of up to so many words also get a ratio of their own.
SHORT_WORDS = 3
_PASSES = 3
#: It makes an engine load its names, and what mends slips.
_FIRST_TEXT = "No craniosynotosis."
_TURNS = 20
#: The scores differ: Keynet counts titles twice and pairs of words, and damps length otherwise.
_LEAST_AGREEMENT = 0.5


def _read(directory: Path, texts: list[str]) -> Slice:
    with keynet.open(directory) as engine:
        engine.read_words(_FIRST_TEXT)
        return time_each(engine.read_words, texts)[0]


def reading(space: Workspace) -> JsonObject:
    """`read_words` on the diseases. Each pass is a new process, and reads each text once."""
    directory, (title, texts) = space.diseases.directory(), clinical_text.best_available()
    figures: JsonObject = {"title": title}
    for name, cut in (("sentences", clinical_text.sentences), ("pages", clinical_text.pages)):
        parts = list(cut(texts))
        figures[name] = summary([in_new_process(_read, directory, parts) for _ in range(_PASSES)])
        figures[name] |= {"texts": len(parts), "words": mean(len(each.split()) for each in parts)}
    return figures


def _tag(directory: Path, texts: list[str]) -> list[float]:
    """The seconds for the texts, and then for the same again."""
    seconds = []
    with keynet.open(directory) as engine:
        for some in ([_FIRST_TEXT], texts, texts):
            with timed(len(some)) as result:
                list(engine.tag(some, under=clinical_text.PHENOTYPES))
            seconds.append(result.seconds)
    return seconds[1:]


def tagging(space: Workspace) -> JsonObject:
    """`tag` on the HPO, in new processes, to which the words and the concepts are new too."""
    directory, (title, texts) = space.diseases.directory(), clinical_text.best_available()
    size_mb = sum(len(each.encode()) for each in texts) / 1e6
    passes = [in_new_process(_tag, directory, texts) for _ in range(_PASSES)]
    figures: JsonObject = {"title": title, "size_mb": size_mb}
    for name, seconds in zip(("new", "again"), zip(*passes, strict=True), strict=True):
        figures[name] = with_spread(size_mb / mean(seconds), [size_mb / each for each in seconds])
    return figures


def _tantivy_folder(space: Workspace, anew: bool) -> tuple[Path, list[Slice]]:
    """Also returns the time that it took to make, if it was made now."""
    from bench.speed import tantivy_index

    workload, made = space.abstracts, []
    folder = workload.folder / "tantivy"
    if anew:
        (folder / "stamp.json").unlink(missing_ok=True)
    build = partial(in_new_process, tantivy_index.build, workload.labels, folder)
    keep(folder, workload.stamp, lambda: made.append(build()))
    return folder, made


def add(space: Workspace) -> JsonObject:
    """Each engine indexes the file of abstracts, and stores their text."""
    workload, figures = space.abstracts, {}

    def measure(directory: Path) -> None:
        done = run_command(KEYNET, "add", directory, workload.labels)
        figures["keynet"] = {
            "seconds": done.seconds,
            "cpu_s": done.cpu_s,
            "index_bytes": size_of(directory / "index"),
            "directory_bytes": size_of(directory),
        }

    workload.build(measure)
    folder, (built,) = _tantivy_folder(space, anew=True)
    figures["tantivy"] = {
        "seconds": built.seconds,
        "cpu_s": built.cpu_s,
        "index_bytes": size_of(folder) - sum(p.stat().st_size for p in folder.glob("*.store")),
        "directory_bytes": size_of(folder),
    }
    return figures | {"labels": space.abstract_count, "file_bytes": workload.labels.stat().st_size}


def words(space: Workspace) -> JsonObject:
    """From a question's text to the ids of its top 10, in one thread."""
    from bench.speed.tantivy_index import Tantivy

    workload = space.abstracts
    directory, (folder, _) = workload.directory(), _tantivy_folder(space, anew=False)
    with ExitStack() as stack:
        sides = {
            name: partial(stack.enter_context(Worker(kind, target)).call, "search")
            for name, kind, target in (
                ("keynet", Searcher, directory),
                ("tantivy", Tantivy, folder),
            )
        }
        for side in sides.values():
            side(workload.warm_up_queries())
        slices = by_turns(sides, Feed(workload.timed), len(workload.timed) // _TURNS, _TURNS)
    if (shared := agreement(slices["tantivy"], slices["keynet"])) < _LEAST_AGREEMENT:
        raise RuntimeError(f"tantivy has only {shared:.0%} of Keynet's results")
    is_short = [len(json.loads(each)["words"].split()) <= SHORT_WORDS for each in workload.timed]
    return {name: summary(some) for name, some in slices.items()} | {
        "labels": space.abstract_count,
        "agreement": shared,
        "ratio": ratio(slices["tantivy"], slices["keynet"]),
        "short_ratio": ratio(*(_only(slices[name], is_short) for name in ("tantivy", "keynet"))),
    }


def _only(slices: list[Slice], is_kept: list[bool]) -> list[Slice]:
    """The time of some of the queries. `is_kept` has a flag for each, through all the slices."""
    flags = iter(is_kept)
    kept = ([seconds for seconds in each.latencies if next(flags)] for each in slices)
    return [Slice(len(each), sum(each)) for each in kept]
