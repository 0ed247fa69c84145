"""The check that an aggregate is grouped only by what the user can see, or has asked for."""

from __future__ import annotations

from collections.abc import Collection

from keynet.patterns.locations import error_at
from keynet.patterns.logic import GRAPH, Clause, computable, has_aggregate, unaggregated_variables
from keynet.patterns.syntax import LET, Apply, Body, Variable, is_hidden, variables_in


def check_groups(
    text: str, body: Body, clause: Clause, head: list[Variable], outer: Collection[str] = ()
) -> None:
    """Raise `InputError` if a variable that is not returned would split the returned aggregates.

    Where none is returned, as in `?s.length > avg(?o.length) return ?s.name`, each `?s` is a group.
    """
    if not (clause.groups or clause.has_aggregates()):
        return
    ungrouped = clause.bound_before_grouping(outer)
    sources = {
        step.target: step.source
        for step in (*body.edges, *body.optional_steps)
        if is_hidden(step.target)
    }
    keys = _determined({*outer, *(clause.groups or clause.head)} & ungrouped, clause, sources)
    outputs = [*head, *(key.variable for key in clause.order)]
    compared = [
        variable
        for condition in clause.filters
        if has_aggregate(condition) or any(v.name not in ungrouped for v in variables_in(condition))
        for variable in variables_in(condition)
        if variable.name in unaggregated_variables(condition)
    ]
    shows_aggregates = clause.groups or any(each.name not in ungrouped for each in outputs)
    for variable in [*outputs, *(compared if shows_aggregates else ())]:
        if variable.name in ungrouped and variable.name not in keys:
            raise error_at(
                text,
                variable.span,
                "this is not aggregated, and the rows are not grouped by it",
                "Group by it, or aggregate it. To compare each row with an aggregate, write a "
                "subquery: ?s.length > { (?o Song) return avg(?o.length) }.",
            )
    for name in {each.name for each in compared} & ungrouped - keys:
        while name in sources:
            name = sources[name]
        clause.groups.append(name)


def _determined(keys: set[str], clause: Clause, sources: dict[str, str]) -> set[str]:
    """The keys, their other names, and what dotted paths and formulas give from them."""
    plain = [each for each in clause.filters if not has_aggregate(each)]
    aliases = [
        {variable.name for variable in variables_in(each)}
        for each in plain
        if isinstance(each, Apply) and each.name in ("=", LET)
        if all(isinstance(side, Variable) for side in each.arguments)
    ]
    known, size = keys | {GRAPH}, 0
    while size < len(known):
        size = len(known)
        known = computable(plain, known).union(*(pair for pair in aliases if pair & known))
        known |= {target for target, source in sources.items() if source in known}
    return known
