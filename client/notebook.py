"""Answers and matches as HTML, for notebooks. Nothing here is loaded until one is shown."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from keynet.client.hits import Highlighter, Result
from keynet.errors import KeynetError
from keynet.graph.markup import figure, heading, output, text
from keynet.text.snippets import Snippet

_DRAWN, _LISTED, _REASONS = 10, 100, 8
_RULE = "border-top:1px solid rgba(128,128,128,.3)"
_CELL = "text-align:left;vertical-align:top;padding:3px 14px 3px 0"
_WARNING = "border-left:3px solid #d97706;padding:4px 10px;background:rgba(217,119,6,.12)"


def of_answer(
    answer: Sequence[Result],
    complete: bool,
    notices: Sequence[str],
    sources: Sequence[str] | None,
    highlighter: Highlighter | None,
) -> str:
    """The first results are drawn, if their engine can still be asked, and the rest listed."""
    drawings = _drawings([each.id for each in answer[:_DRAWN]], highlighter) if highlighter else []
    drawn = zip(range(1, _DRAWN + 1), answer, drawings, strict=False)
    rows = [
        [str(at + 1), f"{result.weight:.3f}", _summary(result), text(result.id)]
        + ([text(sources[at])] if sources else [])
        for at, result in enumerate(answer[:_LISTED])
    ][len(drawings) :]
    columns = ["rank", "weight", "title", "id", *(["engine"] if sources else [])]
    parts = [
        "" if complete else _incomplete("Better labels may be missing."),
        *map(_note, notices),
        *(_drawn(*each) for each in drawn),
        _table(columns, rows) if rows else "",
        _note(f"… and {len(answer) - _LISTED:,} more.") if len(answer) > _LISTED else "",
        "" if answer else _note("No labels."),
    ]
    return output("".join(parts))


def _drawings(ids: list[str], highlighter: Highlighter) -> list[str]:
    """A passage and a drawing for each id, blank for a label that has gone; or none at all."""
    try:
        return [
            _passage(each.snippet)
            + figure(each.label, {"vertices": each.vertices, "edges": each.edges})
            if each
            else ""
            for each in highlighter(ids)
        ]
    except KeynetError:
        return []


def _title(result: Result) -> str:
    return heading(result.title or result.id, result.url)


def _summary(result: Result) -> str:
    return _title(result) + _passage(result.snippet) + _reasons(result)


def _drawn(rank: int, result: Result, drawing: str) -> str:
    about = f"{text(result.id)} · " if result.title else ""
    return (
        f'<div style="{_RULE};padding:8px 0"><div style="margin-bottom:6px">{rank}. '
        f'<b>{_title(result)}</b> <span style="opacity:.7">{about}weight {result.weight:.3f}</span>'
        f"</div>{drawing}{_reasons(result)}</div>"
    )


def _reasons(result: Result) -> str:
    """The greatest gains, and every loss."""
    gains = [each for each in result.explanation if each.weight >= 0]
    losses = [each for each in result.explanation if each.weight < 0]
    lines = [
        f"{each.weight:+.3f} <code>{text(each.fragment)}</code> {text(each.substitution or '')}"
        for each in (*gains[:_REASONS], *losses)
    ]
    if rest := gains[_REASONS:]:
        total = sum(each.weight for each in rest)
        lines.insert(_REASONS, f"{total:+.3f} from {len(rest):,} more")
    listed = "<br>".join(lines)
    return f"<details><summary>Why it matched</summary>{listed}</details>" if lines else ""


def _passage(snippet: Snippet | None) -> str:
    if not snippet:
        return ""
    cuts = [0, *(at for mark in snippet.marks for at in mark), len(snippet.text)]
    parts = (text(snippet.text[start:end]) for start, end in pairwise(cuts))
    marked = "".join(f"<mark>{each}</mark>" if at % 2 else each for at, each in enumerate(parts))
    return f'<div style="margin:4px 0">{marked}</div>'


def of_matches(
    variables: Sequence[str],
    rows: Sequence[Mapping[str, object]],
    total: int | None,
    notes: Sequence[str],
    is_cut_short: bool,
) -> str:
    """`rows` are the first of `total` matches, which may not be known yet."""
    cells = [["" if row[name] is None else text(row[name]) for name in variables] for row in rows]
    count = f"The first {len(rows)} {'' if total is None else f'of {total:,} '}matches."
    if total == len(rows):
        count = "1 match." if total == 1 else f"{total or 'No'} matches."
    parts = [
        _incomplete("There may be more matches.") if is_cut_short else "",
        *map(_note, notes),
        _table(variables, cells) if rows else "",
        _note(count),
    ]
    return output("".join(parts))


def _table(columns: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML already."""

    def row(tag: str, cells: Iterable[str]) -> str:
        return f"""<tr>{"".join(f'<{tag} style="{_CELL}">{cell}</{tag}>' for cell in cells)}</tr>"""

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', map(text, columns))}</thead><tbody>{body}</tbody></table>"


def _note(note: str) -> str:
    return f'<p style="opacity:.75">{text(note)}</p>'


def _incomplete(consequence: str) -> str:
    return f'<p style="{_WARNING}"><b>This answer is incomplete.</b> {consequence}</p>'
