"""Writing the notation, so that a user's text is never read as its syntax."""

from __future__ import annotations

import re
from collections.abc import Iterable

from keynet.graph.entry import DefinitionsEntry, Entry
from keynet.graph.notation import quote
from keynet.graph.values import canonical
from keynet.ontology.names import fold

#: What the notation takes for the name of a template or a function.
NAME = re.compile(r"[^\W\d]\w*(?:[-:]\w+)*")
_PLAIN = re.compile(r"[^\W\d]\w*(?:[-: ]\w+)*")
_NUMBER = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,17})(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")
#: One item of a body: its line in the source file, and its text.
BodyItem = tuple[int, str]


def name(text: str) -> str:
    """The name of a type or a relation, in quotes if it needs them."""
    return text if _PLAIN.fullmatch(text) else quote(text)


def number(text: str) -> int | float | None:
    """The number that the text spells, or None. `007` and very long codes are not numbers."""
    if not (found := _NUMBER.fullmatch(text)):
        return None
    return canonical(float(text)) if found[1] or found[2] else int(text)


def gives_type(relation: str) -> bool:
    return fold(relation) in ("iof", "instanceof")


class VariableNames:
    """A name in the notation for each variable of one statement. No two get the same."""

    def __init__(self) -> None:
        self._names: dict[object, str] = {}
        self._taken: set[str] = set()

    def of(self, wanted: str, key: object = None) -> str:
        if (key := key or wanted) not in self._names:
            stem = own = "?" + (re.sub(r"\W+", "_", wanted).strip("_") or "_")
            count = len(self._taken)
            while own in self._taken:
                own = f"{stem}{(count := count + 1)}"
            self._names[key] = own
            self._taken.add(own)
        return self._names[key]

    def fresh(self) -> str:
        return self.of("v", object())


class NotationWriter:
    """Writes each part on the line that it had in the source file, so that errors name it."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._line, self._first = 1, 0

    def put(self, line: int, text: str) -> None:
        if line > self._line:
            text = "\n" * (line - self._line) + "  " * self._is_open() + text
        elif self._parts:
            text = f" {text}"
        self._parts.append(text)
        self._line, self._first = max(line, self._line), self._first or line

    def _is_open(self) -> bool:
        return bool(self._parts) and not self._parts[-1].endswith(".")

    def put_body(self, items: Iterable[BodyItem], end: str = "") -> None:
        ordered = sorted(items, key=lambda item: item[0])
        for count, (line, text) in enumerate(ordered, 1):
            self.put(line, text + ("," if count < len(ordered) else end))

    def __bool__(self) -> bool:
        return bool(self._parts)

    def __str__(self) -> str:
        return "".join(self._parts)

    def definitions(self, source: str, append: bool) -> Entry:
        """The text as an entry. A lone line's number is given, since the engine reports none."""
        line = self._first if self._first == self._line else None
        return DefinitionsEntry(str(self), append, source, line)
