"""Datagrams that are framed well enough to get past the decoder, with anything inside."""

import json
import struct
from zlib import crc32

import msgpack

from keynet.operations import calls
from keynet.wire import packets

OPERATIONS = [*sorted({each.name for each in calls.OPERATIONS}), "run"]
OPTIONS = (
    "top",
    "exact",
    "explain",
    "broaden",
    "slope",
    "packed",
    "ack",
    "bundles",
    "id",
    "title",
    "url",
    "edges",
)
VERTEX_KEYS = "instance", "name", "weight", "value", "min", "max", "like", "word", "quoted", "type"
ERROR_KEYS = "message", "mend", "source", "line", "part", "further"
OTHER_KEYS = "vertices", "types", "relations", "instances", "parents", "engine", "node", b"id"
WORDS = (
    "",
    " ",
    "pooq",
    "cs:dp",
    "C*",
    "Year",
    "type",
    "1990..",
    "2020-02-29",
    "?*",
    "\0",
    "é" * 999,
)
ODDITIES = msgpack.ExtType(1, b"x"), msgpack.Timestamp(1), -(2**63), -1, b""
PIECE_BYTES = 1_300


def nested(depth):
    inner = []
    for _ in range(depth):
        inner = [inner]
    return inner


#: As deep as msgpack goes, and deeper than Python does.
DEEP = nested(1_010)


def value(c, depth=2):
    makers = (
        lambda: c.pick(WORDS),
        lambda: c.integer(bits=64),
        lambda: c.pick((True, False, None)),
        c.real,
        lambda: c.blob(24).decode(errors="ignore"),
        lambda: c.pick((*ODDITIES, c.blob(24), DEEP, {b"key": 1})),
        lambda: c.several(lambda: value(c, depth - 1), 3),
        lambda: fields(c, OPTIONS + VERTEX_KEYS + ERROR_KEYS + OTHER_KEYS, depth - 1),
    )
    return c.pick(makers if depth > 0 else makers[:-2])()


def fields(c, keys, depth=2):
    return dict(c.several(lambda: (c.pick(keys), value(c, depth)), c.pick((1, 1, 3))))


def paper(c, version):
    """The pieces of a query or a label."""
    count = 1 + c.below(3)
    vertices = [(i, c.integer(12), c.integer(10) * c.one_in(3)) for i in range(count)]
    edges = c.several(lambda: (c.integer(count), c.integer(count), 1 + c.below(7)), 3)
    trailer = None
    if not c.one_in(4):
        additions = c.several(lambda: {"id": c.below(count)} | fields(c, VERTEX_KEYS), 2)
        trailer = {"vertices": value(c) if c.one_in(16) else additions} | fields(c, OPTIONS)
    head = c.pick((packets.QUERY, packets.QUERY, packets.LABEL)), 0, 0, c.integer(256), 0
    return packets.encode(head, version, vertices * (60 if c.one_in(16) else 1), edges, trailer)


def bundle(c, version):
    """What a front-end exchanges under load with a node, or with a client."""
    head = packets.RELAY_HEAD.pack(packets.RELAY, c.integer(), c.integer()) * c.one_in(2)
    relayed = [c.seldom_damaged(head + each) for each in (*paper(c, version)[:2], c.blob(30))]
    return packets.BUNDLE.to_bytes(4) + msgpack.packb(relayed)


def framed(kind, call_id, message):
    starts = range(0, len(message), PIECE_BYTES)
    return [
        struct.pack("!6I", kind, call_id, len(starts), i, at == starts[-1], crc32(message))
        + message[at : at + PIECE_BYTES]
        for i, at in enumerate(starts)
    ]


def call(c, version):
    def label():
        vertex = {"id": "a", "type": c.pick(("Year", "New", "\ud800"))} | fields(c, VERTEX_KEYS)
        whole = {"id": c.pick(("a", "\ud800")), "vertices": [vertex]} | fields(c, OPTIONS)
        try:
            text = json.dumps(whole, skipkeys=True, default=repr).encode()
        except RecursionError:
            text = b"[" * 2_000
        return msgpack.packb((c.seldom_damaged(text), value(c, 0), c.integer(), None, None))

    operation, arguments = c.pick(OPERATIONS), c.several(lambda: value(c), 4)
    if operation == "upload" and c.one_in(2):
        arguments = ["name", c.below(2), label(), [c.one_in(2), c.one_in(4), c.one_in(8)]]
    elif operation in ("query", "register") and c.one_in(2):
        arguments = [[c.seldom_damaged(each) for each in paper(c, version)]]
    elif operation == "probe-2" and c.one_in(2):
        arguments = [c.below(3), c.below(8), [c.below(4), c.take(12), *arguments]]
    fence = (c.pick(WORDS), value(c)) if c.one_in(4) else ()
    return framed(packets.CALL, c.integer(256), msgpack.packb((operation, arguments, *fence)))


def answer(c, call_id):
    """What the maker of a call might get back."""
    error = fields(c, ERROR_KEYS)
    match c.below(4):
        case 0:
            head = struct.pack("!4I", packets.ERROR, call_id, 0, c.integer(10))
            return [head + msgpack.packb(error)]
        case 1:
            words = packets.WANT, call_id, 6 + c.below(2), *c.several(c.integer, 3)
            return [struct.pack(f"!{len(words)}I", *words)]
    reply = c.pick(([0, value(c)], [c.integer(10), error], value(c)))
    return framed(packets.REPLY, call_id, msgpack.packb(reply))
