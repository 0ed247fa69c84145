"""SSSOM/TSV: a table of mappings between concepts, below a YAML header in `#` comments."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from textwrap import dedent

from keynet.errors import InputError
from keynet.files.holding import at_most, too_long
from keynet.files.json_values import JsonObject
from keynet.limits import MAX_RECORD_CHARS
from keynet.suggestions import quoted

#: The prefixes that a file need not declare.
BUILT_IN_PREFIXES = {
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "semapv": "https://w3id.org/semapv/vocab/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "sssom": "https://w3id.org/sssom/",
}
_REQUIRED_COLUMNS = ("subject_id", "predicate_id", "object_id")
_NO_TERM = BUILT_IN_PREFIXES["sssom"] + "NoTermFound"
_HEADER_KEY = re.compile(r"(?m)^\"?#\s*(?:curie_map|mapping_set_id)\s*:")
_COMMENTS = re.compile(r'(?:(?:"?#.*|\s*)\n)*+')


@dataclass(frozen=True, slots=True)
class MappingRow:
    """One mapping. Its ids are spelled as in the file."""

    line: int
    #: Either end is "" if the row names no concept there: it is `sssom:NoTermFound`, or a literal.
    subject: str
    predicate: str
    object: str
    #: The row says that the mapping does not hold.
    negated: bool
    #: From 0 to 1, or None where the row gives none.
    confidence: float | None
    #: Every cell that is not empty, such as `subject_label`, by its column.
    cells: dict[str, str]


def is_sssom(opening: str) -> bool:
    """Whether a file's opening text has SSSOM's header, or its columns."""
    comments = _COMMENTS.match(opening)
    end = comments.end() if comments else 0
    columns = _column_names(re.split("[\t,;]", opening[end:].partition("\n")[0]))
    return bool(_HEADER_KEY.search(opening, 0, end)) or columns.issuperset(_REQUIRED_COLUMNS)


def _column_names(cells: Iterable[str]) -> set[str]:
    return set(map(_column_name, cells))


def _column_name(cell: str) -> str:
    return "_".join(cell.replace('"', "").lower().split())


class MappingSet:
    """A file's numbered lines as mappings. The header is read at once, and the rows as they come.

    Every fault is an InputError.
    """

    def __init__(self, lines: Iterable[tuple[int, str]], source: str) -> None:
        self._source = source
        self._lines = iter(lines)
        self._line = 0
        #: The header, or nothing if its comments are not YAML.
        self.metadata = self._read_header()
        declared = self.metadata.get("curie_map")
        #: {prefix: namespace}, as the header declares them. It cannot change a built-in one.
        self.prefixes: dict[str, str] = {
            prefix: BUILT_IN_PREFIXES.get(prefix, namespace)
            for prefix, namespace in (declared.items() if isinstance(declared, dict) else ())
            if isinstance(namespace, str)
        }

    def expand(self, curie: str) -> str:
        """The IRI of a CURIE. An id whose prefix is not declared stays as it is."""
        prefix, colon, local = curie.partition(":")
        namespace = self.prefixes.get(prefix) or BUILT_IN_PREFIXES.get(prefix)
        return namespace + local if colon and namespace and not local.startswith("//") else curie

    def __iter__(self) -> Iterator[MappingRow]:
        """The rows. A faulty one raises; use `records` and `row` to go on after it."""
        return (self.row(line, cells) for line, cells in self.records())

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's first line, and its cells that are not empty."""
        texts = self._texts()
        first = next(texts, "")
        delimiter = max("\t,;", key=first.count)
        reader = csv.reader(chain([first], texts), delimiter=delimiter, strict=True)
        start = self._line
        try:
            columns = [_column_name(cell) for cell in next(reader, [])]
            self._check_columns(columns)
            start = self._line + 1
            for record in reader:
                cells = zip(columns, map(str.strip, record), strict=False)
                if (filled := {k: v for k, v in cells if v}) and not record[0].startswith("#"):
                    yield start, filled
                start = self._line + 1
        except csv.Error as error:
            hint = 'Put quotes round a cell that holds a quote, and double that one: "".'
            raise InputError(f"not valid SSSOM: {error}", hint).at(self._source, start) from None

    def row(self, line: int, cells: dict[str, str]) -> MappingRow:
        """One of the `records`, checked."""
        try:
            if "predicate_id" not in cells:
                raise InputError("the mapping has no predicate_id", "Give one, as skos:exactMatch.")
            subject, target = self._end(cells, "subject"), self._end(cells, "object")
            negated, confidence = _is_negated(cells), _confidence(cells)
        except InputError as error:
            raise error.at(self._source, line) from None
        return MappingRow(line, subject, cells["predicate_id"], target, negated, confidence, cells)

    def _end(self, cells: dict[str, str], end: str) -> str:
        identifier = cells.get(f"{end}_id", "")
        if not identifier and f"{end}_label" not in cells:
            hint = "Give one, or sssom:NoTermFound if there is no such concept."
            raise InputError(f"the mapping has no {end}_id", hint)
        return "" if self.expand(identifier) == _NO_TERM else identifier

    def _texts(self) -> Iterator[str]:
        for self._line, text in self._lines:  # noqa: B020
            yield text + "\n"

    def _comments(self) -> Iterator[str]:
        for number, text in self._lines:
            # A spreadsheet pads each comment with empty cells, and quotes one that has a comma.
            comment = text.rstrip("\t,; ")
            if comment.startswith('"#'):
                comment = comment[1:].removesuffix('"').replace('""', '"')
            if comment and not comment.startswith("#"):
                self._lines = chain([(number, text)], self._lines)
                return
            yield comment[1:] + "\n"

    def _read_header(self) -> JsonObject:
        from keynet.files.yaml_values import load_yaml

        limit = too_long(MAX_RECORD_CHARS, self._source)
        text = "".join(at_most(self._comments(), MAX_RECORD_CHARS, limit))
        try:
            documents = load_yaml(dedent(text), self._source)
        except InputError:
            if re.search(r"(?m)^\s*curie_map\s*:", text):
                raise
            return {}
        return documents[0] if documents and isinstance(documents[0], dict) else {}

    def _check_columns(self, columns: list[str]) -> None:
        for column in _REQUIRED_COLUMNS:
            if column not in columns and column.replace("_id", "_label") not in columns:
                hint = f"An SSSOM table has the columns {', '.join(_REQUIRED_COLUMNS)}."
                error = InputError(f"there is no column {column}", hint)
                raise error.at(self._source, self._line or None)


def _is_negated(cells: dict[str, str]) -> bool:
    modifier = cells.get("predicate_modifier", "")
    if modifier.lower() not in ("", "not"):
        message = f"the predicate_modifier {quoted(modifier)} is not known"
        raise InputError(message, "Write Not, or leave it empty.")
    return bool(modifier)


def _confidence(cells: dict[str, str]) -> float | None:
    if "confidence" not in cells:
        return None
    try:
        if 0 <= (confidence := float(cells["confidence"].replace(",", "."))) <= 1:
            return confidence
    except ValueError:
        pass
    message = f"the confidence {quoted(cells['confidence'])} is not a number from 0 to 1"
    raise InputError(message, "Correct it, or leave it empty.")
