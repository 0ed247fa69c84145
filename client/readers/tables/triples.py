"""Cells that hold a whole graph: `( a , rel , b ) , ( c , rel , d ) , ( e )`."""

from __future__ import annotations

import re

from keynet.errors import InputError

_INSIDE = r"""(?:"[^"]*+"|[^()]|\([^()]*+\))*+"""
_GROUP = re.compile(rf"\(({_INSIDE})\)")
_CELL = re.compile(rf"\[?\s*+(?:\({_INSIDE}\)[\s,;]*+)++\]?")
_PART = re.compile(r"""\s*+(?:"([^"]*+)"\s*+|'([^']*+)'\s*+|((?:\([^()]*+\)|[^,])*+)),""")


def _groups(cell: str) -> list[list[str]]:
    if not _CELL.fullmatch(cell):
        return []
    return [
        ["".join(part).strip() for part in _PART.findall(f"{group},")]
        for group in _GROUP.findall(cell)
    ]


def holds_triples(cell: str) -> bool:
    return any(len(group) == 3 for group in _groups(cell))


def parse_triples(cell: str) -> list[list[str]]:
    """Each group's parts: three for an edge, one for a vertex alone."""
    groups = _groups(cell)
    hint = "Write ( a , relation , b ) or ( a ), with quotes round a part that holds a comma."
    if not groups:
        raise InputError(f"{cell[:80]!r} is not a list of triples", hint)
    for group in groups:
        if len(group) not in (1, 3) or not all(group):
            raise InputError(f"( {' , '.join(group)[:80]} ) is not a triple", hint)
    return groups
