"""The packed form of a label: what the repository stores for the index, and the kernel reads.

Little-endian 32-bit integers: the counts of vertices and edges; each vertex's type, instance and
impact; each edge's source index, target index and relation. An instance of 0 is none, and one with
`VALUE_FLAG` set is a value's number in the dictionary.
"""

from __future__ import annotations

import struct

VALUE_FLAG = 1 << 31
#: A vertex as (type, instance, impact), or an edge as (source, target, relation).
Triple = tuple[int, int, int]


def pack(vertex_words: list[int], edges: list[Triple]) -> bytes:
    """The packed form. `vertex_words` has each vertex's three integers, in one flat list."""
    words = [len(vertex_words) // 3, len(edges), *vertex_words]
    for edge in edges:
        words += edge
    return struct.pack(f"<{len(words)}I", *words)


def instances_in(packed: bytes) -> tuple[int, ...]:
    """What each vertex has in the place of its instance."""
    (count,) = struct.unpack_from("<I", packed)
    return struct.unpack_from(f"<{3 * count}I", packed, 8)[1::3]


def unpack(packed: bytes) -> tuple[list[Triple], list[Triple]]:
    """The vertices and the edges."""
    (count,) = struct.unpack_from("<I", packed)
    triples: list[Triple] = list(struct.iter_unpack("<3I", packed[8:]))
    return triples[:count], triples[count:]
