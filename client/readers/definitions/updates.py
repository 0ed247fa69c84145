"""GDB's `MODIFY (graphs, (old => new), …)`, as a pattern with what to remove and what to add."""

from __future__ import annotations

import re
from collections.abc import Iterator

from keynet.client.readers.definitions.bodies import (
    BodyTranslator,
    bracketed,
    states_type,
    variables_of,
)
from keynet.client.readers.definitions.notation import BodyItem, NotationWriter
from keynet.client.readers.definitions.statements import GdbGraph, GdbModify, GdbProc, GdbTerm
from keynet.errors import InputError
from keynet.graph.entry import (
    FALLBACK_TYPE,
)

_NEW = re.compile(r"NEWID\w*")


def as_arguments(update: GdbModify) -> dict[str, str]:
    """The `pattern`, `remove` and `add` arguments of `Engine.modify`.

    What is removed is matched too. Each PROC gives its value to a variable of what is added.
    """
    old = [graph for each in update.updates for graph in each.old]
    new = [graph for each in update.updates for graph in each.new]
    graphs = [each for each in update.body if isinstance(each, GdbGraph)] + old
    graphs += bracketed([*update.body, *old, *new])
    if not (graphs and (old or new)):
        hint = "Write MODIFY (graphs to match, (graphs to remove => graphs to add))."
        raise InputError("the update lacks a pattern, or a change", hint, line=update.line)
    body = BodyTranslator(graphs, variables_of(new))
    procs = [each for each in update.body if isinstance(each, GdbProc)]
    unbound = [each for each in variables_of(new) if each not in body.bound]
    if len(unbound) != len(procs):
        fault = (
            f"{unbound[-1]} is not bound" if unbound[len(procs) :] else "a PROC's value is unused"
        )
        hint = "Each new variable takes the value of one PROC. A new vertex is NEWID."
        raise InputError(fault, hint, line=update.line)
    for result, proc in zip(unbound, procs, strict=True):
        body.compute(body.variables.of(result), proc)
    parts = {
        "remove": [item for graph in old for item in _removed(graph, body)],
        "add": list(_added(new, body)),
        "pattern": body.items,
    }
    return {key: _text(items) for key, items in parts.items() if items}


def _text(items: list[BodyItem]) -> str:
    (lines := NotationWriter()).put_body(items)
    return str(lines)


def _removed(graph: GdbGraph, body: BodyTranslator) -> Iterator[BodyItem]:
    subject, pairs = graph
    edges = [pair for pair in pairs if not states_type(pair)]
    if pairs and not edges:
        hint = f"Write {subject.text}:() to remove the vertex."
        raise InputError("a type cannot be removed", hint, line=subject.line)
    if not pairs:
        yield subject.line, f"({body.vertex(subject)})"
    for pair in edges:
        target = body.targets[subject, pair]
        yield pair.name.line, f"({body.vertex(subject)}) -[{body.concept(pair.name)}]-> ({target})"


def _is_new(term: GdbTerm) -> bool:
    return term.kind == "word" and bool(_NEW.fullmatch(term.text))


def _added(graphs: list[GdbGraph], body: BodyTranslator) -> Iterator[BodyItem]:
    #: Each new vertex's line and type.
    made: dict[str, BodyItem] = {}

    def vertex(term: GdbTerm) -> str:
        if not _is_new(term):
            return body.vertex(term)
        made.setdefault(own := body.variables.of(term.text), (term.line, FALLBACK_TYPE))
        return own

    for subject, pairs in graphs:
        source = vertex(subject)
        for pair in pairs:
            name, operator, value = pair
            if operator != "=":
                raise InputError(f"{operator} cannot be added", "Write =.", line=name.line)
            if not states_type(pair):
                yield name.line, f"({source}) -[{body.concept(name)}]-> ({vertex(value)})"
            elif _is_new(subject):
                made[source] = value.line, body.concept(value)
            else:
                hint = "Only a NEWID is given one. A rule can derive a further type."
                raise InputError(f"{subject.text}'s type cannot be changed", hint, line=name.line)
    yield from ((line, f"({own} {kind})") for own, (line, kind) in made.items())
