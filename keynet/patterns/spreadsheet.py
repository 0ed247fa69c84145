"""Matches as CSV that a spreadsheet reads as it is written."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from typing import Any

from keynet.patterns.terms import shown

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    """Text that would be taken for a formula is led by an apostrophe. Numbers stay numbers."""
    written = io.StringIO()
    csv.writer(written).writerows([_inert(shown(cell)) for cell in row] for row in rows)
    return written.getvalue()


def _inert(cell: Any) -> Any:
    if type(cell) is str and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in ("\t", "\r")
    ):
        return f"'{cell}"
    return cell
