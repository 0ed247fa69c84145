"""The rows below a header, whatever the table holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from keynet.client.readers.tables.columns import SheetRow
from keynet.client.readers.tables.sheets import InputTable
from keynet.errors import InputError
from keynet.limits import MAX_EMPTY_CELLS, MAX_EMPTY_CELLS_PER_FILLED


def _refuse(error: InputError, cells: list[str]) -> None:
    raise error


def too_wide(cells: list[str], width: int) -> InputError:
    return InputError(
        f"the header has {width} cells, so {cells[-1][:40]!r} is extra",
        "Give each column a header, and put quotes round cells that hold the delimiter.",
    )


def data_rows(
    table: InputTable, bad_row: Callable[[InputError, list[str]], None] = _refuse
) -> Iterator[SheetRow]:
    """Rows of the header's width, without comments and repeated headers.

    A wider one goes to `bad_row`, and is left out if that returns.
    """
    headers = table.layout.headers
    width = len(headers)
    shared: dict[str, str] = {}  # Most cells repeat, and are then held once.
    spare = MAX_EMPTY_CELLS
    for line, cells in table.rows:
        if cells == headers or (
            cells[0].startswith("#") and not table.is_frame and _is_comment(cells)
        ):
            continue
        if len(cells) > width:
            bad_row(too_wide(cells, width).at(table.name, line), cells)
            continue
        filled = len(cells) - cells.count("")
        if (spare := spare + MAX_EMPTY_CELLS_PER_FILLED * filled - (width - filled)) < 0:
            message = f"the table has more empty cells than the limit of {MAX_EMPTY_CELLS:,}"
            raise InputError(message, "Remove the columns that you do not need.", line=line)
        if table.delimiter:
            cells = [shared.setdefault(cell, cell) for cell in cells]
        yield line, cells + [""] * (width - len(cells))


def _is_comment(cells: list[str]) -> bool:
    """`#12` may be an id and `#tag` a term, so the mark alone does not make a comment."""
    return len(cells) == 1 or bool(re.match(r"#[\s#]", cells[0]))


def restore_integers(rows: list[SheetRow], at: int) -> None:
    """Undo the `12.0` that ids become when a program holds their whole column as floats."""
    if all(re.fullmatch(r"([0-9]+\.0)?", cells[at]) for _, cells in rows):
        for _, cells in rows:
            cells[at] = cells[at].removesuffix(".0")
