"""PISA on Keynet's own task (the same lists, weights and score), and on a lean one.

It gets only the lists that the queries use, each probe as one ready-merged list. Lengths and
impacts are folded into PISA's stored scores. It is called beneath pyterrier, so no data frame is
timed.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from statistics import mean
from types import ModuleType

import numpy as np

from bench.speed.terms import PostingLists, Probe, lean_probes, weighted_probes
from bench.speed.turns import Slice, time_each
from keynet.files.json_values import JsonObject
from keynet.node.embedded import EmbeddedNode

ALGORITHMS = ("maxscore", "block_max_maxscore", "block_max_wand", "wand")
TASKS = {"same": weighted_probes, "lean": lean_probes}
_TOP = 10
_LARGEST_IMPACT = 255
#: PISA takes a weight as so many repeats of the term. A probe that rounds to none is left out.
_WEIGHT_TOTAL = 400


def _load_extension() -> ModuleType:
    """PISA itself, without its package, which takes each new process over a second to import."""
    if not (package := find_spec("pyterrier_pisa")):
        raise ModuleNotFoundError("PISA is missing: install Keynet with its `bench` extra")
    spec = PathFinder.find_spec("pyterrier_pisa._pisathon", package.submodule_search_locations)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_pisathon = _load_extension()


def build(directory: Path, folder: Path, queries: dict[str, list[JsonObject]]) -> None:
    """Write PISA's index, and each task's queries in PISA's terms."""
    with closing(EmbeddedNode(directory)) as node:
        shares = {
            task: {query["id"]: TASKS[task](node, query) for query in some}
            for task, some in queries.items()
        }
        probes = (probe for some in shares.values() for query in some.values() for probe in query)
        names = _write_collection(PostingLists(node.repository, probes), folder)
    translated = {
        task: {
            name: {names[probe]: float(round(s * _WEIGHT_TOTAL)) for probe, s in query.items()}
            for name, query in some.items()
        }
        for task, some in shares.items()
    }
    (folder / "queries.json").write_text(json.dumps(translated), encoding="utf-8")
    _open(folder)  # which compresses the lists


def _write_collection(lists: PostingLists, folder: Path) -> dict[Probe, str]:
    def sequence(values: Sequence[int] | np.ndarray) -> bytes:
        return np.uint32(len(values)).tobytes() + np.asarray(values).astype(np.uint32).tobytes()

    names = {}
    scales = _LARGEST_IMPACT * lists.divisors.min() / lists.divisors / 64
    with (folder / "inv.docs").open("wb") as docs, (folder / "inv.freqs").open("wb") as freqs:
        docs.write(sequence([len(lists.ids)]))
        for probe, labels, impacts in lists:
            names[probe] = f"t{len(names):08d}"
            docs.write(sequence(labels))
            freqs.write(sequence(np.maximum(1, np.rint(scales[labels] * impacts))))
    (folder / "inv.sizes").write_bytes(sequence(np.ones(len(lists.ids))))
    for plain, binary, lines in (
        ("terms", "termlex", names.values()),
        ("documents", "doclex", lists.ids),
    ):
        path = folder / f"fwd.{plain}"
        path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        with _quiet():
            _pisathon.build_binlex(str(path), str(folder / f"fwd.{binary}"))
    return names


@contextmanager
def _quiet() -> Iterator[None]:
    """PISA prints its progress from C++."""
    saved = {number: os.dup(number) for number in (1, 2)}
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        for number in saved:
            os.dup2(nowhere.fileno(), number)
    try:
        yield
    finally:
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)


def _open(folder: Path) -> object:
    context = _pisathon.RetrievalContext()
    with _quiet():
        _pisathon.prepare_index(context, str(folder), "block_simdbp", "quantized", "")
    return context


class Pisa:
    """One task, on an index that `build` has written."""

    def __init__(self, folder: Path, task: str) -> None:
        self._context = _open(folder)
        self._queries = json.loads((folder / "queries.json").read_bytes())[task]
        kinds = {"qidxs": np.int32, "docnos": object, "ranks": np.int32, "scores": np.float32}
        buffers = {f"result_{name}": np.empty(_TOP, kind) for name, kind in kinds.items()}
        self._ids = buffers["result_docnos"]
        self._options = {"k": _TOP, "threads": 1, "query_weighted": 1, "pretokenised": 1} | buffers

    def close(self) -> None:
        del self._context

    def mean_probes(self) -> float:
        return mean(map(len, self._queries.values()))

    def fastest(self, queries: list[JsonObject]) -> str:
        """The algorithm that is fastest on these warm-up queries. They take turns."""
        seconds = dict.fromkeys(ALGORITHMS, 0.0)
        self.search(ALGORITHMS[0], queries)
        for start in range(0, len(queries), 25):
            for algorithm in ALGORITHMS:
                seconds[algorithm] += self.search(algorithm, queries[start : start + 25]).cpu_s
        return min(seconds, key=seconds.__getitem__)

    def search(self, algorithm: str, queries: list[JsonObject]) -> Slice:
        """Queries that the index was not built for are left out. The rankings have no weights."""
        known = [[(0, self._queries[q["id"]])] for q in queries if q["id"] in self._queries]
        result, answers = time_each(partial(self._retrieve, algorithm), known)
        result.rankings = [[(label_id, 0.0) for label_id in ids] for ids in answers]
        return result

    def _retrieve(self, algorithm: str, query: list[tuple[int, dict[str, float]]]) -> list[str]:
        found = _pisathon.retrieve(self._context, algorithm, query, **self._options)
        return self._ids[:found].tolist()
