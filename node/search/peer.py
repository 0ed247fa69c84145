"""What a home node asks of the owner of some probes, be that a peer or itself."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

from keynet.node.index.kernel import Scan
from keynet.node.index.views import View

#: (COUNT, batch): how many labels have each probe.
COUNT = 1
#: (BEST, batch, limit, remote_max_score, threshold, slope, intercept): its best labels.
BEST = 2
#: (SUMS, batch, keys): what its probes add to each of these labels.
SUMS = 3
Request = tuple[Any, ...]
#: About a millisecond of scanning.
_WORK_PER_TURN = 1_000_000


def answer(view: View, request: Request) -> Generator[None, None, Any]:
    """Pauses between turns of a long scan, so that other work can go on."""
    if request[0] == COUNT:
        return view.shard.count(request[1])
    if request[0] == SUMS:
        return view.shard.sums(request[1], request[2])
    scan = Scan(view.shard, *request[1:])
    while not scan.run(_WORK_PER_TURN):
        yield
    return scan.hits()
