"""Choosing a routine, as in section 6 of the paper: advice first, and then the estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from keynet.errors import InputError
from keynet.node.routes import methods
from keynet.node.routes.hierarchy import hierarchical
from keynet.node.routes.plans import FactValue, RoutePlan, RouteQuery
from keynet.node.routes.routines import (
    BUILT_IN,
    FACTS,
    compile_condition,
    routines_by_name,
    unknown_name,
)
from keynet.ontology.names import fold
from keynet.patterns.syntax import Advice, Routine

_METHODS: dict[str, Callable[..., RoutePlan]] = {
    "breadth-first": methods.breadth_first,
    "best-first": methods.best_first,
    "hierarchical": hierarchical,
}


class RoutineSelector:
    """Chooses the routine for one route, and says why in `explanation`. Keys are folded names."""

    def __init__(self, query: RouteQuery, definitions: Sequence[Routine | Advice]) -> None:
        self._query, self._definitions = query, definitions
        self._routines = routines_by_name(definitions)
        self._candidates: dict[str, RoutePlan] = {}
        self._facts: dict[str, FactValue] = {}
        self.explanation: list[str] = []

    def named(self, name: str) -> tuple[str, RoutePlan]:
        """The proper name and the plan of the routine that the user names. Advice is ignored."""
        if (routine := self._routines.get(fold(name))) is None:
            raise unknown_name("routine", name, [each.name for each in self._routines.values()])
        plan = self._plan(routine)
        self.explanation += [
            _estimate_text(routine, plan),
            f"Chose {routine.name}, as it was named.",
        ]
        return routine.name, plan

    def cheapest(self, approximate: bool) -> tuple[str, RoutePlan]:
        """The name and the plan of the routine with the lowest estimate that advice allows."""
        for key, routine in self._routines.items():
            try:
                self._candidates[key] = self._plan(routine)
            except InputError as error:
                self._drop(key, error.message.partition("\n")[0])
                continue
            if not (approximate or self._candidates[key].is_exact):
                self._drop(key, "it is approximate, and that was not allowed")
        for advice, (key,) in self._advice("wont-work", [*self._definitions, *BUILT_IN]):
            if key in self._candidates and (reason := self._reason(advice)):
                self._drop(key, reason)
        self._drop_beaten(self._definitions)
        self._drop_beaten(BUILT_IN)
        if not self._candidates:
            raise InputError(
                "\n  ".join(["no routine is left for this route", *self.explanation]),
                "Name one with --algorithm, or undefine some of that advice.",
            )
        self.explanation += [
            _estimate_text(self._routines[k], plan) for k, plan in self._candidates.items()
        ]
        key = min(self._candidates, key=lambda key: self._candidates[key].steps)
        why = "has the lowest estimate" if len(self._candidates) > 1 else "alone is left"
        self.explanation.append(f"Chose {self._routines[key].name}, as it {why}.")
        return self._routines[key].name, self._candidates[key]

    def _plan(self, routine: Routine) -> RoutePlan:
        method = _METHODS.get(routine.method) or partial(methods.plugin_method, routine.method)
        return method(self._query, **routine.settings)

    def _drop(self, key: str, reason: str) -> None:
        self._candidates.pop(key, None)
        self.explanation.append(f"Dropped {self._routines[key].name}: {reason}.")

    def _advice(
        self, kind: str, definitions: Sequence[Routine | Advice]
    ) -> list[tuple[Advice, list[str]]]:
        """The advice of one kind whose routines are all still left, with their keys."""
        given = (each for each in definitions if isinstance(each, Advice) and each.kind == kind)
        keyed = ((advice, list(map(fold, advice.routines))) for advice in given)
        return [
            (advice, keys) for advice, keys in keyed if all(key in self._candidates for key in keys)
        ]

    def _drop_beaten(self, definitions: Sequence[Routine | Advice]) -> None:
        """Drop the losers of `beats` advice. Advice on a cycle is ignored, so one always stays."""
        wins = {
            (winner, loser): reason
            for advice, (winner, loser) in self._advice("beats", definitions)
            if (reason := self._reason(advice))
        }
        for (winner, loser), reason in wins.items():
            if _reaches(loser, winner, list(wins)):
                self.explanation.append(f"Set aside, as part of a cycle: {reason}.")
            elif loser in self._candidates:
                self._drop(loser, reason)

    def _reason(self, advice: Advice) -> str | None:
        """The advice with the facts that make it hold, or None if it does not."""
        if not advice.condition:
            return advice.name
        used = compile_condition(advice.condition, FACTS).used
        self._facts |= {name: self._query.fact(name) for name in used if name not in self._facts}
        facts = _supporting_facts(advice.condition, *(self._facts[name] for name in used))
        return facts and f"{advice.name} :- {' '.join(advice.condition.split())} ({facts})"


@lru_cache(maxsize=1_024, typed=True)
def _supporting_facts(text: str, *values: FactValue) -> str | None:
    """The facts in words if the condition holds for these values, or else None."""
    test = compile_condition(text, FACTS)
    facts = dict(zip(test.used, values, strict=True))
    if not test.holds(facts):
        return None
    return ", ".join(f"?{name} is {_fact_text(value)}" for name, value in facts.items())


def _fact_text(fact: FactValue) -> str:
    if isinstance(fact, float):
        return f"{fact:g}"
    return str(fact).lower() if isinstance(fact, bool | None) else str(fact)


def _reaches(start: str, end: str, wins: list[tuple[str, str]]) -> bool:
    reached = [start]
    for each in reached:
        reached += [loser for winner, loser in wins if winner == each and loser not in reached]
    return end in reached


def _estimate_text(routine: Routine, plan: RoutePlan) -> str:
    return f"Estimated {routine.name} ({plan.description}): {plan.steps:,.0f} steps."
