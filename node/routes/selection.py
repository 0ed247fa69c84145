"""Choosing a routine, as in section 6 of the paper: advice first, and then the estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from keynet.errors import InputError
from keynet.node.routes import methods
from keynet.node.routes.hierarchy import hierarchical
from keynet.node.routes.plans import Plan, Question
from keynet.node.routes.routines import BUILT_IN, FACTS, condition, routines_among, unknown
from keynet.ontology.names import fold
from keynet.patterns.syntax import Advice, Routine

_METHODS: dict[str, Callable[..., Plan]] = {
    "breadth-first": methods.breadth_first,
    "best-first": methods.best_first,
    "hierarchical": hierarchical,
}


class Selection:
    """One choice. Routines go by their folded names here."""

    def __init__(self, question: Question, definitions: Sequence[Routine | Advice]) -> None:
        self._question, self._definitions = question, definitions
        self._routines = routines_among(definitions)
        self._left: dict[str, Plan] = {}
        self._facts: dict[str, Any] = {}
        self.explanation: list[str] = []

    def named(self, name: str) -> tuple[str, Plan]:
        """A routine that the user names runs whatever the advice says."""
        if (routine := self._routines.get(fold(name))) is None:
            raise unknown("routine", name, [each.name for each in self._routines.values()])
        plan = self._plan(routine)
        self.explanation += [_estimate(routine, plan), f"Chose {routine.name}, as it was named."]
        return routine.name, plan

    def cheapest(self, approximate: bool) -> tuple[str, Plan]:
        for key, routine in self._routines.items():
            try:
                self._left[key] = self._plan(routine)
            except InputError as error:
                self._drop(key, error.message.partition("\n")[0])
                continue
            if not (approximate or self._left[key].is_exact):
                self._drop(key, "it is approximate, and that was not allowed")
        for advice, (key,) in self._advice("wont-work", [*self._definitions, *BUILT_IN]):
            if key in self._left and (reason := self._reason(advice)):
                self._drop(key, reason)
        self._drop_beaten(self._definitions)
        self._drop_beaten(BUILT_IN)
        if not self._left:
            raise InputError(
                "\n  ".join(["no routine is left for this route", *self.explanation]),
                "Name one with --algorithm, or undefine some of that advice.",
            )
        self.explanation += [_estimate(self._routines[k], plan) for k, plan in self._left.items()]
        key = min(self._left, key=lambda key: self._left[key].steps)
        why = "has the lowest estimate" if len(self._left) > 1 else "alone is left"
        self.explanation.append(f"Chose {self._routines[key].name}, as it {why}.")
        return self._routines[key].name, self._left[key]

    def _plan(self, routine: Routine) -> Plan:
        method = _METHODS.get(routine.method) or partial(methods.by_package, routine.method)
        return method(self._question, **routine.settings)

    def _drop(self, key: str, reason: str) -> None:
        self._left.pop(key, None)
        self.explanation.append(f"Dropped {self._routines[key].name}: {reason}.")

    def _advice(
        self, kind: str, definitions: Sequence[Routine | Advice]
    ) -> list[tuple[Advice, list[str]]]:
        """The advice of one kind whose routines are all still left, with their keys."""
        given = (each for each in definitions if isinstance(each, Advice) and each.kind == kind)
        keyed = ((advice, list(map(fold, advice.routines))) for advice in given)
        return [(advice, keys) for advice, keys in keyed if all(key in self._left for key in keys)]

    def _drop_beaten(self, definitions: Sequence[Routine | Advice]) -> None:
        """Advice that lies on a cycle is set aside, so some routine is always unbeaten."""
        wins = {
            (winner, loser): reason
            for advice, (winner, loser) in self._advice("beats", definitions)
            if (reason := self._reason(advice))
        }
        for (winner, loser), reason in wins.items():
            if _leads(loser, winner, list(wins)):
                self.explanation.append(f"Set aside, as part of a cycle: {reason}.")
            elif loser in self._left:
                self._drop(loser, reason)

    def _reason(self, advice: Advice) -> str | None:
        """The advice with the facts that make it hold, or None if it does not."""
        if not advice.condition:
            return advice.name
        used = condition(advice.condition, FACTS).used
        self._facts |= {name: self._question.fact(name) for name in used if name not in self._facts}
        facts = _verdict(advice.condition, *(self._facts[name] for name in used))
        return facts and f"{advice.name} :- {' '.join(advice.condition.split())} ({facts})"


@lru_cache(maxsize=1_024, typed=True)
def _verdict(text: str, *values: Any) -> str | None:
    test = condition(text, FACTS)
    facts = dict(zip(test.used, values, strict=True))
    if not test.holds(facts):
        return None
    return ", ".join(f"?{name} is {_shown(value)}" for name, value in facts.items())


def _shown(fact: Any) -> str:
    if isinstance(fact, float):
        return f"{fact:g}"
    return str(fact).lower() if isinstance(fact, bool | None) else str(fact)


def _leads(start: str, end: str, wins: list[tuple[str, str]]) -> bool:
    reached = [start]
    for each in reached:
        reached += [loser for winner, loser in wins if winner == each and loser not in reached]
    return end in reached


def _estimate(routine: Routine, plan: Plan) -> str:
    return f"Estimated {routine.name} ({plan.how}): {plan.steps:,.0f} steps."
