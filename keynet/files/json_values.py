"""JSON text as plain values: bounded in depth and size, and always writable as JSON."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.limits import MAX_FILE_NESTING, MAX_LABEL_BYTES, MAX_RECORD_CHARS, MAX_RECORD_VALUES

#: A JSON object whose keys are the user's, such as a keynet's JSON form or one of its vertices.
JsonObject = dict[str, Any]

_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}]|[-+.\w]+')
_SPACE = re.compile(r"[ \t\r\n]*")
_BLOCK_CHARS = 2**16
#: A value or an error that is this near the end of what has been read may be due to the cut.
_MARGIN_CHARS = 16


def too_deep() -> InputError:
    message = f"lists and mappings nest deeper than the limit of {MAX_FILE_NESTING}"
    return InputError(message, "Flatten the data.")


def not_finite(text: str) -> InputError:
    return InputError(
        f"{text[:40]} is not a finite number", "Write a number, or leave the key out."
    )


def finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise not_finite(text)
    return number


_DECODER = json.JSONDecoder(parse_float=finite, parse_constant=finite)
#: Twice as fast. Whatever it refuses goes to the other, which also words the errors.
_decode_quickly = msgspec.json.Decoder().decode


def load_json(text: str, source: str, first_line: int = 1) -> Any:
    """The one value in `text`, which begins on `first_line` of `source`."""
    try:
        try:
            value = _decode_quickly(text)
        except (msgspec.DecodeError, ValueError, RecursionError):
            value = _DECODER.decode(text)
    except (ValueError, RecursionError, InputError) as error:
        raise _json_fault(error, text, source, first_line) from None
    _check_json(value, text, source, first_line)
    return value


def check_record(text: str, source: str, line: int) -> None:
    """Refuse the JSON text of one label or query, if no such text could be within the limits."""
    if len(text) > MAX_LABEL_BYTES and (
        len(text) > MAX_RECORD_CHARS or sum(map(text.count, ",[{")) > MAX_RECORD_VALUES
    ):
        raise label_too_large().at(source, line)


def json_items(
    texts: str | Iterable[str], source: str, *, are_labels: bool = True
) -> Iterator[tuple[int, Any]]:
    """(line, value) for each value of a text, or of its blocks. An array stands for its members.

    Only one value is held at a time. Unless `are_labels`, it may be of any size.
    """
    if isinstance(texts, str):
        whole, step = texts, _BLOCK_CHARS if are_labels else len(texts) + 1
        texts = (whole[at : at + step] for at in range(0, len(whole), step))
    reader, in_array = _JsonReader(iter(texts), source, are_labels), False
    while (mark := reader.peek()) or in_array:
        if mark == ("]" if in_array else "["):
            in_array = not in_array
            reader.advance(1)
            continue
        item = reader.line, reader.value()
        if in_array and (mark := reader.peek()) != "]":
            if mark != ",":
                raise reader.fault("Expecting ',' or ']'")
            reader.advance(1)
        yield item


class _JsonReader:
    """A window on blocks of JSON text, which grows until it has a whole value."""

    def __init__(self, texts: Iterator[str], source: str, are_labels: bool) -> None:
        self._texts, self._source, self._are_labels = texts, source, are_labels
        self._text, self._at = "", 0
        #: The line that `_at` is on, and how much of the window's first line came before it.
        self.line, self._column = 1, 0

    def peek(self) -> str:
        """Skip white space, and give the next character; or "" at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self.advance(space.end() - self._at if space else 0)
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def advance(self, size: int) -> None:
        self.line += self._text.count("\n", self._at, self._at + size)
        self._at += size

    def value(self) -> Any:
        has_ended = False
        while True:
            sure_until = len(self._text) - (0 if has_ended else _MARGIN_CHARS)
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
                if end <= sure_until:
                    break
            except json.JSONDecodeError as error:
                is_cut = error.pos > sure_until or error.msg.startswith("Unterminated string")
                if has_ended or not is_cut:
                    raise self.fault(error.msg, error.pos) from None
            except (ValueError, RecursionError, InputError) as error:
                raise _json_fault(error, self._text[self._at :], self._source, self.line) from None
            if self._are_labels:
                check_record(self._text[self._at :], self._source, self.line)
            has_ended = not self._read_more()
        _check_json(value, self._text[self._at : end], self._source, self.line)
        self.advance(end - self._at)
        return value

    def fault(self, message: str, position: int | None = None) -> InputError:
        """The error for that place in the window, or for the next character."""
        offset = 0 if position is None else position - self._at
        if offset + self._at + 2 * _MARGIN_CHARS > len(self._text):
            self._read_more()  # for the words that the message quotes
        text = self._text[self._at :]
        error = json.JSONDecodeError(message, text, offset)
        return _json_fault(error, text, self._source, self.line, self._column_at(self._at))

    def _column_at(self, at: int) -> int:
        newline = self._text.rfind("\n", 0, at)
        return at + self._column if newline < 0 else at - newline - 1

    def _read_more(self) -> bool:
        """Drop what has been used, and about double the rest. False if the text has ended."""
        rest, more, size = self._text[self._at :], [], 0
        wanted = min(len(rest), MAX_RECORD_CHARS - len(rest)) if self._are_labels else len(rest)
        for text in self._texts:
            more.append(text)
            if (size := size + len(text)) > max(wanted, 0):
                break
        self._column = self._column_at(self._at)
        self._text, self._at = "".join([rest, *more] if rest else more), 0
        return size > 0


