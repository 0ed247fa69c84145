"""Matches on standard output, a page at a time: a table, JSON Lines, CSV or linked HTML."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from urllib.parse import quote

from keynet import Engine, Matches, Reference
from keynet.client.cli.terminal import json_text, plain
from keynet.client.matches import MatchCell, RowPage
from keynet.client.spreadsheet import csv_lines
from keynet.errors import InputError

_WIDEST_COLUMN = 60
#: A report that stands alone describes this many of its instances, by this many edges each way.
_DESCRIBED, _EDGES = 500, 30
_HEAD = """<!doctype html>
<meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Matches</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em } code { white-space: pre-wrap }
table { border-collapse: collapse } th, td { padding: .25em .8em; text-align: left }
tr { border-bottom: 1px solid #ddd } :target { background: #fff3c4 }
</style>
"""


def json_lines(variables: Sequence[str], pages: Iterable[RowPage]) -> Iterator[str]:
    for page in pages:
        matches = (dict(zip(variables, map(_value, row), strict=False)) for row in page.rows)
        yield "".join(f"{json_text(match)}\n" for match in matches)


def csv(variables: Sequence[str], pages: Iterable[RowPage]) -> Iterator[str]:
    yield csv_lines([variables])
    for page in pages:
        text = csv_lines(page.rows if variables else ())
        yield plain(text.replace("\r\n", "\n")) if sys.stdout.isatty() else text


def _value(cell: MatchCell) -> object:
    if type(cell) is not Reference:
        return cell
    return list(map(_value, cell.steps)) if cell.kind == "path" else cell.id


def _caption(cell: MatchCell) -> str:
    if isinstance(cell, Reference) and cell.name:
        return f"{cell.id} ({cell.name})"
    if cell is None:
        return "NULL"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def table(variables: Sequence[str], pages: Iterable[RowPage]) -> Iterator[str]:
    """The first page sets the columns' widths. A longer cell is never cut."""
    from rich.cells import cell_len

    widths: list[int] = []
    for page in pages:
        rows = [[plain(_caption(c)).replace("\n", " ") for c in row] for row in page.rows]
        if rows and variables and not widths:
            rows.insert(0, list(map(plain, variables)))
            columns = zip(*rows, strict=True)
            widths = [min(max(map(cell_len, column)), _WIDEST_COLUMN) for column in columns]
        for row in rows if variables else ():
            cells = (c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
            yield "  ".join(cells).rstrip() + "\n"


class Html:
    """Instances link to the page of the engine at `base`, or else to sections of the report."""

    def __init__(
        self, engine: Engine, matches: Matches, title: str, graph: str | None, base: str | None
    ) -> None:
        self._engine, self._title, self._graph, self._base = engine, title, graph, base
        self._matches = matches
        self._sections: dict[str, tuple[int, str]] = {}

    def __call__(self, variables: Sequence[str], pages: Iterable[RowPage]) -> Iterator[str]:
        yield f"{_HEAD}<h1>Matches</h1>\n<p><code>{_text(self._title)}</code></p>\n<table>\n"
        yield f"<tr>{''.join(f'<th>{_text(name)}</th>' for name in variables)}</tr>\n"
        for page in pages:
            for row in page.rows if variables else ():
                yield f"<tr>{''.join(f'<td>{self._cell(c, True)}</td>' for c in row)}</tr>\n"
        yield "</table>\n" + "<p><strong>This answer is incomplete.</strong></p>\n" * (
            not self._matches.complete
        )
        for instance, (number, caption) in self._sections.items():
            yield f'<h2 id="s{number}">{_text(caption)}</h2>\n{self._described(instance)}'

    def _cell(self, cell: MatchCell, may_describe: bool = False) -> str:
        caption, key = _caption(cell), str(cell)
        if not isinstance(cell, Reference) or cell.kind in ("vertex", "path"):
            return _link(key, caption) if isinstance(cell, str) else _text(caption)
        if self._base:
            return _link(f"{self._base.rstrip('/')}/#/concept/{quote(key, safe='')}", caption)
        if may_describe and cell.kind == "instance" and len(self._sections) < _DESCRIBED:
            self._sections.setdefault(key, (len(self._sections), caption))
        if key in self._sections:
            return f'<a href="#s{self._sections[key][0]}">{_text(caption)}</a>'
        return _text(caption)

    def _described(self, instance: str) -> str:
        try:
            url = self._engine.get(instance).get("url") or instance
        except InputError:
            url = instance
        lines = [f"<p>{_link(url, url)}</p>"] if _is_web(url) else []
        for ends, other, arrow in (
            ((instance, None, None), 3, "→"),
            ((None, None, instance), 0, "←"),
        ):
            found = self._engine.edges(*ends, graph=self._graph, limit=_EDGES, names=True)
            lines += (
                f"<div>{arrow} {_text(str(row[1]))}: {self._cell(row[other])}</div>"
                for page in found.pages()
                for row in page.rows
            )
        return "\n".join(lines) + "\n"


def _text(text: str) -> str:
    return escape(plain(text))


def _is_web(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


def _link(address: str, caption: str) -> str:
    if not _is_web(address):
        return _text(caption)
    return f'<a href="{_text(address)}" rel="noreferrer">{_text(caption)}</a>'
