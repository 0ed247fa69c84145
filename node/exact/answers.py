"""Answers that are read a page at a time."""

from __future__ import annotations

import re
import time
from collections.abc import Generator, Mapping
from itertools import islice
from typing import Any

from keynet.node.exact.session import Session, TimeLimitReached
from keynet.patterns import terms
from keynet.patterns.syntax import Body, Edge, Pattern, Vertex, Word

#: `rows` of terms, and whether it is the `last`. The first has `columns`; the last has `complete`
#: and `notices`. Where they were asked for, `names` has those of the page's instances.
Page = dict[str, Any]
Pages = Generator[Page, None, None]
_INDEXED = re.compile(r"(.*)\[([0-9]{1,10}|\*|)\]", re.DOTALL)
_PAGE_ROWS, _PAGE_S, _PAGE_CHARS, _STEP_ROWS = 4_096, 0.1, 2**20, 128


def matches(
    session: Session, pattern: str | Pattern, options: Mapping[str, Any], weighed: bool
) -> Pages:
    """The time limit counts the engine's work, and not the reader's. `weighed` pages are small
    enough to send, however long their texts."""
    cursor, left_s, wanted = None, options["timeout"], options["limit"]
    page: Page = {"rows": [], "columns": []}
    rows, notices, found = page["rows"], list[str](), False
    try:
        planner = session.begin(options["graph"], options["each"])
        while True:
            began_at = time.monotonic()
            with session.until(began_at + left_s):
                if cursor is None:
                    plan = planner.plan(pattern, options["bind"])
                    page["columns"], notices = plan.columns, plan.notices
                    limits = [each for each in (wanted, plan.limit, 2**62) if each is not None]
                    cursor = session.db.execute(f"{plan.sql} LIMIT {min(limits)}", plan.parameters)
                is_last = _fill(rows, cursor, began_at + _PAGE_S, weighed)
            found = found or bool(rows)
            if is_last:
                break
            page = _named(page, session, options)
            left_s -= time.monotonic() - began_at
            yield page | {"last": False}
            page = {"rows": (rows := [])}
        page |= {"complete": True, "notices": notices if found else notices + plan.doubts}
    except TimeLimitReached:
        late = f"stopped at the time limit of {options['timeout']:g} s"
        page |= {"complete": False, "notices": [*notices, late]}
    finally:
        if cursor:
            cursor.close()
        session.end()
    yield _named(page, session, options) | {"last": True}


def _fill(rows: list[Any], cursor: Any, stop_at: float, weighed: bool) -> bool:
    """Whether that was all."""
    size, step = 0, 16 if weighed else _STEP_ROWS
    while len(rows) < _PAGE_ROWS and size < _PAGE_CHARS:
        before = len(rows)
        rows.extend(islice(cursor, step))
        if len(rows) < before + step:
            return True
        if time.monotonic() > stop_at:
            break
        if weighed:
            size += sum(len(c) for row in rows[before:] for c in row if type(c) in (str, bytes))
    return False


def _named(page: Page, session: Session, options: Mapping[str, Any]) -> Page:
    if not options["names"]:
        return page
    own = {cell for row in page["rows"] for cell in row if terms.kind_of(cell) in terms.NAMED}
    names = {terms.shown(each): session.name_of(each) for each in own}
    return page | {"names": {key: name for key, name in names.items() if name != key}}


def edge_pattern(relation: str | None) -> Pattern:
    """The edges of a relation, which may have an index as in a pattern: `well[3]` or `well[*]`."""
    parts = _INDEXED.fullmatch(relation or "")
    name, inner = (parts[1], parts[2]) if parts else (relation, None)
    index: Any = inner and (int(inner) if inner.isdigit() else "any")
    word = Word(name, True, (0, len(name))) if name else None
    edge = Edge(
        "source", "target", word, "relation", "none" if inner == "" else index, False, "index"
    )
    columns = ["source", "relation", "index", "target"]
    return Pattern(relation or "", Body([Vertex("source"), Vertex("target")], [edge]), columns)
