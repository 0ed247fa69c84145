"""How the probes that a label has become its score. `fragments/weights.pxi` weighs the probes.

    score = Σ weight(probe) · impact(term) / (slope · norm(label) + (1 − slope) · mean norm)
            · boost(label)

This is the cosine with pivoted length normalisation (Singhal, Buckley and Mitra, 1996). Only the
query's side depends on the collection, so no write changes another label's terms or norm.
Stored keys hold norms, and stored labels hold impacts: a change here needs a migration.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

FULL_IMPACT = 64
#: A label's key is its norm, in units of 2**-16, and then its serial in this many bits. Ties go to
#: the lower key: the shorter label, and then the one registered first.
SERIAL_BITS = 40
SERIAL_MASK = (1 << SERIAL_BITS) - 1
_NORM_UNIT = 1 << 16
#: A vertex that a label has at all is good evidence, so its weight counts only by this root in a
#: match. It counts in full in the norm: unlikely features make a label little longer.
_IMPACT_ROOT = 5

#: What one is-a step upwards leaves of a probe's weight. Instance hierarchies are deep and fine,
#: while a type's or relation's parent usually means something else.
INSTANCE_STEP = 0.8
SCHEMA_STEP = 0.4
#: The threshold that no step reaches.
NO_BROADENING = 1.0


def impact_of(weight: float) -> int:
    """A vertex's weight as it is stored, from 1 to 64."""
    return max(1, round(FULL_IMPACT * math.pow(weight, 1 / _IMPACT_ROOT)))


def norm_of(impacts: Sequence[int], edges: Sequence[tuple[int, int, int]]) -> int:
    """The root of the summed weights of the vertices and edges. An edge has its weaker end's.

    A label without a graph counts as one vertex.
    """
    if not impacts:
        return _NORM_UNIT
    distinct = set(edges)
    mass: float = len(impacts) + len(distinct)
    if min(impacts) < FULL_IMPACT:
        every = [
            *impacts,
            *(min(impacts[source], impacts[target]) for source, target, _ in distinct),
        ]
        mass = sum(impact**_IMPACT_ROOT for impact in every) / FULL_IMPACT**_IMPACT_ROOT
    return max(1, round(math.sqrt(mass) * _NORM_UNIT))


def pivot(slope: float, norm_sum: int, labels: int) -> tuple[float, float]:
    """The slope and the intercept of a score's divisor, `slope * norm + intercept`."""
    return float(slope), (1 - slope) * (norm_sum / labels if labels else 1)
