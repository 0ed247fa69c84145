"""Getting whole posting lists from their owners, so that the home node can rank by itself.

Most lists are short, and come in one datagram. The long ones are of common instances, which query
after query names, so they are cached. A segment never changes, so a write leaves them valid.
"""

from __future__ import annotations

from collections.abc import Generator
from math import inf

from keynet.node.index.kernel import split_batch
from keynet.node.index.tiers import EVERY_PARTITION
from keynet.node.index.views import View
from keynet.node.search.ranking import Ask, expect
from keynet.ttl_cache import TtlCache
from keynet.wire.packets import MalformedPacket
from keynet.wire.probes import ListsRequest, ProbeLists, ProbeRequest

#: The cache takes at most this share of the index's size, and this many bytes.
_CACHE_SHARE, _MAX_CACHE_BYTES = 1 / 4, 32 << 20
_MIN_CACHED_BYTES = 256
#: As in layout.pxd.
_BLOCK_SHIFT = 55


class ListCache:
    def __init__(self) -> None:
        self._state = -1, b""
        self._lists: TtlCache[bytes, bytes] = TtlCache(inf, 0)

    def of(self, view: View) -> TtlCache[bytes, bytes]:
        """Encoded lists by their probes. They are kept for one layout of the index at a time."""
        if (state := (view.stamp[0], view.shard.layout)) != self._state:
            size = sum(tier.added.size(EVERY_PARTITION) for tier in view.tiers)
            room = min(int(size * _CACHE_SHARE), _MAX_CACHE_BYTES)
            self._state, self._lists = state, TtlCache(inf, room, room)
        return self._lists


def by_owner(batch: bytes, owners: bytes) -> dict[int, bytes]:
    """A batch for each node, without the probes in shared blocks."""
    batches: dict[int, bytes] = {}
    for probe in split_batch(batch):
        if (block := int.from_bytes(probe[:8], "little") >> _BLOCK_SHIFT) < len(owners):
            batches[owners[block]] = batches.get(owners[block], b"") + probe
    return batches


def fetch_lists(
    view: View, batches: dict[int, bytes], ask: Ask, cache: ListCache
) -> Generator[bool | None, None, tuple[dict[bytes, bytes], bool]]:
    """The encoded lists of the probes in the owners' batches; and whether none is missing."""
    found: dict[bytes, bytes] = {}
    wanted: dict[int, list[bytes]] = {}
    cached = cache.of(view)
    for owner, batch in batches.items():
        for probe in split_batch(batch):
            if known := cached.get(probe):
                found[probe] = known
            else:
                wanted.setdefault(owner, []).append(probe)
    requests: dict[int, ProbeRequest] = {
        owner: ListsRequest(b"".join(probes), view.shard.layout) for owner, probes in wanted.items()
    }
    has_all = True
    for owner, reply in (yield from ask(view, requests)).items() if requests else ():
        probes, lists = wanted[owner], expect(ProbeLists, reply).lists
        has_all &= len(lists) == len(probes)
        for at, (probe, given) in enumerate(zip(probes, lists, strict=False)):
            if isinstance(given, int) and not 0 <= given < at:
                raise MalformedPacket("a node's reply does not fit the request")
            found[probe] = encoded = found[probes[given]] if isinstance(given, int) else given
            if len(encoded) >= _MIN_CACHED_BYTES:
                cached.put(probe, encoded, len(probe) + len(encoded))
    return found, has_all
