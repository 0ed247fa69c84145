"""The numbers of a table that has millions, without asking its `Spelling` about each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.tables.cells import is_placeholder
from keynet.client.readers.tables.values import Spelling, StoredNumber

Value = int | float | str | None

_ONES = str.maketrans("023456789", "1" * 9)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?")


class Numbers:
    """Cells that differ only in their digits are spelled alike, so one speaks for them all."""

    def __init__(self, cells: Iterable[str], options: ReadSettings, delimiter: str | None) -> None:
        examples = {_shape(cell): cell for cell in cells if not isinstance(cell, StoredNumber)}
        self._spelling = Spelling(examples.values(), options, delimiter)
        self._plain: dict[str, Callable[[str], Value]] = {}

    def value(self, cell: str) -> Value:
        """A number, None for a blank or a placeholder, or else the text."""
        if isinstance(cell, StoredNumber):
            return self._spelling.number(cell)
        if read := self._plain.get(shape := _shape(cell)):
            return read(cell)
        if not cell or is_placeholder(cell):
            return None
        number = self._spelling.number(cell)
        if number is None:
            return cell
        if _PLAIN.fullmatch(cell) and number == float(cell):
            self._plain[shape] = type(number)
        return number


def _shape(cell: str) -> str:
    """A leading zero is kept, since `007` is no number and `0.125` has no thousands."""
    shape = cell.translate(_ONES)
    return f"0{shape}" if cell.startswith(("0", "-0", "+0")) else shape
