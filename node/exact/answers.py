"""Answers that are read a page at a time."""

from __future__ import annotations

import re
import sqlite3
import time
from itertools import islice
from typing import Any

from keynet.node.exact.planner import CompiledQuery
from keynet.node.exact.session import Session, TimeLimitReached
from keynet.operations.options import MatchOptions
from keynet.operations.records import MatchPage, Pages
from keynet.patterns import paths, terms
from keynet.patterns.syntax import Body, Edge, Pattern, Vertex, Word

_INDEXED = re.compile(r"(.*)\[([0-9]{1,10}|\*|)\]", re.DOTALL)
_PAGE_ROWS, _PAGE_S, _PAGE_CHARS, _STEP_ROWS = 4_096, 0.1, 2**20, 128
#: Looking for merged rows may take this long, or twice as long as the answer did.
_MERGE_CHECK_S = 0.1
_MERGED = "equal rows are shown once. `return all` repeats them, and `return distinct` does not"


def matches(
    session: Session, pattern: str | Pattern, options: MatchOptions, bounded: bool
) -> Pages[MatchPage]:
    """The time limit counts the engine's work, and not the reader's. `bounded` pages are small
    enough to send, however long their texts."""
    cursor, left_s, wanted = None, options["timeout"], options["limit"]
    page, notices, found = MatchPage([]), list[str](), 0
    try:
        planner = session.begin(options["graph"], options["each"])
        while True:
            began_at = time.monotonic()
            with session.until(began_at + left_s):
                if cursor is None:
                    plan = planner.compile(pattern, options["bind"] or {})
                    page.columns, notices = plan.columns, plan.notices
                    sql, limit = plan.limited(wanted)
                    cursor = session.db.execute(sql, plan.parameters)
                is_last = _fill(page, cursor, began_at + _PAGE_S, bounded)
            found += len(page.rows)
            if is_last:
                break
            _add_names(page, session, options)
            left_s -= time.monotonic() - began_at
            yield page
            page = MatchPage([])
        notices = notices + session.functions.take_notices()
        if found and plan.unmerged is not None:
            spent_s = options["timeout"] - left_s + time.monotonic() - began_at
            if _has_merged(session, plan, found, found == limit, max(2 * spent_s, _MERGE_CHECK_S)):
                notices.append(_MERGED)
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


def _has_merged(
    session: Session, plan: CompiledQuery, found: int, is_cut: bool, most_s: float
) -> bool:
    """Whether SQL would have repeated one of the `found` rows. True if that is not soon known."""
    if not plan.unmerged:
        return True
    rows = found + plan.rows.offset
    query = f"SELECT count(*) < {rows} FROM (SELECT DISTINCT * FROM ({plan.unmerged} LIMIT {rows}))"
    if not is_cut:
        query = f"SELECT count(*) > {rows} FROM ({plan.unmerged} LIMIT {rows + 1})"
    try:
        with session.until(time.monotonic() + most_s):
            return bool(session.db.execute(query, plan.parameters).fetchone()[0])
    except TimeLimitReached:
        return True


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
        cells = {cell for row in page.rows for cell in row if type(cell) is bytes}
        steps = [paths.steps_of(cell) for cell in cells if terms.kind_of(cell) == "path"]
        own = {cell for cell in cells.union(*steps) if terms.kind_of(cell) in terms.NAMED}
        names = {str(terms.shown(each)): str(session.name_of(each)) for each in own}
        page.names = {key: name for key, name in names.items() if name != key}


def edge_pattern(relation: str | None) -> Pattern:
    """The edges of a relation, which may have an index as in a pattern: `well[3]` or `well[*]`."""
    parts = _INDEXED.fullmatch(relation or "")
    name, inner = (parts[1], parts[2]) if parts else (relation, None)
    index: Any = inner and (int(inner) if inner.isdigit() else "any")
    word = Word(name, True, (0, len(name))) if name else None
    edge = Edge(
        "source", "target", word, "relation", "none" if inner == "" else index, None, "index"
    )
    columns = ["source", "relation", "index", "target"]
    return Pattern(relation or "", Body([Vertex("source"), Vertex("target")], [edge]), columns)
