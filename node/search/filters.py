"""A filter, bound to the lexicon: one query, or several of which a label must contain one."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import combinations

from keynet.errors import InputError
from keynet.fragments.constraints import AnyOf, Constraint
from keynet.fragments.kernel import loop_term
from keynet.fragments.query import Query
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.form import TEXT_TERMS, WORDS, locate, words_in
from keynet.graph.notation import is_notation, parse
from keynet.node.index.views import View
from keynet.node.search.binding import bind
from keynet.ontology.concept import RELATION
from keynet.suggestions import quoted

_NO_BROADENING = 1.0
_MAX_SPLIT_CHARS = 1_000


def bind_filter(given: object, option: str, vocabulary: Vocabulary, view: View) -> list[Query]:
    """`given` is the notation, plain words or a JSON form. `option` is how an error calls it."""
    point: Callable[[InputError], InputError] = locate
    try:
        if isinstance(given, str) and is_notation(given):
            parsed = parse(given)
            given, point = parsed.graph, parsed.point
        graph = {WORDS: given} if isinstance(given, str) else given
        query = bind(graph, vocabulary, view, _NO_BROADENING)
        if query.is_empty and not query.denies:
            raise InputError(f"{quoted(given)} asks for nothing", "Name a concept or a word.")
        return split_at_or(graph, query, view)
    except InputError as error:
        error = point(error)
        error.message = f"{option}: {error.message}"
        raise error from None


def split_at_or(graph: object, query: Query, view: View) -> list[Query]:
    """Plain words such as "rust or mildew" are two queries, unless they name only concepts."""
    words, vocabulary = words_in(graph), query.vocabulary
    if words is None or query.denies or all(each.optional for each in query.draft.terms):
        return [query]
    assert isinstance(graph, dict)
    either = "|".join(vocabulary.analyzer.grammar.alternatives.split()) or "or"
    parts = re.split(rf'(?i)\s(?:{either})\s(?=(?:[^"]*"[^"]*")*[^"]*$)', words[:_MAX_SPLIT_CHARS])
    if (
        len(parts) == 1
        or len(words) > _MAX_SPLIT_CHARS
        or graph.get("vertices")
        or graph.get(TEXT_TERMS)
    ):
        return [query]
    listed = (each for part in parts for each in ([part] if '"' in part else part.split(",")))
    bound = (bind({WORDS: each}, vocabulary, view, _NO_BROADENING) for each in listed)
    return [each for each in bound if not each.is_empty] or [query]


def is_decided_by_index(query: Query, view: View) -> bool:
    """Whether a label that has the necessary probes, and no denied one, contains the query."""
    vertices, edges, constraints = query.draft.vertices, query.draft.edges, query.constraints
    if any(each.phrase and not each.optional for each in query.draft.terms):
        return False
    if any(_has_typed_options(each) for each in (*constraints, *(c for _, c in query.denied))):
        return False
    if not edges:
        nested = query.vocabulary.ontology.nested
        return all(_are_apart(*pair, nested) for pair in combinations(constraints, 2))
    (source, target, relation), *others = edges
    if others or len(vertices) != 2 or source == target:
        return False
    # An edge's term names the type or the instance of an end, and never both.
    if any(vertex[0] and wanted for vertex, wanted in zip(vertices, constraints, strict=True)):
        return False
    if all(constraints) and not all(isinstance(each, int) for each in constraints):
        return False
    return not view.counts([loop_term(RELATION << 60 | relation)])[0]


def _has_typed_options(constraint: Constraint) -> bool:
    return isinstance(constraint, AnyOf) and any(all(each) for each in constraint.options)


def _are_apart(first: Constraint, second: Constraint, nested: bool) -> bool:
    """Whether no vertex of a label can meet both."""
    if not (first and second) or isinstance(first, AnyOf) or isinstance(second, AnyOf):
        return False
    if isinstance(first, int) and isinstance(second, int):
        return first != second and not nested
    return isinstance(first, int) or isinstance(second, int)
