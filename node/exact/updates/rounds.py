"""Updates by pattern. Each round finds all the matches, and then acts on them.

Rounds change graphs in memory and the edge index on trial, so the log gets only the outcome.
"""

from __future__ import annotations

import time
from contextlib import closing

from keynet.errors import InputError
from keynet.limits import MAX_UPDATE_MATCHES, MAX_UPDATE_ROUNDS
from keynet.node.exact.session import Session, TimeLimitReached, find_graph
from keynet.node.exact.updates.actions import Actor
from keynet.node.exact.updates.edits import Edit
from keynet.node.registration.labels import Registration
from keynet.node.store.repository import Repository
from keynet.operations.options import ModifyOptions
from keynet.operations.records import Modified
from keynet.patterns.binder import question
from keynet.patterns.updates import ActionReader

_UNCHANGED = "Nothing was changed."


def modify(
    repository: Repository, registration: Registration, pattern: str, options: ModifyOptions
) -> tuple[list[Edit], Modified]:
    """The graphs that end up changed, and a report."""
    graph, each = options["graph"], options["each"]
    with closing(Session(repository)) as session:
        with session.index.writing():
            session.hold(graph, each)
            if not (graph or each):  # the graphs apart say which of them has a vertex
                session.index.catch_up(True)
                session.index.hold_graphs(repository.graphs.all(), True)
        deadline = time.monotonic() + options["timeout"]
        try:
            with session.index.writing(keep=False), session.until(deadline):
                edits, rounds, matches = _rounds(session, registration, pattern, options, deadline)
        except TimeLimitReached:
            message = f"the update did not end within the time limit of {options['timeout']:g} s"
            raise InputError(message, f"{_UNCHANGED} Narrow it, or allow more time.") from None
    nets = {edit: net for edit in edits if any(map(any, net := edit.net()))}
    return list(nets), Modified(
        matches=matches,
        rounds=rounds,
        graphs=len(nets),
        edges_added=sum(len(added.edges) for added, _ in nets.values()),
        edges_removed=sum(len(removed.edges) for _, removed in nets.values()),
    )


def _rounds(
    session: Session,
    registration: Registration,
    pattern: str,
    options: ModifyOptions,
    deadline: float,
) -> tuple[list[Edit], int, int]:
    graph = find_graph(session.repository, options["graph"]) if options["graph"] else None
    planner = session.planner(graph, options["each"])
    parsed = question.read(pattern, planner.rules)
    bound = list(parsed.returned or parsed.mentioned) + ["label"] * options["each"]
    reader = ActionReader(planner.scope, registration.number, bound)
    add, replace = reader.read(options["add"], False), reader.read(options["replace"], False)
    remove = reader.read(options["remove"], True)
    actor = Actor(
        session, registration, options["graph"], planner.scope.apart, repr((add, replace))
    )
    total = 0
    for rounds in range(1, MAX_UPDATE_ROUNDS + 1):
        plan = planner.plan(parsed, options["bind"] or {})
        if missing := [name for name in bound if name not in plan.columns]:
            actor.check_unused(missing, (add, replace, remove))
        most = min(MAX_UPDATE_MATCHES - total + 1, 2**62 if plan.limit is None else plan.limit)
        rows = session.db.execute(f"{plan.sql} LIMIT {most}", plan.parameters).fetchall()
        if (total := total + len(rows)) > MAX_UPDATE_MATCHES:
            message = f"the update acts on more than the limit of {MAX_UPDATE_MATCHES:,} matches"
            raise InputError(message, f"{_UNCHANGED} Narrow its pattern.")
        matches = [dict(zip(plan.columns, row, strict=True)) for row in rows]
        for step in (
            actor.removing(remove, matches),
            actor.replacing(replace, matches),
            actor.adding(add, matches),
        ):
            for _ in step:
                if time.monotonic() > deadline:
                    raise TimeLimitReached
        if not (actor.settle() and options["repeat"]):
            return list(actor.edits.values()), rounds, total
        if time.monotonic() > deadline:
            raise TimeLimitReached
        session.forget()
        planner = session.planner(graph, options["each"])
    raise InputError(
        f"the update does not end: it still changes something after {MAX_UPDATE_ROUNDS:,} rounds",
        f"{_UNCHANGED} Bound it with a comparison.",
    )
