"""Matches as CSV that a spreadsheet reads as it is written."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable

from keynet.client.matches import MatchCell, Reference

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def csv_lines(rows: Iterable[Iterable[MatchCell]]) -> str:
    """Text that would be taken for a formula is led by an apostrophe. Numbers stay numbers."""
    written = io.StringIO()
    csv.writer(written).writerows([_inert(cell) for cell in row] for row in rows)
    return written.getvalue()


def _inert(cell: MatchCell) -> MatchCell:
    if type(cell) is Reference:
        cell = cell.id
    if type(cell) is str and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in ("\t", "\r")
    ):
        return f"'{cell}"
    return cell
