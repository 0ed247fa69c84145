"""Columns of keywords, which people separate by commas although some names have one."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import closing, suppress

from keynet.client.readers.lexicon import Excerpt
from keynet.client.readers.tables.cells import StoredList, is_quoted_list
from keynet.client.readers.tables.columns import Layout, SheetRow
from keynet.errors import InputError
from keynet.operations.calls import Caller

#: Not within brackets, nor within a number or a formula such as `1,2-diol`.
_COMMA = re.compile(r"(?:(?<!\d),|,(?!\d)|[，、])(?![^()]*\))")
_MAX_PARTS_OF_A_NAME = 3


def split_at_commas(layout: Layout, rows: list[SheetRow], call: Caller | None) -> None:
    """Rewrite such lists with semicolons, in the columns that have no semicolon or bar."""
    columns = [
        at for at in layout.keyword_columns() if not any(_is_list(cells[at]) for _, cells in rows)
    ]
    lists = split_keyword_lists({cells[at] for _, cells in rows for at in columns}, call)
    rewritten = {cell: "; ".join(keywords) for cell, keywords in lists.items()}
    for _, cells in rows if rewritten else ():
        for at in columns:
            cells[at] = rewritten.get(cells[at], cells[at])


def split_keyword_lists(texts: set[str], call: Caller | None) -> dict[str, list[str]]:
    """The keywords of each text that has a comma. A name that the engine knows stays whole."""
    lists = {text: _COMMA.split(text) for text in texts}
    lists = {text: [part.strip() for part in parts] for text, parts in lists.items() if parts[1:]}
    if not lists:
        return {}
    runs = {
        ", ".join(parts[start : start + length])
        for parts in lists.values()
        for length in range(2, _MAX_PARTS_OF_A_NAME + 1)
        for start in range(len(parts) - length + 1)
    }
    is_name = _known(runs, call).__contains__
    return {text: _members(parts, is_name) for text, parts in lists.items()}


def _is_list(cell: str) -> bool:
    return ";" in cell or "|" in cell or isinstance(cell, StoredList) or is_quoted_list(cell)


def _known(names: set[str], call: Caller | None) -> set[str]:
    if call is None:
        return set()
    known = set(names)
    with closing(Excerpt(call)) as lexicon:
        lexicon.fetch(names)
        for name in names:
            with suppress(InputError):  # it names several
                if not lexicon.find(name):
                    known.remove(name)
    return known


def _members(parts: list[str], is_name: Callable[[str], bool]) -> list[str]:
    members, at = [], 0
    while at < len(parts):
        runs = (parts[at : at + length] for length in range(_MAX_PARTS_OF_A_NAME, 1, -1))
        run = next((each for each in runs if is_name(", ".join(each))), parts[at : at + 1])
        members.append(", ".join(run))
        at += len(run)
    return members
