"""The records that nodes exchange in a search."""

import msgpack
import msgspec
import pytest
import worlds

from keynet.node.search import home
from keynet.node.search.fetching import ListCache
from keynet.operations.options import SEARCH_OPTIONS
from keynet.wire.packets import MalformedPacket
from keynet.wire.probes import (
    CountRequest,
    HitPage,
    ProbeReply,
    ProbeRequest,
    SumsRequest,
    TopHitsRequest,
)


@pytest.mark.parametrize(
    ("record", "array"),
    [
        (CountRequest(b"batch"), [1, b"batch"]),
        (TopHitsRequest(b"batch", 40, 7, 0.5, 0.35, 2.0), [2, b"batch", 40, 7, 0.5, 0.35, 2.0]),
        (SumsRequest(b"batch", b"keys"), [3, b"batch", b"keys"]),
    ],
)
def test_a_request_travels_as_its_tag_and_its_fields(record, array):
    assert msgspec.msgpack.encode(record) == msgpack.packb(array)
    assert msgspec.msgpack.decode(msgpack.packb(array), type=ProbeRequest) == record


@pytest.mark.parametrize(
    ("record", "plain"), [(b"sums", b"sums"), (HitPage(b"keys", b"sums"), [b"keys", b"sums"])]
)
def test_a_reply_travels_as_bytes_or_a_pair(record, plain):
    assert msgspec.msgpack.encode(record) == msgpack.packb(plain)
    assert msgspec.msgpack.decode(msgpack.packb(plain), type=ProbeReply) == record


@pytest.mark.parametrize("reply", [b"\1\0\0\0" * 100, HitPage(b"", b"")], ids=["bytes", "page"])
def test_a_reply_of_the_wrong_kind_is_malformed(reply, engine):
    def always_the_same(view, requests):
        yield
        return dict.fromkeys(requests, reply)

    engine.add(worlds.chain("L", "Plant=G:2", "treats", "Ailment"))
    node = engine._backend.node
    scatter = home.Scatter(b"\1" * 256, 0, always_the_same, ListCache())
    search = home.Search(node.repository, node.index, SEARCH_OPTIONS.defaults, bool, scatter)
    with pytest.raises(MalformedPacket, match="does not fit"):
        list(search.run({"vertices": [{"instance": "G:2"}]}))
