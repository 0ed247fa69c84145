"""Probes that are not cut from a query's graph: its words, and what it denies."""

from __future__ import annotations

import struct
from typing import NamedTuple

#: The flags of a given probe. probes.pxd explains them.
IS_NECESSARY, IS_REQUIRED, IS_DENIED, IS_EXTRA = 1, 2, 4, 8
#: The share of its score that a label loses by a denial, in a query that names two things; and the
#: power by which that falls as the query names more.
_DENIED_SHARE, _DENIAL_DECAY = 0.5, 2.5
#: What a label loses at most, by all denials together.
_MAX_DENIED_SHARE = 0.9


class GivenProbe(NamedTuple):
    #: A label has the probe if it has any of these terms, which are 64-bit integers.
    terms: bytes
    #: It multiplies the probe's rarity. For a denial, it is the share of the score that is lost.
    boost: float
    flags: int
    #: How an explanation shows it.
    text: str


def packed_terms(*terms: int) -> bytes:
    return struct.pack(f"={len(terms)}Q", *terms)


def shared_out(denials: list[GivenProbe], count: int) -> list[GivenProbe]:
    """The denied probes of a query that names `count` things, each with the share that it takes.

    In a long list of findings a denial says little: people list as absent just what they had
    expected to find.
    """
    share = _DENIED_SHARE * (2 / max(count, 2)) ** _DENIAL_DECAY
    share = min(share, _MAX_DENIED_SHARE / max(sum(each.boost for each in denials), 1))
    return [each._replace(boost=each.boost * share) for each in denials]
