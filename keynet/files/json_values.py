"""JSON text as plain values: bounded in depth and size, and always writable as JSON."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from keynet.errors import InputError
from keynet.limits import MAX_FILE_NESTING

#: A JSON object whose keys are the user's, such as a keynet's JSON form or one of its vertices.
JsonObject = dict[str, Any]

_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}]|[-+.\w]+')
_SPACE = re.compile(r"[ \t\r\n]*")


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
        raise _json_fault(error, text, 0, source, first_line) from None
    _check_json(value, text, source, first_line)
    return value


def json_items(text: str, source: str) -> Iterator[tuple[int, Any]]:
    """(line, value) for each value of a file, one at a time. An array stands for its members."""
    line, counted, at, in_array = 1, 0, _skip(text, 0), False
    while at < len(text) or in_array:
        if not in_array and text.startswith("[", at):
            in_array, at = True, _skip(text, at + 1)
        if in_array and text.startswith("]", at):
            in_array, at = False, _skip(text, at + 1)
            continue
        line, counted = line + text.count("\n", counted, at), at
        try:
            value, end = _DECODER.raw_decode(text, at)
            at = _skip(text, end)
            if in_array and text.startswith(",", at):
                at = _skip(text, at + 1)
            elif in_array and not text.startswith("]", at):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
        except (ValueError, RecursionError, InputError) as error:
            raise _json_fault(error, text, counted, source, 1) from None
        _check_json(value, text[counted:end], source, line)
        yield line, value


def _skip(text: str, at: int) -> int:
    found = _SPACE.match(text, at)
    return found.end() if found else at


def _check_json(value: object, text: str, source: str, line: int) -> None:
    if (
        len(text) > 2 * MAX_FILE_NESTING
        and (opened := text.count("{") + text.count("[")) > MAX_FILE_NESTING
    ):
        # An object that follows another in a list lies no deeper than that one.
        opened -= text.count("}, {") or text.count("},{")
        if opened > MAX_FILE_NESTING and _nests_too_deep(text):
            raise _json_fault(too_deep(), text, 0, source, line)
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


def _json_fault(error: Exception, text: str, start: int, source: str, line: int) -> InputError:
    """Word the decoder's error, and find the line of those that come without one."""
    if isinstance(error, json.JSONDecodeError):
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        place = f"at column {error.colno}, before {found!r}" if found else "where the text ends"
        return InputError(
            f"not valid JSON: {error.msg.removesuffix(' at').lower()} {place}",
            'Check for a missing bracket or comma, a trailing comma, and quotes other than ".',
        ).at(source, line + error.lineno - 1)
    fault = InputError("a number has too many digits", "Put it in quotes.")
    if not isinstance(error, ValueError):
        fault = error if isinstance(error, InputError) else too_deep()
    depth = 0
    for token in _JSON_TOKEN.finditer(text, start):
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
