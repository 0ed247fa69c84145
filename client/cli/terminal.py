"""Writing for people. Users' text stays text: it is never markup, and never a control sequence."""

from __future__ import annotations

import json
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
#: Control characters that JSON itself lets through.
_RAW_IN_JSON = re.compile("[\x7f-\x9f\u2028\u2029]")
_WIDE = 100_000
_encode = json.JSONEncoder(ensure_ascii=False).encode
#: Given a stage's name, how much of it is done, and its total if that is known.
ShowProgress = Callable[[str, float, float | None], None]


def plain(text: str) -> str:
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def json_safe(text: str) -> str:
    if text.isascii() and "\x7f" not in text:
        return text
    return _RAW_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def json_text(value: object) -> str:
    return json_safe(_encode(value))


def print_json(value: object) -> None:
    sys.stdout.write(json_text(value) + "\n")


def note(text: str, kind: str = "") -> None:
    print(plain(f"{kind}: {text}" if kind else text), file=sys.stderr)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def fits_terminal(rows: Sequence[Sequence[str]]) -> bool:
    width = sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) - 2
    return not sys.stdout.isatty() or width <= shutil.get_terminal_size().columns


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[str] = ()
) -> None:
    """On a terminal cells wrap to its width. In a pipe each row stays on one line."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold", show_header=any(headers))
    for header in headers:
        table.add_column(
            header,
            justify="right" if header in right else "left",
            overflow="fold",
            no_wrap=header in ("Address", "Node"),
        )
    for row in rows:
        table.add_row(*(Text(plain(cell).replace("\n", " ")) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _WIDE, highlight=False)
    with console.capture() as capture:
        console.print(table)
    for line in capture.get().splitlines():
        print(line.rstrip())


@contextmanager
def progress_bar(shown: bool = True) -> Iterator[ShowProgress]:
    """A bar on standard error, if that is a terminal. It is gone when the work ends."""
    if not (shown and sys.stderr.isatty()):
        yield lambda stage, done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    console = Console(stderr=True)
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    ) as bar:
        stages = {"": bar.add_task("", total=None)}

        def report(stage: str, done: float, total: float | None) -> None:
            if stage not in stages:
                bar.remove_task(stages.popitem()[1])
                stages[stage] = bar.add_task(plain(stage), total=total)
            bar.update(stages[stage], completed=done)

        yield report
