"""Hints for what SQL and Cypher would take, and patterns spell in another way."""

from __future__ import annotations

import re

from keynet.errors import InputError

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"')
_SUBQUERY = "as in count { (?b Item), ?b.price > ?a.price }"
#: What to look for outside quotes, and what to say. The first that is found is said.
_HINTS = {
    r"^\s*select\b": "SELECT c.Name FROM Customer c is written (?c Customer) return ?c.Name.",
    r"[(,]\s*select\b": "A subquery stands in braces: { (?t Track) return avg(?t.Bytes) }.",
    r"\bunion\b": "For a union, write `or`, or define a rule with a clause for each part.",
    r"\)\s*(?:filter\s*\(|over\b)": "There are no window functions or FILTER. Use "
    f"sum(case when … then … end), or a subquery, {_SUBQUERY}.",
    r"\b(?:left|outer|inner)\s+join\b|\bjoin\b.*\bon\b": "A join is an edge or a comparison, and "
    "a left join is `optional (?a) <-[relation]- (?b)`.",
    r"[)\w]\s+(?:with|unwind)\s+[?\[]": "In its place use `having`, a rule, or a subquery, "
    f"{_SUBQUERY}.",
    r"\(\s*\??\w*\s*:?\s*\w*\s*\{\s*\w+\s*:|\[[^\]]*\{\s*\w+\s*:": "A property is compared outside "
    'its vertex or edge: (?p Person), ?p.name = "Ann".',
    r"(?:^|match|[-,>])\s*\(\s*(?:[a-z]\w?)?:[A-Za-z_]+\s*\)": "A variable begins with ?, as in "
    "(?p Person), and a type alone is written (Person).",
    r"\(\?\w+\s*:?[\w ]+\|": "For one of several types, write (?x ?type), ?type in (Cat, Dog).",
    r"(?:^|[\s(,])[a-z]\w?\.[a-z_]\w*|\(([a-z])\).*\breturn\s+\1\b": "A variable begins with ?, as "
    "in (?c Customer) return ?c.Name.",
    r"\)\s*(?:->|<-)\s*\(|\)\s*-\s*\(": "An edge is -[relation]->, or --> for any relation.",
    r"\?\w+\s*\)\s*(?:and|or)\s+\(\?|\(\?\w+ \w+\)\s*(?:and|or)\b"
    r"|\b(?:and|or)\s+(?:not\s+)?\(\?\w+\)\s*<?-": "Commas separate "
    "the parts of a pattern. Within `and` and `or`, write edges as exists { (?a) -[r]-> () }.",
    r"\bexists\s*\(": "Write exists { (?a) -[relation]-> () }, or ?a.relation is not null.",
    r"\bin\s+[?\w]": "`in` takes a list, as in (1, 2), or a subquery in braces.",
    r"\b(?:top\s+\d|fetch\s+(?:first|next))|\blimit\s+\d+\s*,": "End with `limit 10 offset 20`.",
    r"\breturn\b[^{}]*\bwhere\b": "Conditions come before `return`, or after `having`.",
    r"\bcase\b(?!.*\bend\b)": "Write case when … then … else … end.",
    r"=~|\bregexp\b|\bsimilar\s+to\b": 'There are no regular expressions. Use like "A%".',
    r"::\s*[a-z]": "Write cast(?x as integer).",
    r"&&": "Write `and`.",
    r"\?\w+(?:\.\w+)*\s+is\s+(?!not\b|null\b|true\b|false\b|distinct\b)": "Write =, or `is null`.",
}


def add_hint(error: InputError, text: str) -> None:
    """Put a hint in place of the error's own, if the text has a spelling of SQL's or Cypher's."""
    if error.mend and error.mend.startswith("Text goes in"):
        return
    bare = _QUOTED.sub('""', text[:2_000])
    for spelling, hint in _HINTS.items():
        if re.search(spelling, bare, re.IGNORECASE | re.DOTALL):
            error.mend = hint
            return
