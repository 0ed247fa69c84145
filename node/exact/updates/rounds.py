"""Updates by pattern. Each round finds all the matches, and then acts on them.

Rounds change graphs in memory and the edge index on trial, so the log gets only the outcome.
"""

from __future__ import annotations

import time
from contextlib import closing

from keynet.errors import InputError
from keynet.limits import MAX_UPDATE_MATCHES, MAX_UPDATE_ROUNDS
from keynet.node.exact.edges.files import repairing
from keynet.node.exact.session import Session, TimeLimitReached, find_graph
from keynet.node.exact.updates.actions import UpdateExecutor
from keynet.node.exact.updates.edits import GraphEdit
from keynet.node.registration.labels import Registration
from keynet.node.store.repository import Repository
from keynet.operations.options import ModifyOptions
from keynet.operations.records import Modified
from keynet.patterns.binder import queries
from keynet.patterns.binder.actions import ActionBinder

_UNCHANGED = "Nothing was changed."


def modify(
    repository: Repository, registration: Registration, pattern: str, options: ModifyOptions
) -> tuple[list[GraphEdit], Modified]:
    """The graphs that end up changed, and a report."""
    return repairing(
        repository.directory, lambda: _modify(repository, registration, pattern, options)
    )


def _modify(
    repository: Repository, registration: Registration, pattern: str, options: ModifyOptions
) -> tuple[list[GraphEdit], Modified]:
    graph, each = options["graph"], options["each"]
    with closing(Session(repository)) as session:
        with session.index.writing():
            session.sync_scope(graph, each)
            if not (graph or each):  # the graphs apart say which of them has a vertex
                session.index.catch_up(True)
                session.index.sync_graphs(repository.graphs.all(), True)
        deadline = time.monotonic() + options["timeout"]
        try:
            with session.index.writing(keep=False), session.until(deadline):
                edits, rounds, matches = _rounds(session, registration, pattern, options, deadline)
        except TimeLimitReached:
            message = f"the update did not end within the time limit of {options['timeout']:g} s"
            raise InputError(message, f"{_UNCHANGED} Narrow it, or allow more time.") from None
    nets = {edit: net for edit in edits if any(map(any, net := edit.net_changes()))}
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
) -> tuple[list[GraphEdit], int, int]:
    graph = find_graph(session.repository, options["graph"]) if options["graph"] else None
    planner = session.new_planner(graph, options["each"])
    parsed = queries.parse_query(pattern, planner.rules)
    bound = list(parsed.returned or parsed.mentioned) + ["label"] * options["each"]
    reader = ActionBinder(planner.scope, registration.number, bound)
    add, replace = reader.bind(options["add"], False), reader.bind(options["replace"], False)
    remove = reader.bind(options["remove"], True)
    actor = UpdateExecutor(
        session, registration, options["graph"], planner.scope.per_graph, repr((add, replace))
    )
    total = acted_on = 0
    for rounds in range(1, MAX_UPDATE_ROUNDS + 1):
        plan = planner.compile(parsed, options["bind"] or {})
        if missing := [name for name in bound if name not in plan.columns]:
            actor.check_not_needed(missing, (add, replace, remove))
        sql, _ = plan.limited(MAX_UPDATE_MATCHES - total + 1)
        rows = session.db.execute(sql, plan.parameters).fetchall()
        if (total := total + len(rows)) > MAX_UPDATE_MATCHES:
            message = f"the update acts on more than the limit of {MAX_UPDATE_MATCHES:,} matches"
            raise InputError(message, f"{_UNCHANGED} Narrow its pattern.")
        matches = [dict(zip(plan.columns, row, strict=True)) for row in rows if None not in row]
        acted_on += len(matches)
        for step in (
            actor.removing(remove, matches),
            actor.replacing(replace, matches),
            actor.adding(add, matches),
        ):
            for _ in step:
                if time.monotonic() > deadline:
                    raise TimeLimitReached
        if not (actor.flush() and options["repeat"]):
            return list(actor.edits.values()), rounds, acted_on
        if time.monotonic() > deadline:
            raise TimeLimitReached
        session.forget()
        planner = session.new_planner(graph, options["each"])
    raise InputError(
        f"the update does not end: it still changes something after {MAX_UPDATE_ROUNDS:,} rounds",
        f"{_UNCHANGED} Bound it with a comparison.",
    )
