"""Fast parsing of the numbers in a large table."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.tables.cells import is_placeholder
from keynet.client.readers.tables.values import StoredNumber, ValueParser

CellValue = int | float | str | None

_ONES = str.maketrans("023456789", "1" * 9)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?")


class NumberParser:
    """Decides how to parse each shape of cell once: `12.5` and `98.1` have the same shape."""

    def __init__(self, cells: Iterable[str], options: ReadSettings, delimiter: str | None) -> None:
        examples = {_shape(cell): cell for cell in cells if not isinstance(cell, StoredNumber)}
        self._value_parser = ValueParser(examples.values(), options, delimiter)
        self._plain: dict[str, Callable[[str], CellValue]] = {}

    def value(self, cell: str) -> CellValue:
        """A number, None for a blank or a placeholder, or else the text."""
        if isinstance(cell, StoredNumber):
            return self._value_parser.number(cell)
        if read := self._plain.get(shape := _shape(cell)):
            return read(cell)
        if not cell or is_placeholder(cell):
            return None
        number = self._value_parser.number(cell)
        if number is None:
            return cell
        if _PLAIN.fullmatch(cell) and number == float(cell):
            self._plain[shape] = type(number)
        return number


def _shape(cell: str) -> str:
    """The cell with each digit as 1. A leading zero is marked, since `007` is not a number."""
    shape = cell.translate(_ONES)
    return f"0{shape}" if cell.startswith(("0", "-0", "+0")) else shape
