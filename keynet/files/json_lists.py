"""Counting the members of the lists in JSON text, without building them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from keynet.files.holding import list_too_long

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{},"'))
#: A graph's vertices and edges lie no deeper than in an object in a list.
_LEVELS = 1, 2, 3
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


def with_short_lists(texts: Iterable[str], most: int, source: str) -> Iterator[str]:
    """Short blocks of JSON, until an outer list or object has more than `most` members."""
    line, depth, quotes, escape = 1, 0, 0, b""
    commas = dict.fromkeys(_LEVELS, 0)
    for text in texts:
        data = escape + text.encode(errors="replace")
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
        escape = b"\\" * data.endswith(b"\\")
        data = data.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
        marks = np.frombuffer(data, np.uint8)
        if b'"' in data or quotes % 2:
            marks = marks[(quotes + np.cumsum(marks == ord('"'))) % 2 == 0]
            quotes += data.count(b'"')
        depths = depth + np.cumsum(_STEPS[marks])
        for level in _LEVELS:
            own = (marks == ord(",")) & (depths == level)
            outside = np.flatnonzero(depths < level)
            commas[level] += int(np.count_nonzero(own[: outside[0]] if len(outside) else own))
            if commas[level] >= most:
                raise list_too_long().at(source, line)
            if len(outside):
                commas[level] = int(np.count_nonzero(own[outside[-1] :]))
        depth = int(depths[-1]) if len(depths) else depth
        line += text.count("\n")
        yield text
