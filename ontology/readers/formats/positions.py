"""The line of an entry in a native file. It is found by a second pass, for an error only."""

from __future__ import annotations

import re

_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}]|[^\s,:"\[\]{}]+')


def json_entry_line(text: str, kind: str, index: int) -> int | None:
    depth, inside, count = 0, False, 0
    for token in _JSON_TOKEN.finditer(text):
        if token[0] in "]}":
            depth -= 1
            continue
        if depth == 2 and inside:
            if count == index:
                return text.count("\n", 0, token.start()) + 1
            count += 1
        if token[0] in "[{":
            depth += 1
        elif depth == 1:
            inside = token[0] == f'"{kind}s"'
    return None


def yaml_entry_line(text: str, document: int, kind: str, index: int) -> int | None:
    """`document` counts those that are not empty."""
    import yaml

    depth, inside, count, current = 0, False, 0, -1
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        elif isinstance(event, yaml.NodeEvent):
            if depth == 2 and inside and document == current:
                if count == index:
                    return int(event.start_mark.line) + 1 if event.start_mark else None
                count += 1
            if isinstance(event, yaml.CollectionStartEvent):
                current += depth == 0
                depth += 1
            elif depth == 1:
                inside = isinstance(event, yaml.ScalarEvent) and event.value == f"{kind}s"
    return None
