"""How the probes that a label has become its score. `fragments/weights.pxi` weighs the probes.

    score = Σ weight(probe) · level(term) / (slope · norm(label) + (1 − slope) · mean norm)

This is the cosine with pivoted length normalisation (Singhal, Buckley and Mitra, 1996). Only the
query's side depends on the collection, so no write changes another label's terms or norm.
Stored keys hold norms, and stored labels hold levels: a change here needs a migration.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from keynet.errors import InputError
from keynet.limits import MAX_TOP
from keynet.suggestions import quoted

FULL_IMPACT = 64
#: A label's key is its norm, in units of 2**-16, and then its serial in this many bits. Ties go to
#: the lower key: the shorter label, and then the one registered first.
SERIAL_BITS = 40
SERIAL_MASK = (1 << SERIAL_BITS) - 1
_NORM_UNIT = 1 << 16
#: A vertex that a label has at all is good evidence, so its weight counts only by this root in a
#: match. It counts in full in the norm: unlikely features make a label little longer.
_LEVEL_ROOT = 5

#: What one is-a step upwards leaves of a probe's weight. Instance hierarchies are deep and fine,
#: while a type's or relation's parent usually means something else.
INSTANCE_STEP = 0.8
SCHEMA_STEP = 0.4

DEFAULT_TOP = 10
DEFAULT_BROADEN = 0.2
DEFAULT_SLOPE = 0.35


class Options(NamedTuple):
    """How to search."""

    top: int = DEFAULT_TOP
    exact: bool = False
    explain: bool = False
    broaden: float = DEFAULT_BROADEN
    slope: float = DEFAULT_SLOPE

    def checked(self) -> Options:
        if type(self.top) is not int or not 1 <= self.top <= MAX_TOP:
            raise InputError(f"top is {quoted(self.top)}", f"Ask for 1 to {MAX_TOP:,} results.")
        for name, value in (("broaden", self.broaden), ("slope", self.slope)):
            if not isinstance(value, int | float) or not 0 <= value <= 1:
                raise InputError(f"{name} is {quoted(value)}", "Give a number from 0 to 1.")
        return self


def impact_of(weight: float) -> int:
    """A vertex's weight as it is stored, from 1 to 64."""
    return max(1, round(FULL_IMPACT * math.pow(weight, 1 / _LEVEL_ROOT)))


def norm_of(levels: Sequence[int], edges: Sequence[tuple[int, int, int]]) -> int:
    """The root of the summed weights of the vertices and edges. An edge has its weaker end's."""
    distinct = set(edges)
    mass: float = len(levels) + len(distinct)
    if min(levels) < FULL_IMPACT:
        every = [*levels, *(min(levels[source], levels[target]) for source, target, _ in distinct)]
        mass = sum(level**_LEVEL_ROOT for level in every) / FULL_IMPACT**_LEVEL_ROOT
    return max(1, round(math.sqrt(mass) * _NORM_UNIT))


def pivot(slope: float, norm_sum: int, labels: int) -> tuple[float, float]:
    """The divisor of a score is `tilt * norm + base`. These are the tilt and the base."""
    return float(slope), (1 - slope) * (norm_sum / labels)


def reported_scale(ideal_sum: int, query_divisor: float, best_score: float) -> float:
    """The score that is reported as weight 1: that of a label which is just the query.

    A label smaller than the query can score higher, and is then the one to get weight 1.
    """
    return max(ideal_sum / query_divisor, best_score)
