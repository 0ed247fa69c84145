"""Templates that build."""

from __future__ import annotations

from keynet.errors import InputError
from keynet.graph.notation import pointed
from keynet.patterns.syntax import HIDDEN, Rule, Variable


def check_buildable(template: Rule) -> None:
    """It must describe one graph, given its arguments."""
    body, parameters = template.body, [each.name for each in template.head]
    types = [vertex.type.name for vertex in body.vertices if isinstance(vertex.type, Variable)]
    needed = [name for edge in body.edges for name in (edge.variable, edge.index_variable) if name]
    fault = None
    if len(set(parameters)) < len(parameters) or any(HIDDEN in each for each in parameters):
        fault = "its parameters are not different variables"
    elif body.tests or body.absent:
        fault = "it has a comparison, a `not` or another template"
    elif any(edge.repeated or not (edge.relation or edge.variable) for edge in body.edges):
        fault = "an edge has no one relation"
    elif any(edge.indexed == "any" and not edge.index_variable for edge in body.edges):
        fault = "an edge has no one index"
    elif missing := [name for name in needed + types if name not in parameters]:
        fault = f"?{missing[0]} is not a parameter"
    if fault:
        mend = "Without the word `template`, it is query-only."
        error = InputError(f"{template.name} cannot build, since {fault}", mend)
        raise pointed(error, template.source, *template.span)
