"""The measures of a ranking's top 10, and of a set of tags."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from math import log2
from typing import NamedTuple

TOP = 10


def ndcg(found: Sequence[str], grades: Mapping[str, float]) -> float:
    """A grade is the gain, and a label without one gains nothing."""

    def discounted(gains: list[float]) -> float:
        return sum(gain / log2(rank + 1) for rank, gain in enumerate(gains[:TOP], 1))

    ideal = sorted(grades.values(), reverse=True)
    return discounted([grades.get(each, 0) for each in found]) / discounted(ideal)


def reciprocal_rank(found: Sequence[str], relevant: Collection[str]) -> float:
    return next((1 / rank for rank, each in enumerate(found[:TOP], 1) if each in relevant), 0.0)


def precision(found: Sequence[str], relevant: Collection[str]) -> float:
    """In the top 10, or in the top R if only R labels are relevant."""
    top = min(TOP, len(relevant))
    return sum(each in relevant for each in found[:top]) / top


class TagScores(NamedTuple):
    precision: float
    recall: float
    f1: float


def tag_scores(found: Iterable[Set[str]], expected: Iterable[Set[str]]) -> TagScores:
    """Over all pairs of a text and a concept. Both arguments have a set for each text."""
    pairs = list(zip(found, expected, strict=True))
    right = sum(len(ours & theirs) for ours, theirs in pairs)
    given, wanted = (sum(map(len, side)) for side in zip(*pairs, strict=True))
    return TagScores(right / max(given, 1), right / wanted, 2 * right / (given + wanted))
