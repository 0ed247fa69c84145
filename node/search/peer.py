"""How the owner of some probes answers a home node, which may be a peer or itself."""

from __future__ import annotations

from collections.abc import Generator

from keynet.node.index.kernel import TopKScan
from keynet.node.index.views import View
from keynet.wire.probes import (
    CountRequest,
    HitPage,
    ListsRequest,
    ProbeLists,
    ProbeReply,
    ProbeRequest,
    SumsRequest,
)

#: About a millisecond of scanning.
WORK_PER_TURN = 1_000_000
#: One burst of datagrams. Longer lists cost more to send than to search in rounds.
MAX_LIST_BYTES = 32_000


def answer(view: View, request: ProbeRequest) -> Generator[None, None, ProbeReply]:
    """The reply, from this view. A long scan yields between turns, so that other work can go on."""
    if isinstance(request, ListsRequest):
        is_alike = request.layout == view.shard.layout
        return ProbeLists(view.shard.lists(request.batch, MAX_LIST_BYTES) if is_alike else [])
    if isinstance(request, CountRequest):
        return view.shard.count(request.batch)
    if isinstance(request, SumsRequest):
        return view.shard.sums(request.batch, request.keys)
    scan = TopKScan(
        view.shard,
        request.batch,
        request.limit,
        request.remote_max_score,
        request.threshold,
        request.slope,
        request.intercept,
    )
    while not scan.run(WORK_PER_TURN):
        yield
    return tuple.__new__(HitPage, scan.hits())  # skips the constructor, which is written in Python
