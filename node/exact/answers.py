"""Answers that are read a page at a time."""

from __future__ import annotations

import re
import sqlite3
import time
from itertools import islice
from typing import Any

from keynet.node.exact.session import Session, TimeLimitReached
from keynet.operations.options import MatchOptions
from keynet.operations.records import MatchPage, Pages
from keynet.patterns import terms
from keynet.patterns.syntax import Body, Edge, Pattern, Vertex, Word

_INDEXED = re.compile(r"(.*)\[([0-9]{1,10}|\*|)\]", re.DOTALL)
_PAGE_ROWS, _PAGE_S, _PAGE_CHARS, _STEP_ROWS = 4_096, 0.1, 2**20, 128


def matches(
    session: Session, pattern: str | Pattern, options: MatchOptions, bounded: bool
) -> Pages[MatchPage]:
    """The time limit counts the engine's work, and not the reader's. `bounded` pages are small
    enough to send, however long their texts."""
    cursor, left_s, wanted = None, options["timeout"], options["limit"]
    page, notices, found = MatchPage([]), list[str](), False
    try:
        planner = session.begin(options["graph"], options["each"])
        while True:
            began_at = time.monotonic()
            with session.until(began_at + left_s):
                if cursor is None:
                    plan = planner.compile(pattern, options["bind"] or {})
                    page.columns, notices = plan.columns, plan.notices
                    limits = [each for each in (wanted, plan.limit, 2**62) if each is not None]
                    cursor = session.db.execute(f"{plan.sql} LIMIT {min(limits)}", plan.parameters)
                is_last = _fill(page, cursor, began_at + _PAGE_S, bounded)
            found = found or bool(page.rows)
            if is_last:
                break
            _add_names(page, session, options)
            left_s -= time.monotonic() - began_at
            yield page
            page = MatchPage([])
        page.complete, page.notices = True, notices if found else notices + plan.no_match_notices
    except TimeLimitReached:
        page.notices = [*notices, f"stopped at the time limit of {options['timeout']:g} s"]
    finally:
        if cursor:
            cursor.close()
        session.end()
    _add_names(page, session, options)
    page.last = True
    yield page


def _fill(page: MatchPage, cursor: sqlite3.Cursor, stop_at: float, bounded: bool) -> bool:
    """Read rows into the page. True if there are no more."""
    rows = page.rows
    size, step = 0, 16 if bounded else _STEP_ROWS
    while len(rows) < _PAGE_ROWS and size < _PAGE_CHARS:
        before = len(rows)
        rows.extend(islice(cursor, step))
        if len(rows) < before + step:
            return True
        if time.monotonic() > stop_at:
            break
        if bounded:
            size += sum(len(c) for row in rows[before:] for c in row if type(c) in (str, bytes))
    return False


def _add_names(page: MatchPage, session: Session, options: MatchOptions) -> None:
    if options["names"]:
        own = {cell for row in page.rows for cell in row if terms.kind_of(cell) in terms.NAMED}
        names = {str(terms.shown(each)): str(session.name_of(each)) for each in own}
        page.names = {key: name for key, name in names.items() if name != key}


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
