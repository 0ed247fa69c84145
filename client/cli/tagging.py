"""`keynet tag`."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from keynet import Tag
from keynet.client.cli.labels import UnderOption, read_file
from keynet.client.cli.target import EncodingOption, JsonFlag, TargetArgument, open_target
from keynet.client.cli.terminal import (
    ShowProgress,
    counted,
    note,
    plain,
    print_json,
    print_table,
    progress_bar,
)
from keynet.errors import InputError
from keynet.graph.entry import LabelEntry
from keynet.graph.form import text_of


def tag(
    target: TargetArgument,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help='Labels or {"id", "text"} lines; or a .txt file, which is one text.',
        ),
    ],
    under: UnderOption = None,
    as_json: JsonFlag = False,
    encoding: EncodingOption = None,
) -> None:
    """Find the ontology's concepts in texts. Nothing is stored."""
    read: deque[tuple[object, str]] = deque()
    with open_target(target) as engine, progress_bar(as_json) as report:

        def texts() -> Iterator[str]:
            for record in _records(file, encoding, report):
                read.append(record)
                yield record[1]

        count = 0
        for count, found in enumerate(engine.tag(texts(), under=under or ()), 1):
            name, text = read.popleft()
            if as_json:
                print_json({"id": name, "concepts": list(map(asdict, found))})
            else:
                print(plain(f"{chr(10) * (count > 1)}{name}: {counted(len(found), 'concept')}"))
                _print_tags(found, text)
    if not count:
        note(f"{file} holds no texts", "note")


def _records(
    path: Path, encoding: str | None, report: ShowProgress
) -> Iterator[tuple[object, str]]:
    """Each record's id, and its text; or its title, if it has no text."""
    if path.suffix.lower() in (".txt", ".md"):
        from keynet.files.text import read_lines

        lines = [line.rstrip("\r\n") for _, line in read_lines(path, encoding)]
        if not any(line.lstrip().startswith("{") for line in lines[:1]):
            yield path.stem, "\n".join(lines)
            return
    for entry in read_file(path, {"encoding": encoding}, report).entries():
        record = entry.label if isinstance(entry, LabelEntry) else None
        if not isinstance(record, dict) or not (
            text_of(record) or any(isinstance(record.get(key), str) for key in ("text", "title"))
        ):
            hint = 'Write each record as {"id": "a", "text": "…"}.'
            raise InputError("the record has no `text`", hint, source=entry.source, line=entry.line)
        yield record.get("id", entry.line), text_of(record) or str(record.get("title") or "")


def _print_tags(found: list[Tag], text: str) -> None:
    rows = [
        [f"{tag.start}", text[tag.start : tag.end], "not" * tag.absent, tag.id, tag.name]
        for tag in found
    ]
    if rows:
        print_table(["At", "Words", "", "Concept", "Name"], rows, ["At"])
