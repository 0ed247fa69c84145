"""GDB's `head :- body`, as a rule, a stored query or a pattern."""

from __future__ import annotations

from collections.abc import Callable

from keynet.client.readers.definitions import notation
from keynet.client.readers.definitions.bodies import (
    BodyTranslator,
    bracketed,
    constant,
    states_type,
    variables_of,
)
from keynet.client.readers.definitions.notation import NotationWriter
from keynet.client.readers.definitions.statements import (
    GdbClause,
    GdbGraph,
    GdbPair,
    GdbProc,
    GdbTerm,
)
from keynet.errors import InputError
from keynet.patterns import functions


class _ClauseTranslator:
    """A clause's head and body in the notation.

    Each PROC gives its value to a variable of the head that nothing else binds. Where the body is
    only PROCs, the rest of the head says what they are applied to.
    """

    def __init__(self, clause: GdbClause) -> None:
        subject, pairs = head = clause.head
        self._procs = [each for each in clause.body if isinstance(each, GdbProc)]
        graphs = [each for each in clause.body if isinstance(each, GdbGraph)]
        is_procedural = not graphs
        graphs += bracketed([head, *clause.body])
        used = variables_of([*graphs, *self._procs])
        values = [value.text for _, _, value in pairs if value.is_variable]
        self._results = list(dict.fromkeys(each for each in values if each not in used))
        if is_procedural and (
            given := tuple(p for p in pairs if p.value.text not in self._results)
        ):
            graphs.append(GdbGraph(subject, given))
            pairs = tuple(pair for pair in pairs if pair not in given)
        # The paper's own rule has lost the underscore of its head's subject.
        if subject.kind == "word" and f"_{subject.text}" in used:
            subject = GdbTerm(f"_{subject.text}", "variable", subject.line)
        self.head = GdbGraph(subject, pairs)
        self.body = BodyTranslator(graphs, variables_of([head]))
        self._computed = [self._compute(at, proc) for at, proc in enumerate(self._procs)]
        for term in (term for name, _, value in pairs for term in (name, value)):
            if term.is_variable and term.text not in used + self._results[: len(self._procs)]:
                raise _unbound(term, "Use it in the body.")

    def _compute(self, at: int, proc: GdbProc) -> str:
        variables = self.body.variables
        if at < len(self._results):
            result = variables.of(self._results[at])
        elif not self.head.pairs:
            result = variables.of(proc.name.text, proc)
        else:
            hint = "Put a variable in the head that the body does not have."
            raise InputError(f"nothing takes {proc.name.text}'s value", hint, line=proc.name.line)
        self.body.compute(result, proc)
        return result

    def answer(self) -> list[str]:
        """The variables to return: the head's, or else the body's that are not aggregated."""
        subject = self.head.subject.text
        names = [n for n in variables_of([self.head]) if n != subject or n in self.body.bound]
        if self.head.pairs and names:
            return list(map(self.body.variables.of, names))
        summed = variables_of(
            each for each in self._procs if functions.is_aggregate(each.name.text)
        )
        names = [each for each in self.body.bound if each not in summed]
        return [*map(self.body.variables.of, names), *self._computed]


def _unbound(term: GdbTerm, hint: str) -> InputError:
    return InputError(f"{term.text} in the head is not bound", hint, line=term.line)


def as_pattern(clause: GdbClause) -> str:
    translation, lines = _ClauseTranslator(clause), NotationWriter()
    answer = ", ".join(translation.answer())
    lines.put_body(translation.body.items, answer and f" return {answer}")
    return str(lines)


def write_definition(
    clause: GdbClause, lines: NotationWriter, is_instance: Callable[[GdbTerm], bool]
) -> None:
    """Write the clause as rules, or as a stored query if its head is a word and no instance."""
    translation = _ClauseTranslator(clause)
    (subject, pairs), body = translation.head, translation.body
    if subject.is_variable and not (pairs and subject.text in body.bound):
        hint = (
            "Use it in the body. If this is a query, give it a name, or to `keynet match --file`."
        )
        raise _unbound(subject, hint)
    if subject.is_variable or (pairs and is_instance(subject)):
        heads = [_head(subject, pair, body, is_instance) for pair in pairs]
    elif notation.NAME.fullmatch(subject.text) and (answer := translation.answer()):
        heads = [f"{subject.text}({', '.join(answer)})"]
    else:
        hint = "A query to be stored needs a name and a variable."
        raise InputError(f"{subject.text} cannot be stored", hint, line=subject.line)
    for head in heads:
        lines.put(subject.line, f"{head} :-")
        lines.put_body(body.items, ".")


def _head(
    subject: GdbTerm, pair: GdbPair, body: BodyTranslator, is_instance: Callable[[GdbTerm], bool]
) -> str:
    name, operator, value = pair
    if operator != "=" or name.is_variable or (states_type(pair) and value.is_variable):
        hint = "Write its relation or type by name, with =."
        raise InputError("a rule's head does not say what it defines", hint, line=name.line)
    source = body.vertex(subject)
    if states_type(pair):
        return f"({source} {body.concept(value)})"
    if value.is_variable:
        return f"({source}) -[{body.concept(name)}]-> ({body.variables.of(value.text)})"
    if value.kind == "word" and notation.number(value.text) is None and not is_instance(value):
        value = value._replace(kind="text")
    target = body.variables.fresh()
    body.items.append((value.line, f"{target} = {constant(value)}"))
    return f"({source}) -[{body.concept(name)}]-> ({target})"
