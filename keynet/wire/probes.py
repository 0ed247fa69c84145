"""What a home node asks of the node that owns some of a query's probes, and what comes back.

A request travels as an array of its tag and its fields: `[1, batch]`, for one. A *batch* is the
owner's share of the probes, as an array of `QueryTerm` (see `keynet/layout.pxd`). A label's *sum*
is its score before the division by its length (see `keynet/scoring.py`).
"""

from __future__ import annotations

from typing import NamedTuple

import msgspec


class CountRequest(msgspec.Struct, array_like=True, tag=1, gc=False):
    """Asks how many labels have each probe. The reply is `ProbeCounts`."""

    batch: bytes


class ListsRequest(msgspec.Struct, array_like=True, tag=4, gc=False):
    """Asks for the probes' whole posting lists. The reply is `ProbeLists`."""

    batch: bytes
    #: Names the home node's large segments. Lists are by doc id, so they are of use only if the
    #: owner has just the same.
    layout: bytes


class TopHitsRequest(msgspec.Struct, array_like=True, tag=2, gc=False):
    """Asks for the labels that could score highest. The reply is a `HitPage`.

    The owner ranks its labels by `(sum + remote_max_score) / (slope * norm + intercept)`.
    """

    batch: bytes
    #: The most labels to return.
    limit: int
    #: The most that the probes of other nodes can add to a label's sum.
    remote_max_score: int
    #: Labels that score less than this are left out.
    threshold: float
    slope: float
    intercept: float


class SumsRequest(msgspec.Struct, array_like=True, tag=3, gc=False):
    """Asks what the probes add to the sum of each of some labels. The reply is `LabelSums`."""

    batch: bytes
    #: The labels' keys: 64-bit integers, ascending.
    keys: bytes


class HitPage(NamedTuple):
    """An owner's best labels, best first."""

    #: A 64-bit integer for each label.
    keys: bytes
    #: A 32-bit integer for each label: what this owner's probes add to its sum.
    sums: bytes


class ProbeLists(msgspec.Struct, gc=False):
    """The lists of the batch's first so many probes: of fewer than all, if they are too long."""

    #: Each as `node/index/list_codec.pxi` encodes it, or the index of an earlier, equal one.
    lists: list[bytes | int]


#: A 32-bit integer for each probe of the batch.
ProbeCounts = bytes
#: A 32-bit integer for each key of the request.
LabelSums = bytes

ProbeRequest = CountRequest | ListsRequest | TopHitsRequest | SumsRequest
ProbeReply = ProbeCounts | ProbeLists | LabelSums | HitPage
