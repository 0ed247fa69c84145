"""Binding a whole query: its body, the caller's arguments, its columns and their order."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from keynet.errors import InputError
from keynet.ontology.names import fold
from keynet.patterns.binder.clauses import ClauseBinder, RuleLookup
from keynet.patterns.binder.names import NameResolver
from keynet.patterns.catalog import Catalog
from keynet.patterns.locations import error_at
from keynet.patterns.logic import LABEL_VARIABLE, Clause, SortColumn, aggregated_variables
from keynet.patterns.parser.statements import parse_pattern
from keynet.patterns.syntax import Pattern, SortKey, is_hidden
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest, quoted

_TEMPLATE_NAME = re.compile(r"[^\W\d]\w*(?:[-:]\w+)*")


class BoundQuery(NamedTuple):
    clause: Clause
    #: A name for each variable of the clause's head.
    columns: list[str]
    order: list[SortColumn]
    limit: int | None
    notices: list[str]
    #: Notices that are shown only if nothing matches.
    no_match_notices: list[str]


def parse_query(text: str, rules: RuleLookup) -> Pattern:
    """Parse a query. A template's name alone is short for a call with all its parameters."""
    if _TEMPLATE_NAME.fullmatch(name := text.strip()):
        if not (query := rules.find("query", name)):
            hint = did_you_mean(nearest(name, rules.names("query")))
            hint = hint or f"A vertex stands in parentheses, as in (?x {name})."
            raise InputError(f"there is no template {quoted(name)}", hint)
        text = f"{name}({', '.join(f'?{each}' for each in rules.parameters(query))})"
    return parse_pattern(text)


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
    outputs = [*pattern.returned.values(), *(key.variable for key in pattern.order)]
    binder.check_bound(outputs, clause.bound_variables())
    columns = {name: variable.name for name, variable in pattern.returned.items()}
    if not columns:
        aggregated = {name for each in clause.filters for name in aggregated_variables(each)}
        columns = {name: name for name in visible if name not in aggregated}
    clause.head = list(columns.values())
    order = [_sort_column(key, clause.head, pattern.text) for key in pattern.order]
    return BoundQuery(
        clause, list(columns), order, pattern.limit, names.notices, names.no_match_notices
    )


def _sort_column(key: SortKey, head: list[str], text: str) -> SortColumn:
    variable = key.variable
    if variable.name not in head:
        name = "this" if is_hidden(variable.name) else f"?{variable.name}"
        message = f"{name} orders the matches, but is not returned"
        raise error_at(text, variable.span, message, "Return it too.")
    return SortColumn(head.index(variable.name), key.descending)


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
