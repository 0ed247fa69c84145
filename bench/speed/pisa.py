"""PISA on Keynet's own task: the same lists, the same weights, and the same score.

It gets only the lists that the queries use, each probe as one ready-merged list. Lengths and
impacts are folded into PISA's stored scores. It is called beneath pyterrier, so
no data frame is timed.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
from pyterrier_pisa import _pisathon

from bench.speed.terms import Probe, Terms
from bench.speed.timing import Task, time_each
from keynet.files.json_values import JsonObject

ALGORITHMS = ("maxscore", "block_max_maxscore", "block_max_wand", "wand")
_TOP = 10
_LARGEST_IMPACT = 255
#: PISA takes a weight as so many repeats of the term. A probe that rounds to none is left out.
_WEIGHT_TOTAL = 400


def _write_collection(terms: Terms, folder: Path) -> dict[Probe, str]:
    def sequence(values: Sequence[int] | np.ndarray) -> bytes:
        return np.concatenate([[len(values)], values]).astype(np.uint32).tobytes()

    folder.mkdir(parents=True)
    names = {}
    scales = _LARGEST_IMPACT * terms.divisors.min() / terms.divisors / 64
    with (folder / "inv.docs").open("wb") as docs, (folder / "inv.freqs").open("wb") as freqs:
        docs.write(sequence([len(terms.ids)]))
        for probe, labels, impacts in terms.lists():
            names[probe] = f"t{len(names):08d}"
            docs.write(sequence(labels))
            freqs.write(sequence(np.maximum(1, np.rint(scales[labels] * impacts))))
    (folder / "inv.sizes").write_bytes(sequence(np.ones(len(terms.ids))))
    for plain, binary, lines in (
        ("terms", "termlex", names.values()),
        ("documents", "doclex", terms.ids),
    ):
        (folder / f"fwd.{plain}").write_text(
            "".join(f"{line}\n" for line in lines), encoding="utf-8"
        )
        _pisathon.build_binlex(str(folder / f"fwd.{plain}"), str(folder / f"fwd.{binary}"))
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


def prepare(
    terms: Terms, folder: Path, answers: list[list[str]]
) -> dict[str, tuple[Task, JsonObject]]:
    """The search by its best algorithm; and facts, such as its share of Keynet's `answers`.

    Once for Keynet's queries, and once for lean ones, which are an easier task.
    """
    context = _pisathon.RetrievalContext()
    with _quiet():
        names = _write_collection(terms, folder)
        _pisathon.prepare_index(context, str(folder), "block_simdbp", "quantized", "")
    kinds = {"qidxs": np.int32, "docnos": object, "ranks": np.int32, "scores": np.float32}
    buffers = {f"result_{name}": np.empty(_TOP, kind) for name, kind in kinds.items()}
    options = {"k": _TOP, "threads": 1, "query_weighted": 1, "pretokenised": 1}

    def search(algorithm: str, query: list[tuple[int, dict[str, float]]]) -> np.ndarray:
        found = _pisathon.retrieve(context, algorithm, query, **options, **buffers)
        return buffers["result_docnos"][:found]

    def at_its_best(shares: list[dict[Probe, float]]) -> tuple[Task, JsonObject]:
        queries = [
            [
                (
                    0,
                    {
                        names[probe]: float(round(share * _WEIGHT_TOTAL))
                        for probe, share in each.items()
                    },
                )
            ]
            for each in shares
        ]
        rates = {
            algorithm: time_each(partial(search, algorithm), queries[:200])["rate"]
            for algorithm in ALGORITHMS
        }
        best = max(rates, key=rates.__getitem__)
        agreement = mean(
            len(set(search(best, query)) & set(answer)) / len(answer)
            for query, answer in zip(queries, answers, strict=True)
        )
        facts = {"algorithm": best, "agreement": agreement, "probes": mean(map(len, shares))}
        return (partial(search, best), queries), facts

    return {"same": at_its_best(terms.queries), "lean": at_its_best(terms.lean_queries)}
