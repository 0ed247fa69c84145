"""Cells that are not plain names: placeholders, lists, and ids with names."""

from __future__ import annotations

import re
from collections.abc import Iterable

from keynet.errors import InputError
from keynet.graph.nodelink import one_or_list

#: `NA` and `NaN` keep their case, for `Na` is sodium and `Nan` a name.
_PLACEHOLDER = re.compile(r"[-–—]+|\?|NA|NaN|nan|<NA>|\\N|(?i:n/a|n\.a\.?|null|none)")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")
_ID = r"[A-Za-z][\w.-]*:[^\s()\[\],]+"
_NAMED_ID = re.compile(rf"(.*\S)\s+[(\[]({_ID})[)\]]")
_BARE_ID = re.compile(r"\w+:[\w.]+")
_SEPARATOR = re.compile("[;|,]")
#: A member of a list. Brackets and addresses may hold the separators: `t(9;22)`.
_MEMBER = re.compile(r"(?:\([^()]*+\)|\[[^\[\]]*+\]|://(?:[^\s;|]|;(?!\s|$|\w+://))*+|[^;|])++")
#: A list of texts as pandas writes one to a CSV file: `['a', "b's"]`.
_QUOTED = re.compile(r"""'([^'\\]*)'""" r'|"([^"\\]*)"')
_QUOTED_LIST = re.compile(rf"\[(?:(?:{_QUOTED.pattern})(?:, ?|(?=\])))*\]")


class StoredList(str):
    """A frame's cell that is a list already, so that its members are never split."""

    members: list[str]

    @classmethod
    def of(cls, members: list[str]) -> StoredList:
        cell = cls("; ".join(members))
        cell.members = members
        return cell


def stored_members(cell: str) -> list[str]:
    return cell.members if isinstance(cell, StoredList) else [cell]


def is_placeholder(cell: str) -> bool:
    """Whether the cell only says that there is nothing to say."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_error(cell: str) -> bool:
    """Whether the cell is what a spreadsheet shows for a formula that failed."""
    return _SPREADSHEET_ERROR.fullmatch(cell) is not None


def refuse_errors(cells: Iterable[str]) -> None:
    for cell in filter(is_error, cells):
        raise InputError(f"a cell holds the error {cell}", "Correct its formula, or empty it.")


def id_and_name(cell: str) -> tuple[str, str | None]:
    """`potato (GARDEN:2)` as its id and its name. Any other cell has no separate name."""
    found = cell.endswith((")", "]")) and _NAMED_ID.fullmatch(cell)
    return (found[2], found[1]) if found else (cell, None)


def is_quoted_list(cell: str) -> bool:
    return cell.startswith("[") and _QUOTED_LIST.fullmatch(cell) is not None


def members(cell: str) -> list[str]:
    """The things that a cell lists. Names may hold commas, so commas separate only ids."""
    parts = stored_members(cell)
    if is_quoted_list(cell):
        parts = [(single or double).strip() for single, double in _QUOTED.findall(cell)]
    elif _SEPARATOR.search(cell) and not isinstance(cell, StoredList):
        parts = []
        for member in map(str.strip, _MEMBER.findall(cell)):
            pieces = [piece.strip() for piece in member.split(",")]
            are_ids = all(_BARE_ID.fullmatch(id_and_name(piece)[0]) for piece in pieces)
            parts += pieces if are_ids else [member]
    return [part for part in parts if part and not is_placeholder(part)]


def stated_type(cell: str) -> str | list[str]:
    """A vertex's `type`, from a cell such as `Gene` or `Gene|Protein`."""
    return one_or_list(cell.members if isinstance(cell, StoredList) else cell.split("|"))


def too_long(header: str, cell: str, most: int, hint: str = "Shorten it.") -> InputError:
    message = f"{cell[:40]!r}… under {header!r} is longer than the limit of {most:,} characters"
    return InputError(message, hint)
