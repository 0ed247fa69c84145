"""From cells to the key in a row's id, to its name, and to the values of vertices."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from urllib.parse import quote

from xxhash import xxh3_128_hexdigest

from keynet.client.readers.databases.model import BOOLEAN, DATE, NUMBER, TEXT, Cell, Column

LEFT_OUT = "binary values were left out"
REPAIRED = "NUL characters, or bytes that are not UTF-8, became U+FFFD"
ROUNDED = "numbers were rounded to the nearest double"

_LONGEST_KEY = 1_000
_LONGEST_NAME = 200
_LARGEST_NUMBER = Decimal("1.7e308")
_UNFIT = re.compile("[\0\ud800-\udfff]")
_ESCAPED = "%(?=[0-9A-Fa-f]{2})|[\0-\x1f\x7f\ud800-\udfff]|^\\s|\\s$|^N(?=ULL#)"
_IN_KEY, _IN_COMPOSITE_KEY = re.compile(_ESCAPED), re.compile(f"{_ESCAPED}|,")
_LIKE_NO_TEXT = re.compile(r"-?(inf|[0-9][0-9.e+-]*)|0x[0-9a-f]*")


def key_of(cells: Sequence[Cell], columns: Sequence[Column], serial: Cell) -> str:
    """A row's key as text, escaped so that the ids of two rows never compare as equal."""
    if not cells:
        return str(serial)
    if None in cells:
        return f"NULL#{serial!s}"
    unsafe = _IN_COMPOSITE_KEY if len(cells) > 1 else _IN_KEY
    parts = []
    for cell, column in zip(cells, columns, strict=True):
        text = str(cell) if type(cell) is int else unsafe.sub(_escape, _key_text(cell))
        if len(column.kinds) > 1 and isinstance(cell, str) and _LIKE_NO_TEXT.fullmatch(text):
            text = f"%{ord(text[0]):02X}{text[1:]}"
        parts.append(text)
    key = ",".join(parts)
    if len(key) > _LONGEST_KEY:
        return f"{key[:_LONGEST_KEY]}~{xxh3_128_hexdigest(key.encode())}"
    return key


def _escape(found: re.Match[str]) -> str:
    return "%4E" if found[0] == "N" else quote(found[0], safe="", errors="surrogateescape")


def _key_text(cell: Cell) -> str:
    if isinstance(cell, bytes):
        return f"0x{cell.hex()}"
    if isinstance(cell, list):
        return json.dumps([each if each is None else _key_text(each) for each in cell])
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return str(cell).lower() if isinstance(cell, bool) else str(cell)


def name_of(cells: Sequence[Cell]) -> str:
    words = " ".join(cell[: 2 * _LONGEST_NAME] for cell in cells if isinstance(cell, str)).split()
    return _UNFIT.sub("\ufffd", " ".join(words)[:_LONGEST_NAME].rstrip())


def value_of(
    cell: Cell, column: Column, lose: Callable[[str, str], None]
) -> tuple[str, str | int | float] | None:
    """A kind and a JSON value. `lose` is told what was lost, if anything, and in which column."""
    if isinstance(cell, str):
        if _UNFIT.search(cell):
            lose(REPAIRED, column.name)
            cell = _UNFIT.sub("\ufffd", cell)
        return DATE if column.kind == DATE else TEXT, cell
    if isinstance(cell, int):
        return (
            (BOOLEAN, bool(cell)) if column.kind == BOOLEAN and cell in (0, 1) else (NUMBER, cell)
        )
    if isinstance(cell, float) and abs(cell) < 1e308:
        return NUMBER, cell
    if isinstance(cell, float | Decimal):
        exact = Decimal(str(cell))
        if not exact.is_finite() or exact.copy_abs() >= _LARGEST_NUMBER:
            return NUMBER, str(exact)
        if exact == int(exact):
            return NUMBER, cell if isinstance(cell, float) else int(exact)
        if Decimal(str(near := float(exact))) != exact:
            lose(ROUNDED, column.name)
        return NUMBER, near
    if cell is not None:
        lose(LEFT_OUT, column.name)
    return None
