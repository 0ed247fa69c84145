"""A GDB file: facts and rules to be stored, or one query or update."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing

from keynet.client.readers.definitions import clauses, facts, statements, updates
from keynet.client.readers.definitions.notation import NotationWriter
from keynet.client.readers.lexicon import Caller, Excerpt
from keynet.errors import InputError
from keynet.graph.entry import Entry


def read_entries(text: str, source: str, call: Caller | None, *, append: bool) -> Iterator[Entry]:
    """The labels, and then the rules, which may need their types and relations."""
    parsed = statements.parse(text)
    for update in (each for each in parsed if isinstance(each, statements.GdbModify)):
        hint = "Put it in a file of its own, for `keynet modify TARGET --file FILE`."
        raise InputError("an update cannot be stored", hint, line=update.line)
    rules, lines = (
        [each for each in parsed if isinstance(each, statements.GdbClause)],
        NotationWriter(),
    )
    with ExitStack() as stack:
        known = stack.enter_context(closing(Excerpt(call))) if call else None
        stated = [each for each in parsed if isinstance(each, statements.GdbGraph)]
        subjects = facts.FactSet(stated, [rule.head for rule in rules], known)
        for rule in rules:
            clauses.write_definition(rule, lines, subjects.is_instance)
        yield from subjects.labels(source)
    if lines:
        yield lines.definitions(source, append)


def read_question(text: str) -> dict[str, str]:
    """The one query or update, as keyword arguments for `Engine.match` or `Engine.modify`."""
    parsed = statements.parse(text)
    for fact in (each for each in parsed if isinstance(each, statements.GdbGraph)):
        hint = "Give facts to `keynet add`. A query opens with `Query :-`."
        raise InputError("this is a fact, not a question", hint, line=fact.subject.line)
    match parsed:
        case [statements.GdbClause() as query]:
            return {"pattern": clauses.as_pattern(query)}
        case [statements.GdbModify() as update]:
            return updates.as_arguments(update)
    hint = "Give one query or update. `keynet define` stores several rules and queries."
    raise InputError(f"the file holds {len(parsed)} statements", hint)
