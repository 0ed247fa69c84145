"""The entries of a BibTeX file, with their macros written out. bibtexparser splits the file."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from bibtexparser import model
from bibtexparser.splitter import Splitter

from keynet.client.readers.bibliographies.works import first_few
from keynet.client.readers.report import ReadReport
from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.limits import MAX_ALIAS_GROWTH, MAX_RECORD_CHARS
from keynet.suggestions import quoted

# What it would log is raised here as an error.
logging.getLogger("bibtexparser").addHandler(logging.NullHandler())

_HINT = "Check its braces and quotes, and that a comma follows its key and each field."
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
#: Between entries: a comment, or an entry's opening. The `@` of an address in prose opens none.
_OUTSIDE = re.compile(r"%.*|(?<![\w.])@[ \t]*([A-Za-z]\w*)(\s*)([{(])")
_INSIDE = re.compile(r"""\\.|[{}")]|(?<![\w:/.-])%|\n(?=[ \t]*@\w+[ \t]*[{(])""")
_DELIMITER = re.compile(r"\\.|[{}]", re.DOTALL)
_BARE = re.compile(r"""[^\s#{}"]+""")
_JOIN = re.compile(r"\s*#\s*")
_KEY = re.compile(r"@\w+\s*[{(]\s*([^\s,={}]+)\s*,")


@dataclass
class BibEntry:
    line: int
    #: In lower case, as the fields' names are.
    kind: str
    key: str
    #: Each field's values, still in LaTeX. A field may be repeated.
    fields: dict[str, list[str]] = field(default_factory=dict)

    def first(self, *names: str) -> str:
        return next((self.fields[name][0] for name in names if name in self.fields), "")


def parse_entries(text: str, source: str, report: ReadReport) -> Iterator[BibEntry]:
    macros = _Macros(MAX_ALIAS_GROWTH * max(len(text), MAX_RECORD_CHARS // MAX_ALIAS_GROWTH))
    for block in Splitter(_only_blocks(text)).split().blocks:
        line = (block.start_line or 0) + 1
        while isinstance(block, model.ParsingFailedBlock) and block.ignore_error_block:
            block = block.ignore_error_block  # It only repeats a key, or a field.
        try:
            if isinstance(block, model.ParsingFailedBlock):
                reason = " ".join(str(getattr(block.error, "abort_reason", block.error)).split())
                raise InputError(f"not valid BibTeX: {reason[:200].rstrip('. ')}", _HINT)
            if isinstance(block, model.String):
                macros.define(block.key, block.value)
            elif isinstance(block, model.Entry):
                entry = BibEntry(line, block.entry_type.lower(), block.key)
                for each in block.fields:
                    if "\n" in (name := each.key.strip(", \t\n").lower()):
                        raise InputError(f"not valid BibTeX: {quoted(name)} is no field", _HINT)
                    if value := macros.expand(each.value, name).strip():
                        entry.fields.setdefault(name, []).append(value)
                yield entry
        except InputError as error:
            key = _KEY.match(block.raw or "")
            report.bad_record(error.at(source, line), key[1] if key else None)
    if macros.undefined:
        named = first_few(map(quoted, macros.undefined))
        report.note(f"{source}: no @string defines {named}, so each stands for itself")


def _only_blocks(text: str) -> str:
    """The text's blocks on their own lines, without comments, which may hold `@` and commas."""
    kept, at = [], 0
    while found := _OUTSIDE.search(text, at):
        kept.append("\n" * text.count("\n", at, found.start()))
        at = found.end()
        if found[1]:
            body, at = _block_body(text, at, "}" if found[3] == "{" else ")")
            if found[1].lower() in ("comment", "preamble"):
                kept.append("\n" * (found[2] + body).count("\n"))
            else:
                # The splitter would take BibLaTeX's `@commentary` for a comment.
                kind = "misc" if found[1].lower().startswith("comment") else found[1]
                kept.append(f"@{kind}{found[3]}{found[2]}{body}")
    # It also overlooks a line's end, or a brace, that follows any backslash.
    return re.sub(
        r'\\(?=\n)|\\\\(?=[{}",\n])|(\\.)', lambda old: old[1] or f"{old[0]} ", "".join(kept)
    )


def _block_body(text: str, start: int, closing: str) -> tuple[str, int]:
    """The rest of a block and its end. An unclosed one ends where the next begins.

    It has no `%` comments, and braces in place of the quotes round a value.
    """
    is_comment = text[max(0, start - 9) : start].lower() == "@comment{"
    kept, depth, is_quoted, at = list[str](), 0, False, start
    while found := _INSIDE.search(text, at):
        mark, at = found[0], found.end()
        is_between_values = not (depth or is_quoted)
        if mark == closing and is_between_values:
            return "".join([*kept, text[start:at]]), at
        if mark == "\n" and not is_comment:
            return "".join([*kept, text[start:at]]), at
        if mark == "%" and is_between_values and not is_comment:
            kept.append(text[start : found.start()])
            start = at = end if (end := text.find("\n", at)) >= 0 else len(text)
        elif mark == '"' and not (depth or is_comment):
            is_quoted = not is_quoted
            kept += text[start : found.start()], "{" if is_quoted else "}"
            start = at
        elif mark in "{}":
            depth = max(0, depth + (1 if mark == "{" else -1))
    if is_comment:  # BibTeX itself skips only the word.
        return "", start
    return "".join([*kept, text[start:]]), len(text)


class _Macros:
    """The `@string`s so far. Together they may be written out to `budget` characters."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._texts = {month: month for month in _MONTHS.split()}
        self.undefined: dict[str, None] = {}

    def define(self, name: str, value: str) -> None:
        self._texts[name.lower()] = self.expand(value.rstrip(", \t\n"), name)

    def expand(self, value: str, name: str) -> str:
        """The text of a value such as `{Proc. } # acm # { 2019}`."""
        parts, at = [], 0
        while at < len(value):
            if value[at] == "{":
                end = _closing(value, at)
                parts.append(value[at + 1 : end - 1])
            elif bare := _BARE.match(value, at):
                end = bare.end()
                parts.append(self._text(bare[0], name))
            else:
                end = -1
            if end < 0 or not ((join := _JOIN.match(value, end)) or end == len(value)):
                raise InputError(f"not valid BibTeX: the value of `{name}` is malformed", _HINT)
            at = join.end() if join else end
        return "".join(parts)

    def _text(self, word: str, name: str) -> str:
        if (text := self._texts.get(word.lower())) is None:
            if not word[0].isdigit() and name.lower() != "month":
                self.undefined[word] = None
            return word
        self._budget -= len(text)
        if self._budget < 0:
            raise label_too_large()
        return text


def _closing(value: str, start: int) -> int:
    """The position after the brace that closes the one at `start`, or -1."""
    depth = 0
    for found in _DELIMITER.finditer(value, start + 1):
        if not depth and found[0] == "}":
            return found.end()
        depth += (found[0] == "{") - (found[0] == "}")
    return -1
