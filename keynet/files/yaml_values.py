"""YAML text as plain values: bounded in depth and size, and always writable as JSON."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from keynet.errors import InputError
from keynet.files.holding import label_too_large, list_too_long
from keynet.files.json_values import finite, not_finite, too_deep
from keynet.limits import (
    MAX_ALIAS_GROWTH,
    MAX_FILE_NESTING,
    MAX_GRAPH_EDGES,
    MAX_RECORD_CHARS,
    MAX_RECORD_VALUES,
)

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_REAL = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)\.[0-9]*|\.[0-9]+|[1-9](?=[eE]))(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_FORBIDDEN = re.compile("[\0-\b\v\f\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
#: Under these keys `1.10`, `1e10` and `true` are names, which must keep their spelling.
_NAMING_KEYS = frozenset(
    {"id", "_id", "name", "title", "instance", "source", "target", "parents", "synonyms", "alt_ids"}
)


def load_yaml(text: str, source: str) -> list[Any]:
    """Every document that is not empty. Only what JSON would call a number becomes one."""
    return [value for _, value in yaml_items([text], source, are_labels=False, open_lists=False)]


def yaml_items(
    texts: Iterable[str], source: str, *, are_labels: bool = True, open_lists: bool = True
) -> Iterator[tuple[int, Any]]:
    """(line, value) for each document in blocks of text. A list stands for its members.

    Only one value is held at a time. Unless `are_labels`, it may be of any size.
    """
    file = _YamlFile(iter(texts), source, are_labels)
    builder, values = _YamlBuilder(file, open_lists=open_lists), 0
    try:
        for event in yaml.parse(file, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            try:
                item = builder.feed(event)
            except InputError as error:
                raise error.at(source, _line(event)) from None
            if item is None:
                if (values := values + 1) > MAX_RECORD_VALUES and are_labels:
                    raise label_too_large().at(source, _line(event))
                continue
            values, file.record_start = 0, file.size
            if item.value is not None:
                yield item.line, item.value
    except yaml.MarkedYAMLError as error:
        hint = "Indent with spaces, and put quotes round text that holds a colon or a bracket."
        line = error.problem_mark.line + 1 if error.problem_mark else None
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and has a limit too.
            raise too_deep().at(source, line) from None
        raise InputError(f"not valid YAML: {error.problem}", hint).at(source, line) from None


class _YamlFile:
    """Blocks of text, as the file that the parser reads."""

    def __init__(self, texts: Iterator[str], source: str, are_labels: bool) -> None:
        self._texts, self._source, self._are_labels = texts, source, are_labels
        self._line = 1
        #: The characters that have been read: in all, and when the latest value ended.
        self.size = self.record_start = 0

    def read(self, _size: int = -1, /) -> str:
        if self._are_labels and self.size - self.record_start > MAX_RECORD_CHARS:
            raise label_too_large().at(self._source, self._line)
        text = next(filter(None, self._texts), "")
        if found := _FORBIDDEN.search(text):
            message = f"YAML does not allow the character U+{ord(found[0]):04X}"
            line = self._line + text.count("\n", 0, found.start())
            raise InputError(message, "Remove it, or check --encoding.").at(self._source, line)
        self.size, self._line = self.size + len(text), self._line + text.count("\n")
        return text


@dataclass(slots=True)
class _YamlNode:
    """A value, with the size and height that it has once its aliases are written out."""

    value: object
    line: int = 0
    anchor: str | None = None
    size: int = 1
    height: int = 0
    #: In an unfinished mapping, the key that awaits its value. In a list, the list's own key.
    key: str | None = None
    #: The keys that `<<` brought in, which the mapping may state again.
    merged: frozenset[str] = frozenset()


class _YamlBuilder:
    """Builds values from parser events, without recursion and without YAML's implicit types."""

    def __init__(self, file: _YamlFile, *, open_lists: bool) -> None:
        self._file, self._repeated = file, 0
        self._open_lists = open_lists
        self._stack: list[_YamlNode] = []
        self._anchors: dict[str, _YamlNode] = {}

    def feed(self, event: yaml.Event) -> _YamlNode | None:
        """Handle the next event. Returns the top-level item that it finishes, if any."""
        stack = self._stack
        if isinstance(event, yaml.ScalarEvent):
            item = _YamlNode(self._scalar(event), 0, event.anchor, 1 + len(event.value))
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(stack) == MAX_FILE_NESTING:
                raise too_deep()
            item = _YamlNode({}, _line(event), event.anchor, height=1)
            if isinstance(event, yaml.SequenceStartEvent):
                item.value, item.key = [], stack[-1].key if stack else None
            stack.append(item)
            return None
        elif isinstance(event, yaml.CollectionEndEvent):
            item = stack.pop()
            if self._open_lists and not stack and isinstance(event, yaml.SequenceEndEvent):
                return None
        elif isinstance(event, yaml.AliasEvent):
            item = self._alias(event.anchor or "")
        else:
            return None
        if item.anchor:
            self._anchors[item.anchor] = item
        if stack and not (self._open_lists and len(stack) == 1 and stack[0].value == []):
            _attach(item, stack[-1])
            return None
        item.line = item.line or _line(event)
        return item

    def _scalar(self, event: yaml.ScalarEvent) -> str | int | float | None:
        text, parent = event.value, self._stack[-1] if self._stack else None
        if event.style or event.tag == "tag:yaml.org,2002:str":
            return text
        if parent and parent.key is None and isinstance(parent.value, dict):
            return text
        if text in ("", "~", "null", "Null", "NULL"):
            return None
        if _INTEGER.fullmatch(text):
            return int(text)
        if parent and parent.key in _NAMING_KEYS:
            return text
        if _NOT_FINITE.fullmatch(text):
            raise not_finite(text)
        if _REAL.fullmatch(text):
            return finite(text)
        return {"true": True, "false": False}.get(text.lower(), text)

    def _alias(self, anchor: str) -> _YamlNode:
        item = self._anchors.get(anchor)
        if item is None:
            hint = f"Define &{anchor} in full before its first use."
            raise InputError(f"the alias *{anchor} is undefined, or contains itself", hint)
        self._repeated += item.size
        if self._repeated > MAX_ALIAS_GROWTH * max(self._file.size, 100_000):
            message = f"aliases make the file over {MAX_ALIAS_GROWTH} times its size"
            raise InputError(message, "Write the repeated parts out.")
        if len(self._stack) + item.height > MAX_FILE_NESTING:
            raise too_deep()
        return item


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 0


def _attach(item: _YamlNode, parent: _YamlNode) -> None:
    parent.size += item.size
    parent.height = max(parent.height, item.height + 1)
    value, container = item.value, parent.value
    if isinstance(container, list):
        if len(container) == MAX_GRAPH_EDGES:
            raise list_too_long()
        container.append(value)
        return
    assert isinstance(container, dict)
    if parent.key is None:
        if item.height:
            raise InputError("a key is a list or a mapping", "Use text as the key.")
        parent.key = str(value)
        if parent.key in container and parent.key not in parent.merged:
            hint = "Remove one, or put a line of --- between two documents."
            raise InputError(f"the key {parent.key!r} appears twice", hint)
    else:
        others = value if isinstance(value, list) else [value]
        if parent.key == "<<" and all(isinstance(other, dict) for other in others):
            merged = {
                k: v for other in reversed(others) for k, v in other.items() if k not in container
            }
            container.update(merged)
            parent.merged = frozenset(merged)
        else:
            container[parent.key] = value
        parent.key = None
