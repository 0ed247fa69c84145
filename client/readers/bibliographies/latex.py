"""The LaTeX in a BibTeX field as plain text.

Exporters leave `%`, `&` and `$` unescaped, and LaTeX would take the rest of a line for a comment.
So only the commands go to pylatexenc, each with its arguments, which is also many times faster.
"""

from __future__ import annotations

import logging
import re
from functools import cache, lru_cache
from typing import Protocol, cast

_GROUP = r"\{(?:[^{}\\]|\\.)*+\}"
for _ in range(4):
    _GROUP = rf"\{{(?:[^{{}}\\]|\\.|{_GROUP})*+\}}"
#: An accent takes the next letter or command, if it has no group.
_ACCENT = r"""\\(?:["'`^~=.]|[bcdHkrtuv](?![a-zA-Z]))\s*+"""
_TOKEN = re.compile(
    r"\\(?:url|path|nolinkurl)\s*\{(?P<verbatim>[^{}]*)\}"
    r"|\\href\s*\{[^{}]*\}|\\(?:noopsort|noop|sortname|index)\s*" + _GROUP + "|"
    rf"(?P<command>{_ACCENT}(?:{_GROUP}|\\[a-zA-Z]+\s*|\w)?"
    rf"|\\[a-zA-Z]+\*?(?:\s*+(?:{_GROUP})++|\s*)|\\.)"
    r"|(?<!\w)\$(?=\S)(?P<math>(?:[^$\\]|\\.){1,300}?)(?<=\S)\$(?!\d)"
    r"|\$(?P<attached>(?:[^$\\\s]|\\.){1,100}?)\$"
    r"|(?P<address>https?://[^\s{}\\]+)"
    r"|(?P<mark>---?|``|''|~)|[{}]|\\\Z",
    re.DOTALL,
)
_MARKS = {"--": "–", "---": "—", "``": "“", "''": "”", "~": " "}
_QUOTATION = re.compile(r"\\(?:enquote|mkbibquote)\*?\s*(\{.*\})", re.DOTALL)
_LOGOS = re.compile(r"\\((?:La|Bib|Xe|Lua)?TeXe?)(?![a-zA-Z])")
_SYMBOLS = {
    "textless": "<",
    "textgreater": ">",
    "textbar": "|",
    "textquotesingle": "'",
    "textunderscore": "_",
    "textbackslash": "\\",
    "hyphen": "-",
    "slash": "/",
}


class _LatexConverter(Protocol):
    def latex_to_text(self, latex: str) -> str: ...


def plain_text(latex: str) -> str:
    r"""`M{\"u}ller \& {S}ons` gives `Müller & Sons`."""
    return _TOKEN.sub(_replacement, latex)


def _replacement(found: re.Match[str]) -> str:
    match found.lastgroup:
        case "command":
            return _command(found[0])
        case "math" | "attached":
            formula = re.sub(r"(\\[a-zA-Z]+)(?=[ _^])", r"\1{}", found[found.lastgroup])
            return plain_text(re.sub(r"(?<!\\)[_^]", "", formula))
        case "mark":
            return _MARKS[found[0]]
        case "verbatim" | "address":
            return found[found.lastgroup]
    return ""


@lru_cache(maxsize=10_000)
def _command(latex: str) -> str:
    if quotation := _QUOTATION.fullmatch(latex):
        return f"“{plain_text(quotation[1])}”"
    if logo := _LOGOS.match(latex):
        return logo[1] + plain_text(latex[logo.end() :])
    if (name := re.match(r"\\([a-zA-Z]+)\s*", latex)) and name[1] in _SYMBOLS:
        return _SYMBOLS[name[1]] + plain_text(latex[name.end() :])
    try:
        text = _converter().latex_to_text(re.sub(r"(?<!\\)([%&#])", r"\\\1", latex))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):  # an argument is missing
        return plain_text(latex[name.end() :]) if name else ""
    if "%s" in text and "%s" not in latex:  # its template, for the same reason
        return ""
    # An accent on a dotless letter stands where the dot was.
    return re.sub("[ıȷ](?=[\u0300-\u036f])", lambda old: "ij"[old[0] == "ȷ"], text)


@cache
def _converter() -> _LatexConverter:
    from pylatexenc.latex2text import LatexNodes2Text  # type: ignore[import-untyped]

    logging.getLogger("pylatexenc").addHandler(logging.NullHandler())
    return cast(_LatexConverter, LatexNodes2Text())
