"""Paths as terms.

While paths are being found, each is a *trail*: its edges, packed one after another, in which no
edge occurs twice. `path_of` joins trails into the term that is returned.
"""

from __future__ import annotations

from collections.abc import Callable

import msgpack

from keynet.patterns.terms import MARK, PATH_TAG, Term, shown


def edge(start: Term, one: Term, other: Term, relation: int, index: int, own: int) -> bytes:
    """The trail of one edge, which leads from `start` to the other of its two ends."""
    return msgpack.packb((start, other if start == one else one, relation, index, own))


def joined(first: bytes, second: bytes) -> bytes | None:
    """Two trails end to end, of which one is a single edge. None if the other has that edge."""
    return None if (first and first in second) or (second and second in first) else first + second


def path_of(relation_named: Callable[[int], str], start: Term, *parts: Term) -> bytes | None:
    """The path from `start`, or None if it has an edge twice.

    Each trail in `parts` is followed by whether it is walked from its end, and by the name of its
    relation if rules derive that.
    """
    steps, text, seen, at = [start], f"({shown(start)})", set(), start
    for trail, is_reversed, derived in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        assert isinstance(trail, bytes)
        unpacker = msgpack.Unpacker(use_list=False)
        unpacker.feed(trail)
        for step in list(unpacker)[:: -1 if is_reversed else 1]:
            if (step, derived) in seen:
                return None
            seen.add((step, derived))
            source, target, number, *_ = step
            name = relation_named(number) if number else str(derived)
            arrow, at = (f"-[{name}]->", target) if source == at else (f"<-[{name}]-", source)
            steps += [name.encode() + MARK + b"r", at]
            text += f" {arrow} ({shown(at)})"
    return text.encode() + MARK + PATH_TAG + msgpack.packb(steps)


def steps_of(path: bytes) -> list[Term]:
    """The path's vertices, with the relation of an edge between each two."""
    steps: list[Term] = msgpack.unpackb(path.partition(MARK + PATH_TAG)[2])
    return steps
