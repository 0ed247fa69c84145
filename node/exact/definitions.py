"""Checking definitions before they are stored, and before one that others use is taken away."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import closing

from keynet.errors import InputError
from keynet.graph.notation import pointed
from keynet.limits import EXACT_TIME_S
from keynet.node.exact.planner import Planner
from keynet.node.exact.session import Session, TimeLimitReached
from keynet.node.registration.labels import Registration
from keynet.node.routes import routines
from keynet.node.store.definitions import ROUTINES, RULES, Change
from keynet.node.store.repository import Repository
from keynet.ontology.concept import KINDS, RELATION, TYPE
from keynet.ontology.names import fold
from keynet.patterns import functions
from keynet.patterns.binder.clauses import INSTANCE_OF, SCHEMA_RELATIONS
from keynet.patterns.blueprint import check_buildable
from keynet.patterns.parser.statements import parse_definitions
from keynet.patterns.syntax import HIDDEN, Body, Definition, Rule, Word
from keynet.suggestions import did_you_mean, nearest, quoted

Named = dict[tuple[str, str], list[Definition]]


def define(
    repository: Repository, registration: Registration, text: str, append: bool, is_new: bool
) -> tuple[list[Change], list[dict[str, object]]]:
    """The changes to store, and for each name whether it replaces an earlier definition.

    Only new ones are checked against what is stored: a backup's come back as they were.
    """
    given: Named = {}
    for each in parse_definitions(text):
        kind = "query" if each.kind == "template" else each.kind
        given.setdefault((kind, fold(each.name)), []).append(each)
    stored = repository.definitions.parsed(RULES + ROUTINES)
    fresh = [each for own in given.values() for each in own]
    for name, own in given.items():
        if append:
            texts = {each.text for each in own}
            own[:0] = [each for each in stored.get(name, ()) if each.text not in texts]
        _check_together(own)
    after = stored | given
    if is_new and registration.extend:
        derived = {(KINDS[kind], name) for kind, name in after if kind in KINDS}
        derived.update((RELATION, name) for name in (INSTANCE_OF, *SCHEMA_RELATIONS))
        for rule in (each for each in fresh if isinstance(each, Rule)):
            _admit(rule.body, derived, registration)
    if is_new:
        _check(repository, after, [name for _, name in given], fresh)
    changes: list[Change] = [
        (*name, ".\n".join(d.text for d in own)) for name, own in given.items()
    ]
    report = [
        {"name": own[0].name, "replaced": n in stored and not append} for n, own in given.items()
    ]
    return changes, report


def undefine(repository: Repository, names: Sequence[str]) -> list[Change]:
    stored = repository.definitions.parsed(RULES + ROUTINES)
    keys = set(map(fold, names))
    for name in names:
        if not any(key == fold(name) for _, key in stored):
            near = nearest(name, [own[0].name for own in stored.values()])
            hint = did_you_mean(near) or "`keynet definitions TARGET` lists them."
            raise InputError(f"nothing stored is defined as {quoted(name)}", hint)
    left = {name: own for name, own in stored.items() if name[1] not in keys}
    users = [d for own in left.values() for d in own if any(key in fold(d.text) for key in keys)]
    try:
        _check(repository, left, list(keys), users)
    except InputError as error:
        raise InputError(f"it is still in use: {error.message}", "Undefine both at once.") from None
    return [(kind, key, None) for kind, key in stored if key in keys]


def _check_together(own: list[Definition]) -> None:
    """The statements of one name."""
    first, last = own[0], own[-1]
    if len(own) > 1 and any(each.kind in ("template", "routine") for each in own):
        raise InputError(f"{first.name} is defined twice", "Only a rule may have several clauses.")
    if not (isinstance(first, Rule) and isinstance(last, Rule)):
        return
    if any(isinstance(each, Rule) and len(each.head) != len(first.head) for each in own):
        raise _at(last, f"the clauses of {last.name} have different numbers of parameters")
    if first.kind in ("query", "template") and fold(first.name) in functions.names():
        raise _at(last, f"{last.name} is a function", "Choose another name.")
    if first.kind == "template":
        check_buildable(first)


def _at(rule: Rule, message: str, hint: str | None = None) -> InputError:
    return pointed(InputError(message, hint), rule.source, *rule.span)


def _bodies(body: Body) -> Iterator[Body]:
    yield body
    for inner in body.absent:
        yield from _bodies(inner)


def _admit(body: Body, derived: set[tuple[int, str]], registration: Registration) -> None:
    """Its relations, and its types: a word before a colon, or after a variable."""
    for each in _bodies(body):
        words = [(RELATION, edge.relation) for edge in each.edges]
        for variable, kind, word, _ in each.vertices:
            if isinstance(kind, Word):
                words.append((TYPE, kind))
            elif word and not word.quoted and not kind and HIDDEN not in variable:
                words += [(TYPE, word)] * (
                    word.text[0].isalpha() and not registration.knows(word.text)
                )
        for concept_kind, word in words:
            if word and (concept_kind, fold(word.text)) not in derived:
                registration.number(concept_kind, word.text)


def _check(
    repository: Repository, after: Named, changed: list[str], fresh: list[Definition]
) -> None:
    """The fresh definitions, and any other that mentions a changed name."""
    every = [each for own in after.values() for each in own]
    touched = [each for each in every if any(name in fold(each.text) for name in changed)]
    for_routes = [each for each in every if not isinstance(each, Rule)]
    for each in touched:
        if not isinstance(each, Rule):
            try:
                routines.check(each, for_routes)
            except InputError as error:
                error.message = f"in {quoted(each.text)}: {error.message}"
                raise
    if not (rules := [each for each in touched if isinstance(each, Rule)]):
        return
    with (
        closing(Repository(repository.directory)) as committed,
        closing(Session(committed)) as first,
    ):
        first.begin(None, False)  # so that the trial has only this write's changes to index
    with closing(Session(repository)) as session, session.index.writing(keep=False):
        session.hold(None, False)
        planner = session.planner(
            None,
            False,
            [each for each in every if isinstance(each, Rule)],
            [each for each in fresh if isinstance(each, Rule)],
        )
        try:
            with session.until(time.monotonic() + EXACT_TIME_S):
                for rule in rules:
                    _try(planner, rule)
        except TimeLimitReached:
            raise InputError(
                "the rules could not be checked in time", "Give fewer at once."
            ) from None


def _try(planner: Planner, rule: Rule) -> None:
    """Only a recursion that computes values can be endless, so such a one is run."""
    rules, predicate = planner.rules, planner.rules.of(rule)
    group = rules.group(predicate)
    clauses = [clause for member in group for clause in rules.clauses(member)]
    recursive = [c for c in clauses if any(used in group for used, _ in c.predicates())]
    if group and len(recursive) == len(clauses) and not any(isinstance(m.key, int) for m in group):
        raise _at(
            rule,
            f"every clause of {rule.name} needs {rule.name}, so it derives nothing",
            "Give all its clauses together, or add this one to the stored ones with --append.",
        )
    if any(map(rules.computes, recursive)):
        planner.deriver.table(predicate)
