"""Qualifiers that deny a statement, or make it hold only sometimes.

OBO writes them after a value, as `{gci_relation="part_of"}`, and OWL as annotations of an axiom.
"""

from __future__ import annotations

_TRUE = frozenset({"true", "1", "yes"})
#: Each qualifier, with the values that withhold the statement. None stands for any value.
QUALIFIERS: dict[str, frozenset[str] | None] = {
    "gci_relation": None,
    "gci_filler": None,
    "gci_predicate": None,
    "cardinality": frozenset({"0"}),
    "maxCardinality": frozenset({"0"}),
    "all_only": _TRUE,
    "not_necessary": _TRUE,
    **dict.fromkeys(("not", "negated", "is_negated", "negation"), _TRUE),
    **dict.fromkeys(("modifier", "predicate_modifier", "qualifier"), frozenset({"not"})),
}


def withholds(qualifier: str, value: str) -> bool:
    """Whether a statement so qualified is no plain claim. The qualifier may have a namespace."""
    values = QUALIFIERS.get(_last_part(qualifier), frozenset())
    return values is None or _last_part(value).strip().lower() in values


def _last_part(text: str) -> str:
    return text[max(map(text.rfind, "#/:")) + 1 :]
