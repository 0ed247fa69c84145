"""Tables of file formats, and detecting which row of a table a file belongs to.

Detection takes the first of these that names a format:

1. the file's magic bytes, since a binary format marks itself;
2. `--format`;
3. a `mark` in its opening text that no other format has, such as an XML root element;
4. the suffix of the file's name;
5. an `opening` that is only typical of the format.

    Format("gexf", _gexf, suffixes=(".gexf",), mark=xml_root("gexf"))
    Format("gaf", _gaf, suffixes=(".gaf",), mark=starts_with(r"!gaf-version"))
    Format("phenopacket", _phenopacket, mark=json_keys("phenotypicFeatures", "metaData"))

A format may be a special case of another, as JSON-LD is of JSON and a workbook is of a zip archive.
Its row then `overrides` the general one, and is chosen if its own suffix or opening fits too.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Generic, Literal, TypeVar

from keynet.errors import InputError
from keynet.files.text import format_suffix

_ReaderT = TypeVar("_ReaderT")

_SAMPLE_BYTES = 2**16
_END_TAG = re.compile(r"""</[\w:.-]+>\s*(?:<|\Z)|["']\s*/>""")
_XML_ROOT = re.compile(
    r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+"
    r"<(?:[\w.-]+:)?([\w.-]+)(?=[\s>]|/>)([^>]*)"
)


class FileSample:
    """What detection sees of a file. `read_opening` is called at most once, and only if needed."""

    def __init__(
        self, source: str, path: PurePath, read_opening: Callable[[], str], head: bytes = b""
    ) -> None:
        #: How messages name the file.
        self.source = source
        self.suffix = format_suffix(path)
        #: The first bytes, after decompression.
        self.head = head
        self._read_opening = read_opening

    @cached_property
    def opening(self) -> str:
        return self._read_opening()

    @cached_property
    def text(self) -> str:
        """The head's ASCII characters, in any encoding, with comments and no leading space."""
        head = self.head[:_SAMPLE_BYTES].replace(b"\0", b"").replace(b"\r\n", b"\n")
        return head.replace(b"\r", b"\n").decode("ascii", "ignore").lstrip()

    @cached_property
    def xml_root(self) -> tuple[str, str] | None:
        """The local name of the root element, and the text of its attributes."""
        found = _XML_ROOT.match(self.text)
        # Turtle too may begin as `<article>` does.
        is_xml = found and (self.text[1] in "?!" or "=" in found[2] or _END_TAG.search(self.text))
        return (found[1], found[2]) if found and is_xml else None


SignatureTest = Callable[[FileSample], bool]


def magic_bytes(pattern: bytes) -> SignatureTest:
    """A test that a file's bytes start with this regular expression."""
    return lambda file: re.match(pattern, file.head, re.DOTALL) is not None


def opens_with(pattern: str) -> SignatureTest:
    """A test that a file's text starts with this regular expression."""
    return lambda file: re.match(pattern, file.opening) is not None


def starts_with(pattern: str) -> SignatureTest:
    """As `opens_with`, but comments are not skipped, and only the head is read."""
    return lambda file: re.match(pattern, file.text) is not None


def xml_root(name: str, attributes: str = "") -> SignatureTest:
    """A test of the root element's local name, and that its attributes hold the second pattern."""
    return lambda file: bool(
        file.xml_root
        and re.fullmatch(name, file.xml_root[0])
        and re.search(attributes, file.xml_root[1], re.DOTALL)
    )


def json_keys(*keys: str) -> SignatureTest:
    """A test that the head is of JSON, and has a key that matches each pattern, at any depth."""
    return lambda file: (
        file.text.startswith(("{", "["))
        and all(re.search(rf'"(?:{key})"\s*:', file.text) for key in keys)
    )


@dataclass(frozen=True)
class FormatRow:
    #: The value of `--format`, and the format's name in messages.
    name: str
    _: KW_ONLY
    #: In lower case, with the dot.
    suffixes: tuple[str, ...] = ()
    magic: SignatureTest | None = None
    mark: SignatureTest | None = None
    opening: SignatureTest | None = None
    #: Of several rows whose signatures fit, the highest priority wins, and then the first row.
    priority: int = 0
    #: The name of a more general format, which gives way to this one.
    overrides: str | None = None


@dataclass(frozen=True)
class Format(FormatRow, Generic[_ReaderT]):
    """A format that can be read."""

    #: A function that imports the reader's module and calls it, so that unused ones never load.
    read: _ReaderT
    #: For callers that treat a whole family of formats alike.
    family: Literal["archive", "table", "grid"] | None = None


@dataclass(frozen=True)
class RefusedFormat(FormatRow):
    """A format that is recognised only in order to tell the user what to do instead."""

    #: `{root}` in it stands for the name of the XML root element.
    message: str
    hint: str


class FormatTable(Generic[_ReaderT]):
    """The formats that serve one purpose. Iteration gives the readable ones, in their order."""

    def __init__(self, *rows: Format[_ReaderT] | RefusedFormat) -> None:
        self._readable = {row.name: row for row in rows if isinstance(row, Format)}
        kept = (row for row in rows if isinstance(row, Format) or row.name not in self._readable)
        self._rows = sorted(kept, key=lambda row: -row.priority)

    def __iter__(self) -> Iterator[Format[_ReaderT]]:
        return iter(self._readable.values())

    def __getitem__(self, name: str) -> Format[_ReaderT]:
        return self._readable[name]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._readable)

    @property
    def suffixes(self) -> set[str]:
        return {suffix for row in self for suffix in row.suffixes}

    def detect(self, file: FileSample, given: str | None = None) -> Format[_ReaderT] | None:
        """The file's format, or None if nothing shows it. `given` is one of `names`.

        A refused format raises its InputError.
        """
        found = self._by_magic(file)
        if found is None and given:
            return self[given]
        found = (
            found
            or self._first(row for row in self._rows if row.mark and row.mark(file))
            or self._first(row for row in self._rows if file.suffix in row.suffixes)
            or self._first(row for row in self._rows if row.opening and row.opening(file))
        )
        if found is None:
            return None
        special_case = self._first(
            row
            for row in self._rows
            if row.overrides == found.name
            and (
                row.name == given
                or file.suffix in row.suffixes
                or (row.opening and row.opening(file))
            )
        )
        return self._accept(special_case or found, file)

    def detect_binary(self, file: FileSample) -> Format[_ReaderT] | None:
        """The format that the file's magic bytes show, whatever its name and its text."""
        found = self._by_magic(file)
        return self._accept(found, file) if found else None

    def _by_magic(self, file: FileSample) -> Format[_ReaderT] | RefusedFormat | None:
        return self._first(row for row in self._rows if row.magic and row.magic(file))

    def _first(
        self, rows: Iterable[Format[_ReaderT] | RefusedFormat]
    ) -> Format[_ReaderT] | RefusedFormat | None:
        return next(iter(rows), None)

    def _accept(self, row: Format[_ReaderT] | RefusedFormat, file: FileSample) -> Format[_ReaderT]:
        if isinstance(row, RefusedFormat):
            message = row.message.replace("{root}", file.xml_root[0][:100] if file.xml_root else "")
            raise InputError(message, row.hint, source=file.source)
        return row
