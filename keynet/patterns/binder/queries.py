"""Binding a whole query: its body, the caller's arguments, its columns and their order."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from keynet.errors import InputError
from keynet.ontology.names import fold
from keynet.patterns.binder.clauses import ClauseBinder
from keynet.patterns.binder.names import NameResolver, RuleLookup
from keynet.patterns.catalog import Catalog
from keynet.patterns.logic import LABEL_VARIABLE, Clause, aggregated_variables
from keynet.patterns.parser.statements import parse_pattern
from keynet.patterns.syntax import Pattern, Variable
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest, quoted

_TEMPLATE_NAME = re.compile(r"[^\W\d]\w*(?:[-:]\w+)*")

#: A write drops the plans, but leaves syntax trees as they are. The binder changes none.
parsed = lru_cache(maxsize=256)(parse_pattern)


class BoundQuery(NamedTuple):
    clause: Clause
    #: A name for each variable of the clause's head.
    columns: list[str]
    notices: list[str]
    #: Notices that are shown only if nothing matches.
    no_match_notices: list[str]
    #: Whether it serves for other arguments of the same kinds.
    is_reusable: bool
    #: Whether its `return` may merge rows that SQL would repeat, without having said `distinct`.
    may_merge_rows: bool


def parse_query(text: str, rules: RuleLookup) -> Pattern:
    """Parse a query. A template's name alone is short for a call with all its parameters."""
    if _TEMPLATE_NAME.fullmatch(name := text.strip()):
        if not (query := rules.find("query", name)):
            hint = did_you_mean(nearest(name, rules.names("query")))
            hint = hint or f"A vertex stands in parentheses, as in (?x {name})."
            raise InputError(f"there is no template {quoted(name)}", hint)
        text = f"{name}({', '.join(f'?{each}' for each in rules.parameters(query))})"
    return parsed(text)


def bind_query(
    pattern: Pattern, arguments: Mapping[str, TermSet], catalog: Catalog, rules: RuleLookup
) -> BoundQuery:
    """Bind a pattern, given the terms that the caller allows for some of its variables.

    With no `return`, the columns are the named variables, other than those that are aggregated.
    """
    names = NameResolver(catalog)
    binder = ClauseBinder(pattern.text, catalog, rules, names)
    implicit = [LABEL_VARIABLE] if catalog.per_graph and catalog.graph is None else []
    visible = list(dict.fromkeys(implicit + pattern.mentioned))
    bindable = list(dict.fromkeys(visible + re.findall(r"\?(\w+)", pattern.text)))
    clause = binder.bind(
        pattern.body,
        arguments=[(_find_variable(name, bindable), value) for name, value in arguments.items()],
        with_label_variable=True,
    )
    columns = pattern.returned
    if not columns:
        aggregated = {name for each in clause.filters for name in aggregated_variables(each)}
        bound = clause.bound_variables()
        columns = {name: Variable(name) for name in visible if name in bound - aggregated}
    binder.add_outputs(pattern, list(columns.values()), clause)
    subjects = {atom.columns.get("s") or atom.columns.get("node") for atom in clause.atoms}
    omitted = subjects.intersection(visible) - {*clause.head, *arguments}
    is_grouped_by_head = clause.has_aggregates() and not clause.groups
    may_merge_rows = pattern.rows.distinct is None and bool(omitted) and not is_grouped_by_head
    binder.convert(clause)
    is_reusable = not binder.converter.has_read_arguments
    return BoundQuery(
        clause, list(columns), names.notices, names.no_match_notices, is_reusable, may_merge_rows
    )


def _find_variable(spelling: str, variables: list[str]) -> str:
    """The one variable that a caller means, who may add its `?` or change its letter case."""
    name = spelling.removeprefix("?")
    found = [name] if name in variables else [v for v in variables if fold(v) == fold(name)]
    if len(found) != 1:
        listed = ", ".join(variables) or "none"
        raise InputError(
            f"there is no variable {quoted(name)} to bind", f"The variables are {listed}."
        )
    return found[0]
