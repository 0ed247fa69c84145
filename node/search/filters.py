"""A filter, bound to the lexicon: one query, or several of which a label must contain one."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import combinations, islice, product

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.fragments.constraints import AnyOf, Constraint
from keynet.fragments.kernel import loop_term
from keynet.fragments.query import Query
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.form import TEXT_TERMS, WORDS, locate, words_in
from keynet.graph.notation import is_notation, parse
from keynet.limits import MAX_FILTERS
from keynet.node.index.views import View
from keynet.node.search.binding import bind
from keynet.ontology.concept import RELATION, TYPE
from keynet.scoring import NO_BROADENING
from keynet.suggestions import quoted

_MAX_SPLIT_CHARS = 1_000
_COMPARISON = re.compile(r"[<>]=?\s*-?\d")


def bind_filter(given: object, option: str, vocabulary: Vocabulary, view: View) -> list[Query]:
    """`given` is the notation, plain words or a JSON form. `option` is how an error calls it."""
    point: Callable[[InputError], InputError] = locate
    try:
        if isinstance(given, str) and not is_notation(given):
            given = _as_notation(given, vocabulary)
        if isinstance(given, str) and is_notation(given):
            parsed = parse(given)
            given, point = parsed.graph, parsed.point
        graph = {WORDS: given} if isinstance(given, str) else given
        query = bind(graph, vocabulary, view, NO_BROADENING, strict=True)
        if query.is_empty and not query.denies:
            raise InputError(f"{quoted(given)} asks for nothing", "Name a concept or a word.")
        return split_at_or(graph, query, view)
    except InputError as error:
        error = point(error)
        error.message = f"{option}: {error.message}"
        raise error from None


def _as_notation(text: str, vocabulary: Vocabulary) -> str:
    """`Year: 2024..` is a vertex without its parentheses."""
    name, colon, _ = text.partition(": ")
    if colon and vocabulary.ontology.schema.find(TYPE, name.strip()):
        return f"({text})"
    if _COMPARISON.search(text):
        raise InputError(
            f"{quoted(text)} is no range", "Write one as (Year: 2020..2024) or (Year: 2020..)."
        )
    return text


def split_at_or(graph: object, query: Query, view: View) -> list[Query]:
    """Words such as "rust or mildew" are two queries. Concepts need none of this: see `AnyOf`."""
    vocabulary = query.vocabulary
    asked = [each for each in query.draft.terms if not (each.optional or each.absent)]
    if not (asked and isinstance(graph, dict)):
        return [query]
    words, terms = words_in(graph), graph.get(TEXT_TERMS) or []
    variants: list[JsonObject] = []
    if words is not None:
        if not (query.denies or terms or graph.get("vertices")):
            variants = [{WORDS: each} for each in _alternatives(words, vocabulary)]
    else:
        choices = (
            [term | {"text": each} for each in _alternatives(own.text, vocabulary)]
            if own in asked and not own.phrase
            else [term]
            for term, own in zip(terms, query.draft.terms, strict=True)
        )
        variants = [
            graph | {TEXT_TERMS: each} for each in islice(product(*choices), MAX_FILTERS + 1)
        ]
    if len(variants) > MAX_FILTERS:
        raise InputError(f"the words have more than {MAX_FILTERS} alternatives", "Use fewer.")
    if len(variants) < 2:
        return [query]
    bound = (bind(each, vocabulary, view, NO_BROADENING, strict=True) for each in variants)
    return [each for each in bound if not each.is_empty] or [query]


def _alternatives(text: str, vocabulary: Vocabulary) -> list[str]:
    """The items of "a, b or c". A long text is prose, and has none."""
    either = "|".join(vocabulary.analyzer.grammar.alternatives.split()) or "or"
    outside_quotes = r'(?=(?:[^"]*"[^"]*")*[^"]*$)'
    choice = rf"(?i)\s(?:{either})\s{outside_quotes}"
    if len(text) > _MAX_SPLIT_CHARS or not re.search(choice, text):
        return [text]
    return [each for each in re.split(f"{choice}|,{outside_quotes}", text) if each.strip()] or [
        text
    ]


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
