"""The fuzzers of bench/fuzz on their seeds alone, and what they have found."""

import math
import struct
import time

import msgpack
import pytest
from simulation import SimulatedCluster

from bench.fuzz import kernel, messages, notation, packets, world
from bench.fuzz.choices import Choices, noise
from keynet import operations
from keynet.errors import InputError, KeynetError
from keynet.fragments.kernel import Fragmenter, Probes
from keynet.fragments.lineages import SUBSTITUTE
from keynet.graph.packed import pack
from keynet.limits import MAX_PACKET_BYTES, MAX_QUERY_CHARS
from keynet.node.index.kernel import Segment, SegmentBuilder, Shard, TopKScan
from keynet.wire import failures
from keynet.wire.packets import CALL, ERROR, LABEL, QUERY, REPLY, MalformedPacket, encode

TYPE, RELATION, INSTANCE = kernel.TYPE, kernel.RELATION, kernel.INSTANCE
TERM = struct.pack("=Q", 1)


@pytest.mark.parametrize(("module", "count"), [(packets, 100), (kernel, 200), (notation, 12)])
def test_seeds(module, count, tmp_path):
    with module.target(tmp_path) as test:
        for seed in module.seeds()[:count]:
            test(seed)


def test_damaged_queries(tmp_path):
    with notation.target(tmp_path) as test:
        for seed in notation.seeds():
            for data in noise(60, 40):
                test(Choices(data).damaged(seed))