def _check_json(value: object, text: str, source: str, line: int) -> None:
    if (
        len(text) > 2 * MAX_FILE_NESTING
        and (opened := text.count("{") + text.count("[")) > MAX_FILE_NESTING
    ):
        # An object that follows another in a list lies no deeper than that one.
        opened -= text.count("}, {") or text.count("},{")
        if opened > MAX_FILE_NESTING and _nests_too_deep(text):
            raise _json_fault(too_deep(), text, source, line)
    if "\\" in text and ("\\ud" in text or "\\uD" in text):
        try:
            json.dumps(value, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            message = "a \\u escape gives half of a surrogate pair"
            raise InputError(message, "Write the whole character.").at(source, line) from None


def _nests_too_deep(text: str) -> bool:
    """Keep only the brackets outside strings, and peel off the innermost pairs a level a time."""
    data = text.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    data = data.translate(_BRACKETS, _NOT_STRUCTURE).replace(b'""', b"")
    data = b"".join(data.split(b'"')[::2])
    for _ in range(MAX_FILE_NESTING):
        data = data.replace(b"[]", b"")
        if not data:
            break
    return bool(data)


def _json_fault(error: Exception, text: str, source: str, line: int, column: int = 0) -> InputError:
    """Word the decoder's error, and find the line of those that come without one.

    The text begins on that `line`, after `column` characters.
    """
    if isinstance(error, json.JSONDecodeError):
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        column = error.colno + column * (error.lineno == 1)
        place = f"at column {column}, before {found!r}" if found else "where the text ends"
        return InputError(
            f"not valid JSON: {error.msg.removesuffix(' at').lower()} {place}",
            'Check for a missing bracket or comma, a trailing comma, and quotes other than ".',
        ).at(source, line + error.lineno - 1)
    fault = InputError("a number has too many digits", "Put it in quotes.")
    if not isinstance(error, ValueError):
        fault = error if isinstance(error, InputError) else too_deep()
    depth = 0
    for token in _JSON_TOKEN.finditer(text):
        word = token[0]
        depth += (word in "[{") - (word in "]}")
        if depth > MAX_FILE_NESTING or (word[0] in "-0123456789NI" and not _is_finite(word)):
            return fault.at(source, line + text.count("\n", 0, token.start()))
    return fault.at(source, line)


def _is_finite(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return True
