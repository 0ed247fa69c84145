"""Validating changes to the stored rules, templates, routines and advice."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import closing

from keynet.errors import InputError
from keynet.limits import EXACT_TIME_S
from keynet.node.exact.edges.files import repairing
from keynet.node.exact.planner import Planner
from keynet.node.exact.session import Session, TimeLimitReached
from keynet.node.registration.labels import Registration
from keynet.node.routes import routines
from keynet.node.store.definitions import ROUTINES, RULES, DefinitionChange
from keynet.node.store.repository import Repository
from keynet.ontology.concept import KINDS, RELATION, TYPE
from keynet.ontology.names import fold
from keynet.operations.records import DefinedName
from keynet.patterns import functions
from keynet.patterns.binder.edges import BUILT_IN_RELATIONS
from keynet.patterns.blueprint import check_buildable
from keynet.patterns.locations import error_at
from keynet.patterns.logic import RulePredicate
from keynet.patterns.parser.statements import parse_definitions
from keynet.patterns.syntax import Body, Definition, Rule, Word, is_hidden
from keynet.suggestions import did_you_mean, nearest, quoted

#: The statements that define each name, by its kind and the folded name.
DefinitionsByName = dict[tuple[str, str], list[Definition]]


def define(
    repository: Repository, registration: Registration, text: str, append: bool, is_new: bool
) -> tuple[list[DefinitionChange], list[DefinedName]]:
    """Validate the definitions in `text`. Returns the changes to store, and a report of each name.

    With `append`, a name keeps its stored rules too. Only text that `is_new` is checked against the
    stored data, so that a backup's definitions are restored as they were.
    """
    defined: DefinitionsByName = {}
    for definition in parse_definitions(text):
        kind = "query" if definition.kind == "template" else definition.kind
        defined.setdefault((kind, fold(definition.name)), []).append(definition)
    stored = repository.definitions.parsed(RULES + ROUTINES)
    new = _flattened(defined)
    for key, group in defined.items():
        if append:
            texts = {definition.text for definition in group}
            group[:0] = [each for each in stored.get(key, ()) if each.text not in texts]
        _check_one_name(group)
    after = stored | defined
    if is_new and registration.extend:
        derived = {(KINDS[kind], name) for kind, name in after if kind in KINDS}
        derived.update((RELATION, name) for name in BUILT_IN_RELATIONS)
        for rule in _rules_among(new):
            _register_concepts(rule.body, derived, registration)
    if is_new:
        _check_affected(repository, after, [name for _, name in defined], new)
    changes: list[DefinitionChange] = [
        DefinitionChange(*key, ".\n".join(each.text for each in group))
        for key, group in defined.items()
    ]
    report: list[DefinedName] = [
        {"name": group[0].name, "replaced": key in stored and not append}
        for key, group in defined.items()
    ]
    return changes, report


def undefine(repository: Repository, names: Sequence[str]) -> list[DefinitionChange]:
    """The changes that remove these names. One that is unknown or in use raises `InputError`."""
    stored = repository.definitions.parsed(RULES + ROUTINES)
    removed = set(map(fold, names))
    for name in names:
        if not any(folded == fold(name) for _, folded in stored):
            similar = nearest(name, [group[0].name for group in stored.values()])
            hint = did_you_mean(similar) or "`keynet definitions TARGET` lists them."
            raise InputError(f"nothing stored is defined as {quoted(name)}", hint)
    after = {(kind, name): group for (kind, name), group in stored.items() if name not in removed}
    dependents = _mentioning(_flattened(after), list(removed))
    try:
        _check_affected(repository, after, list(removed), dependents)
    except InputError as error:
        raise InputError(f"it is still in use: {error.message}", "Undefine both at once.") from None
    return [DefinitionChange(kind, name, None) for kind, name in stored if name in removed]


def _flattened(definitions: DefinitionsByName) -> list[Definition]:
    return [definition for group in definitions.values() for definition in group]


def _rules_among(definitions: list[Definition]) -> list[Rule]:
    return [definition for definition in definitions if isinstance(definition, Rule)]


def _mentioning(definitions: list[Definition], names: list[str]) -> list[Definition]:
    """The definitions whose text contains one of the folded names, and so may depend on it."""
    return [each for each in definitions if any(name in fold(each.text) for name in names)]


def _check_one_name(group: list[Definition]) -> None:
    """Raise `InputError` unless these statements can together define their name."""
    first, last = group[0], group[-1]
    if len(group) > 1 and any(each.kind in ("template", "routine") for each in group):
        raise InputError(f"{first.name} is defined twice", "Only a rule may have several clauses.")
    if not (isinstance(first, Rule) and isinstance(last, Rule)):
        return
    if any(len(rule.head) != len(first.head) for rule in _rules_among(group)):
        raise _head_error(last, f"the clauses of {last.name} have different numbers of parameters")
    if first.kind in ("query", "template") and functions.is_taken(first.name):
        raise _head_error(last, f"{last.name} is a function", "Choose another name.")
    if first.kind == "template":
        check_buildable(first)


def _head_error(rule: Rule, message: str, hint: str | None = None) -> InputError:
    return error_at(rule.source, rule.span, message, hint)


def _with_nested(body: Body) -> Iterator[Body]:
    yield body
    for inner in body.nested():
        yield from _with_nested(inner)


def _register_concepts(
    rule_body: Body, derived: set[tuple[int, str]], registration: Registration
) -> None:
    """Add the body's unknown relations and types to the ontology, unless they are `derived`.

    A type is a word before a colon, or an unknown word that follows a variable, as in `(?x Gene)`.
    """
    bodies = list(_with_nested(rule_body))
    edge_variables = {edge.variable for body in bodies for edge in body.edges}
    for body in bodies:
        edges = [e for e in (*body.edges, *body.optional_steps) if e.source not in edge_variables]
        concepts = [(RELATION, edge.relation) for edge in edges if edge.relation]
        for variable, vertex_type, word, _ in body.vertices:
            if isinstance(vertex_type, Word):
                concepts.append((TYPE, vertex_type))
            elif (
                word
                and not (word.quoted or vertex_type or is_hidden(variable))
                and word.text[0].isalpha()
                and not registration.knows(word.text)
            ):
                concepts.append((TYPE, word))
        for kind, name in concepts:
            if (kind, fold(name.text)) not in derived:
                registration.number(kind, name.text)


def _check_affected(
    repository: Repository, after: DefinitionsByName, changed: list[str], new: list[Definition]
) -> None:
    """Check each definition that mentions a `changed` name, as if `after` were what is stored.

    Unknown words are errors only in the `new` definitions.
    """
    definitions = _flattened(after)
    affected = _mentioning(definitions, changed)
    for_routes = [each for each in definitions if not isinstance(each, Rule)]
    for definition in affected:
        if not isinstance(definition, Rule):
            try:
                routines.check(definition, for_routes)
            except InputError as error:
                error.message = f"in {quoted(definition.text)}: {error.message}"
                raise
    if rules := _rules_among(affected):
        repairing(
            repository.directory,
            lambda: _check_rules(repository, rules, _rules_among(definitions), _rules_among(new)),
        )


def _check_rules(
    repository: Repository, rules: list[Rule], every_rule: list[Rule], new_rules: list[Rule]
) -> None:
    # Index what is committed, and keep that. Only this write's changes are then rolled back.
    with closing(Repository(repository.directory)) as committed, closing(Session(committed)) as one:
        one.begin(None, each=False)
    with closing(Session(repository)) as session, session.index.writing(keep=False):
        session.sync_scope(None, each=False)
        planner = session.new_planner(None, each=False, rules=every_rule, new_rules=new_rules)
        try:
            with session.until(time.monotonic() + EXACT_TIME_S):
                for rule in rules:
                    _check_rule(planner, rule)
        except TimeLimitReached:
            message = "the rules could not be checked in time"
            raise InputError(message, "Give fewer at once.") from None


def _check_rule(planner: Planner, rule: Rule) -> None:
    """Bind and stratify the rule, and see that a recursion has a base case and an end.

    Only a recursion that computes new values can be endless, so only such a one is evaluated.
    """
    rules, predicate = planner.rules, planner.rules.predicate_of(rule)
    stratum = rules.recursive_stratum(predicate)
    clauses = [clause for member in stratum for clause in rules.clauses(member)]
    recursive = [c for c in clauses if any(use.predicate in stratum for use in c.dependencies())]
    may_be_stored = any(isinstance(p, RulePredicate) and isinstance(p.key, int) for p in stratum)
    if stratum and len(recursive) == len(clauses) and not may_be_stored:
        raise _head_error(
            rule,
            f"every clause of {rule.name} needs {rule.name}, so it derives nothing",
            "Give all its clauses together, or add this one to the stored ones with --append.",
        )
    if any(clause.computes_head() for clause in recursive):
        planner.evaluator.materialize(predicate)