def test_the_longest_queries_are_quick(tmp_path):
    shapes = [("(", "a(", ""), ("(", "a:", ""), ('("', "\\", ""), ("(Name: ", "*a", "b)")]
    shapes += [("(", "1", "-)"), ("()-[a", " ", ""), ("(", "\u0301\u0316", ")"), ("(?", "a", "")]
    with world.create(tmp_path / "data") as engine:
        began = time.process_time()
        for start, unit, end in shapes:
            notation.search(engine, start + unit * ((MAX_QUERY_CHARS - 10) // len(unit)) + end)
        assert time.process_time() - began < 5


@pytest.mark.parametrize("kind", [QUERY, LABEL])
@pytest.mark.parametrize("given", [messages.DEEP, {b"key": 1}], ids=["deep", "bytes"])
def test_a_trailer_that_json_cannot_hold_is_malformed(kind, given, directory):
    with SimulatedCluster(directory, 1) as cluster:
        trailer = {"vertices": [{"id": 0, "name": given}]}
        version = cluster.ontology().version
        for piece in encode((kind, 0, 0, 1, 0), version, [(0, 1, 0)], [], trailer):
            cluster.send_raw(piece)
        cluster.run_for(0.1)
        assert isinstance(failures.read_error_packet(cluster.strays[-1])[1], MalformedPacket)


def test_a_fence_of_nested_lists_is_survived(directory):
    with SimulatedCluster(directory, 1) as cluster:
        message = msgpack.packb(("get", ["a"], "write", [messages.DEEP]))
        cluster.send_raw(*messages.framed(CALL, 1, message))
        cluster.run_for(0.1)
        assert cluster.strays


def test_a_node_whose_status_is_nonsense_counts_as_down(directory):
    with SimulatedCluster(directory, 1) as cluster:
        replies, waiting = [], cluster.frontend.exchange.calls
        cluster.session.read(operations.status().encode(), replies.append, cluster.now)
        cluster.run_until(lambda: waiting)
        (reply,) = messages.framed(REPLY, *waiting, failures.success("nonsense"))
        cluster.frontend.receive(reply, cluster.own.nodes[0], cluster.now)
        assert not cluster.finish(replies)["nodes"][0]["up"]


@pytest.mark.parametrize(
    "fields",
    [{"further": True}, {"further": ["x"]}, {"part": 1}, {"message": [1]}, {"source": 0.5}, 7],
)
def test_an_error_with_fields_of_the_wrong_type_is_still_an_error(fields):
    packet = failures.ERROR_HEAD.pack(ERROR, 1, 0, 3) + msgpack.packb(fields)
    assert "error 3" in str(failures.read_error_packet(packet)[1])
    with pytest.raises(InputError, match="error 3"):
        failures.outcome(msgpack.packb((3, fields)))


@pytest.mark.parametrize("reply", [7, [], [0], [[], {}], [0, 1, 2]])
def test_a_reply_of_the_wrong_shape_is_malformed(reply):
    with pytest.raises(MalformedPacket):
        failures.outcome(msgpack.packb(reply))


def test_an_error_packet_fits_whichever_field_is_long():
    error = InputError("short", source="é" * 5_000)
    error.part = "x" * 5_000, 0, "id"
    packet = failures.error_packet(1, 0, error)
    assert len(packet) <= MAX_PACKET_BYTES
    assert failures.read_error_packet(packet)[1].message == "short"


def test_an_error_that_is_not_valid_unicode_can_be_sent():
    with pytest.raises(KeynetError, match="ud800"):
        failures.outcome(failures.failure(InputError("no \ud800")))


def test_a_lineage_of_none_is_refused():
    with pytest.raises(TypeError):
        Fragmenter({TYPE << 60 | 1: None}, False).batch(
            [pack([1, 0, 64], [])], [(1, b"", b"", "a", 1)], {}, False
        )


def substitutes(*kinds, factor=1.0):
    return b"".join(SUBSTITUTE.pack(kind << 60 | 1, factor, 2, 0) for kind in kinds)


def probes(types=None, instances=None, relations=None, used=TERM):
    vertex = (types or substitutes(TYPE), used), instances, None, 1.0, True
    edge = relations or substitutes(RELATION), used
    return Probes(pack([1, 0, 64] * 2, [(0, 1, 1)]), [vertex] * 2, [edge], 100)


@pytest.mark.parametrize(
    "given",
    [
        {"relations": substitutes(RELATION, TYPE)},
        {"types": substitutes(TYPE, INSTANCE)},
        {"instances": substitutes(TYPE)},
        {"types": substitutes(TYPE, TYPE, factor=math.inf)},
    ],
)
def test_substitutes_of_another_kind_or_with_no_proper_factor_are_refused(given):
    with pytest.raises(ValueError, match=r"substitute|instance"):
        probes(**given)


def test_probes_that_no_node_owns_take_no_counts():
    assert len(probes().weigh(10, False)) == 0
    cut = probes(used=b"")
    cut.scatter(bytes(256))
    with pytest.raises(OverflowError):
        cut.gather(-1, b"\1\0\0\0" * len(cut))


def test_the_largest_counts_give_proper_weights():
    cut = probes()
    cut.scatter(bytes(256))
    cut.gather(0, b"\1\0\0\0" + b"\xff" * 4 * len(cut))
    cut.weigh(2**32 - 1, False)
    assert cut.ideal_sum == pytest.approx(64 << 24, rel=0.001)


def test_a_refused_heading_leaves_the_builder_as_it_was():
    parts = []
    builder = SegmentBuilder(parts.append, True)
    with pytest.raises(UnicodeEncodeError):
        builder.add(1, ("a", "\ud800", None), TERM, b"\x40")
    builder.add(2, ("b", None, None), TERM, b"\x40")
    builder.finish()
    shard = Shard([Segment(b"".join(parts), True)], [])
    assert shard.stored_fields(2) == ("b", None, None)


def test_a_scan_ends_though_its_divisor_is_zero():
    parts = []
    builder = SegmentBuilder(parts.append, True)
    builder.add(1, ("a", None, None), TERM, b"\x40")
    builder.finish()
    shard = Shard([Segment(b"".join(parts), True)], [])
    assert TopKScan(shard, TERM + struct.pack("=I", 1), 1, 0, math.inf, 1.0, 0.0).run(10_000)
