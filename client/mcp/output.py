"""Results and errors as an agent gets them: bounded, and in terms of its tools."""

from __future__ import annotations

import json
import re
from itertools import islice

from keynet.errors import KeynetError
from keynet.files.json_values import JsonObject
from keynet.limits import MAX_TOOL_CHARS

#: Ever tighter bounds: on the characters of a text, and on the members of a list or a mapping.
_CUTS = ((10_000, 500), (2_000, 200), (500, 200), (200, 100), (200, 50), (200, 20), (100, 8))
_MAX_ERROR_CHARS = 3_000
#: What hints say to a user of the command, and what that is to an agent.
_REWORDINGS = (
    (re.compile(r"`keynet (?:ontology|graphs|definitions) TARGET[^`]*`"), "The `schema` tool"),
    (re.compile(r"(?<![\w-])--(extend|exact|each|graph|filter|exclude|sort|top)\b"), r"`\1`"),
)


def encoded(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def bounded(result: JsonObject) -> JsonObject:
    """The result, in at most `MAX_TOOL_CHARS` of JSON. Whatever is cut from it is marked."""
    if len(encoded(result)) <= MAX_TOOL_CHARS:
        return result
    for chars, members in _CUTS:
        cut = {key: _cut(value, chars, members) for key, value in result.items()}
        cut["truncated"] = "This was too long, so texts and lists are cut at …. Ask for less."
        if len(encoded(cut)) <= MAX_TOOL_CHARS:
            return cut
    raise KeynetError("the result is too large to show", "Ask for less.")


def _cut(value: object, chars: int, members: int) -> object:
    if isinstance(value, str):
        return shortened(value, chars)
    if isinstance(value, dict):
        kept = {key: _cut(each, chars, members) for key, each in islice(value.items(), members)}
        return kept | {"…": f"{len(value) - members} more"} if len(value) > members else kept
    if isinstance(value, list | tuple):
        rest = [f"… {len(value) - members} more"] if len(value) > members else []
        return [_cut(each, chars, members) for each in value[:members]] + rest
    return value


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def error_text(error: KeynetError) -> str:
    text = shortened(str(error), _MAX_ERROR_CHARS)
    for pattern, replacement in _REWORDINGS:
        text = pattern.sub(replacement, text)
    return text
