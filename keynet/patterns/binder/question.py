"""A whole pattern as a clause: its arguments bound, and its columns and their order settled."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from keynet.errors import InputError
from keynet.graph.notation import pointed
from keynet.ontology.names import fold
from keynet.patterns.binder.clauses import Resolver
from keynet.patterns.binder.joins import LABEL_VARIABLE
from keynet.patterns.binder.rules import Rules
from keynet.patterns.binder.words import Catalog, Words
from keynet.patterns.logic import Among, Clause, aggregates_in, computable
from keynet.patterns.parser.statements import parse_pattern
from keynet.patterns.syntax import HIDDEN, Pattern, variables_in
from keynet.suggestions import did_you_mean, nearest, quoted

_NAME = re.compile(r"[^\W\d]\w*(?:[-:]\w+)*")


class Question(NamedTuple):
    clause: Clause
    #: The names of the clause's head.
    columns: list[str]
    order: list[tuple[int, bool]]
    limit: int | None
    words: Words


def read(text: str, rules: Rules) -> Pattern:
    """A template's name alone stands for its use with all its parameters."""
    if _NAME.fullmatch(name := text.strip()):
        if not (query := rules.named("query", name)):
            hint = did_you_mean(nearest(name, rules.names("query")))
            hint = hint or f"A vertex stands in parentheses, as in (?x {name})."
            raise InputError(f"there is no template {quoted(name)}", hint)
        text = f"{name}({', '.join(f'?{each}' for each in rules.parameters(query))})"
    return parse_pattern(text)


def resolve(
    pattern: Pattern, bound: Mapping[str, Among], catalog: Catalog, rules: Rules
) -> Question:
    words = Words(catalog)
    resolver = Resolver(pattern.text, catalog, rules, words)
    each_label = catalog.apart and catalog.graph is None
    names = list(dict.fromkeys([LABEL_VARIABLE] * each_label + pattern.mentioned))
    written = list(dict.fromkeys(names + re.findall(r"\?(\w+)", pattern.text)))
    given = [(_variable(name, written), among) for name, among in bound.items()]
    clause = resolver.clause(pattern.body, labelled=True, given=given)
    known = computable(clause.tests, clause.joined())
    resolver.check_bound([*pattern.returned.values(), *(key for key, _ in pattern.order)], known)
    columns = {name: variable.name for name, variable in pattern.returned.items()}
    if not columns:
        calls = [call for test in clause.tests for call in aggregates_in(test)]
        summed = {each.name for call in calls for each in variables_in(call)}
        columns = {name: name for name in names if name not in summed}
    clause.head = list(columns.values())
    for variable, _ in pattern.order:
        if variable.name not in clause.head:
            name = "this" if HIDDEN in variable.name else f"?{variable.name}"
            error = InputError(f"{name} orders the matches, but is not returned", "Return it too.")
            raise pointed(error, pattern.text, *variable.span)
    order = [(clause.head.index(variable.name), descends) for variable, descends in pattern.order]
    return Question(clause, list(columns), order, pattern.limit, words)


def _variable(given: str, names: list[str]) -> str:
    name = given.removeprefix("?")
    alike = [name] if name in names else [each for each in names if fold(each) == fold(name)]
    if len(alike) != 1:
        listed = ", ".join(names) or "none"
        raise InputError(
            f"there is no variable {quoted(name)} to bind", f"The variables are {listed}."
        )
    return alike[0]
