"""PISA on Keynet's own task: the same lists, the same weights, and the same score.

It gets only the lists that the queries use, each probe as one ready-merged list. Lengths and levels
are folded into stored impacts. It is called beneath pyterrier, so no data frame is timed.
"""

from __future__ import annotations

from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from pyterrier_pisa import _pisathon

from bench.speed.terms import Terms
from bench.speed.timing import Figures, time_each

ALGORITHMS = ("maxscore", "block_max_maxscore", "block_max_wand", "wand")
_TOP = 10
_LARGEST_IMPACT = 255
#: PISA takes a weight as so many repeats of the term. A probe that rounds to none is left out.
_WEIGHT_TOTAL = 400


def _write_collection(terms: Terms, folder: Path) -> dict[tuple[int, ...], str]:
    def sequence(values: Any) -> bytes:
        return np.concatenate([[len(values)], values]).astype(np.uint32).tobytes()

    folder.mkdir(parents=True)
    names = {}
    impacts = _LARGEST_IMPACT * terms.divisors.min() / terms.divisors / 64
    with (folder / "inv.docs").open("wb") as docs, (folder / "inv.freqs").open("wb") as freqs:
        docs.write(sequence([len(terms.ids)]))
        for probe, labels, levels in terms.lists():
            names[probe] = f"t{len(names):08d}"
            docs.write(sequence(labels))
            freqs.write(sequence(np.maximum(1, np.rint(impacts[labels] * levels))))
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


def measure(terms: Terms, folder: Path, answers: list[list[str]]) -> Figures:
    """Its best algorithm's figures, and the share of Keynet's `answers` that it also gives."""
    _pisathon.log_level(0)
    names = _write_collection(terms, folder)
    context = _pisathon.RetrievalContext()
    _pisathon.prepare_index(context, str(folder), "block_simdbp", "quantized", "")
    queries = [
        [(0, {names[probe]: float(round(share * _WEIGHT_TOTAL)) for probe, share in query.items()})]
        for query in terms.queries
    ]
    kinds = {"qidxs": np.int32, "docnos": object, "ranks": np.int32, "scores": np.float32}
    buffers = {f"result_{name}": np.empty(_TOP, kind) for name, kind in kinds.items()}

    def search(algorithm: str, query: Any) -> Any:
        options = {"k": _TOP, "threads": 1, "query_weighted": 1, "pretokenised": 1}
        found = _pisathon.retrieve(context, algorithm, query, **options, **buffers)
        return buffers["result_docnos"][:found]

    def figures(algorithm: str, sample: list[Any], passes: int) -> Figures:
        return time_each(lambda query: search(algorithm, query), sample, passes)

    best = max(ALGORITHMS, key=lambda algorithm: figures(algorithm, queries[:200], 1)["rate"])
    agreement = mean(
        len(set(search(best, query)) & set(answer)) / len(answer)
        for query, answer in zip(queries, answers, strict=True)
    )
    return {**figures(best, queries, 3), "algorithm": best, "agreement": agreement}
