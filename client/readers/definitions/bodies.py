"""GDB graphs as the body of a pattern.

Constants become comparisons, since in a vertex a word could be a type and `?` a wildcard. In GDB
a table is one node; here it is a type, and in a file of facts also an instance with the same name.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from keynet.client.readers.definitions import notation
from keynet.client.readers.definitions.notation import BodyItem, VariableNames, gives_type
from keynet.client.readers.definitions.statements import GdbGraph, GdbPair, GdbProc, GdbTerm
from keynet.errors import InputError
from keynet.graph.notation import quote
from keynet.ontology.names import fold

_TABLES = "tables"
_KEYWORDS = ("not", "or", "and", "like", "distinct", "return", "order", "limit")


def states_type(pair: GdbPair) -> bool:
    return not pair.name.is_variable and gives_type(pair.name.text)


def terms_of(item: GdbGraph | GdbProc) -> Iterator[GdbTerm]:
    if isinstance(item, GdbProc):
        yield from item.arguments
    else:
        yield item.subject
        yield from (term for name, _, value in item.pairs for term in (name, value))


def variables_of(items: Iterable[GdbGraph | GdbProc]) -> list[str]:
    terms = (term for item in items for term in terms_of(item))
    return list(dict.fromkeys(term.text for term in terms if term.is_variable))


def bracketed(items: Iterable[GdbGraph | GdbProc]) -> list[GdbGraph]:
    """The graphs in `_X: [ … ]`, however deep."""
    found = [graph for item in items for term in terms_of(item) for graph in term.where]
    for outer in found:
        found += [graph for term in terms_of(outer) for graph in term.where]
    return found


def constant(term: GdbTerm) -> str:
    """The term as the operand of a comparison. A bare word stays bare, for the engine."""
    if term.kind == "word":
        if (number := notation.number(term.text)) is not None:
            return repr(number)
        if notation.NAME.fullmatch(term.text) and term.text.lower() not in _KEYWORDS:
            return term.text
    return quote(term.text)


class BodyTranslator:
    """A pattern's body for `graphs`. `others` are further variables, whose names are reserved."""

    def __init__(self, graphs: list[GdbGraph], others: Iterable[str] = ()) -> None:
        self.variables, self.items = VariableNames(), list[BodyItem]()
        self.bound = variables_of(graphs)
        for each in (*self.bound, *others):
            self.variables.of(each)
        pairs = [pair for graph in graphs for pair in graph.pairs]
        self._types = {p.value.text for p in pairs if states_type(p) and p.value.is_variable}
        self._concepts = self._types | {p.name.text for p in pairs if p.name.is_variable}
        self._made: dict[object, str] = {}
        #: The variable at the end of each pair's edge.
        self.targets: dict[tuple[GdbTerm, GdbPair], str] = {}
        for subject, own in graphs:
            if not own:
                self.items.append((subject.line, f"({self.vertex(subject)})"))
            for pair in own:
                self._pair(subject, pair)

    def vertex(self, term: GdbTerm) -> str:
        """The variable of the term's vertex. A type or relation means the instance of that name."""
        if term.is_variable and term.text not in self._concepts:
            return self.variables.of(term.text)
        if (key := term[:2]) not in self._made:
            own = self._made[key] = self.variables.fresh()
            if term.is_variable:
                self.items.append((term.line, _same_name(own, self.variables.of(term.text))))
            else:
                self.items.append((term.line, f"{own} = {constant(term)}"))
        return self._made[key]

    def concept(self, term: GdbTerm) -> str:
        return self.variables.of(term.text) if term.is_variable else notation.name(term.text)

    def _operand(self, term: GdbTerm) -> str:
        return self.variables.of(term.text) if term.is_variable else constant(term)

    def _pair(self, subject: GdbTerm, pair: GdbPair) -> None:
        name, operator, value = pair
        if not states_type(pair):
            source = self.vertex(subject)
            is_plain = operator == "=" and value.is_variable
            target = self.vertex(value) if is_plain else self.variables.fresh()
            self.targets[subject, pair] = target
            self.items.append((name.line, f"({source}) -[{self.concept(name)}]-> ({target})"))
            if not is_plain:
                self.items.append((value.line, f"{target} {operator} {self._operand(value)}"))
        elif operator != "=":
            raise InputError(f"{name.text} takes only =", line=name.line)
        elif subject.is_variable and subject.text in self._types and fold(value.text) == _TABLES:
            self.items.append((name.line, self._is_table(self.concept(subject))))
        else:
            self.items.append((name.line, f"({self.vertex(subject)} {self.concept(value)})"))

    def _is_table(self, variable: str) -> str:
        """A condition that a type is a table: a fact says so, or it is a relation's domain."""
        table, kind = self.variables.fresh(), self.variables.fresh()
        stated = f'({table} {kind}), lower({kind}) = "{_TABLES}", {_same_name(table, variable)}'
        return f"not {{not {{{stated}}}, not () -[domain]-> ({variable})}}"

    def compute(self, result: str, proc: GdbProc) -> None:
        if not notation.NAME.fullmatch(proc.name.text):
            raise InputError(f"{proc.name.text} cannot name a function", line=proc.name.line)
        call = f"{proc.name.text}({', '.join(map(self._operand, proc.arguments))})"
        self.items.append((proc.name.line, f"{result} = {call}"))


def _same_name(one: str, other: str) -> str:
    return f"lower({one}) = lower({other})"
