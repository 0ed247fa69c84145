"""Compiling a pattern to SQL, with a cache of compiled queries that lasts until the next write."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from keynet.errors import InputError
from keynet.graph.values import DATE, to_value
from keynet.node.exact.edges.scope import Scope
from keynet.node.exact.fixpoint import FixpointEvaluator
from keynet.patterns.binder import queries
from keynet.patterns.binder.names import NameResolver
from keynet.patterns.binder.rules import RuleSet
from keynet.patterns.parser.near_misses import add_hint
from keynet.patterns.sql.expressions import SqlParameters, with_values_listed
from keynet.patterns.sql.functions import SqlFunctions
from keynet.patterns.sql.select import SelectWriter
from keynet.patterns.syntax import Pattern, RowChoice
from keynet.patterns.terms import QueryParameter, TermSet

_MAX_CACHED_QUERIES = 256
#: An argument that stands for more terms than this is written into the SQL, and not a parameter.
_MAX_PARAMETERS_PER_ARGUMENT = 8


class CompiledQuery(NamedTuple):
    #: A SELECT with no LIMIT. The temporary tables that it reads are already filled.
    sql: str
    parameters: SqlParameters
    columns: list[str]
    rows: RowChoice
    notices: list[str]
    #: Notices that are shown only if nothing matches.
    no_match_notices: list[str]
    #: As in `SelectSql`, if the user should be told of rows that were merged.
    unmerged: str | None

    def limited(self, most: int | None) -> tuple[str, int]:
        """The SELECT of the rows that the pattern asks for, but at most so many; and that bound."""
        own = None if self.rows.with_ties else self.rows.limit
        limit = min(each for each in (most, own, 2**62) if each is not None)
        return f"{self.sql} LIMIT {limit} OFFSET {self.rows.offset}", limit


class Planner:
    """Compiles patterns for one scope, in one state of the data."""

    def __init__(self, scope: Scope, rules: RuleSet, functions: SqlFunctions) -> None:
        self.scope, self.rules, self._functions = scope, rules, functions
        self.evaluator = FixpointEvaluator(scope, rules, functions)
        self._cache: dict[Hashable, CompiledQuery] = {}

    def compile(self, pattern: str | Pattern, arguments: Mapping[str, object]) -> CompiledQuery:
        """Compile a pattern, given the caller's text or number for some of its variables.

        Arguments become SQL parameters, so calls that differ only in them share a compiled query.
        """
        text = pattern if isinstance(pattern, str) else repr(pattern)
        if not arguments:
            return self._cache.get(text) or self._remember(text, self._compile(pattern, {})[0])
        names, parameters = NameResolver(self.scope), SqlParameters()
        resolved: dict[str, TermSet] = {}
        signature = []  # all that the SQL depends on: the arguments without their parameters' terms
        for position, (variable, value) in enumerate(arguments.items()):
            resolved[variable] = shape = allowed = self._resolve_argument(names, value)
            if len(allowed.terms) <= _MAX_PARAMETERS_PER_ARGUMENT:
                terms = {
                    f"a{position}_{number}": term
                    for number, term in enumerate(allowed.terms)
                    if not isinstance(term, QueryParameter)
                }
                placeholders = tuple(map(QueryParameter, terms, terms.values()))
                resolved[variable] = TermSet(placeholders, allowed.conditions)
                shape = TermSet(tuple(terms), allowed.conditions)
                parameters |= terms
            plain = (each for each in allowed.terms if not isinstance(each, QueryParameter))
            signature.append((variable, shape, *map(self.scope.comparer.kind_of, plain)))
        key = text, *signature
        if not (query := self._cache.get(key)):
            pushdowns = self.evaluator.pushdowns
            query, is_reusable = self._compile(pattern, resolved)
            # After a pushdown, a table may hold only the rows for these very arguments.
            if is_reusable and self.evaluator.pushdowns == pushdowns:
                self._remember(key, query)
        return CompiledQuery(
            query.sql,
            query.parameters | parameters,
            query.columns,
            query.rows,
            names.notices + query.notices,
            names.no_match_notices + query.no_match_notices,
            query.unmerged,
        )

    def _resolve_argument(self, names: NameResolver, value: object) -> TermSet:
        """The terms that an argument matches. A date stays a range, which comparisons need."""
        allowed = names.in_argument(value)
        if isinstance(value, str) and to_value(value)[0] == DATE:
            return allowed
        return with_values_listed(allowed, self.scope.stored_values)

    def _remember(self, key: Hashable, query: CompiledQuery) -> CompiledQuery:
        if len(self._cache) >= _MAX_CACHED_QUERIES:
            self._cache.clear()
        self._cache[key] = query
        return query

    def _compile(
        self, pattern: str | Pattern, arguments: Mapping[str, TermSet]
    ) -> tuple[CompiledQuery, bool]:
        """The query, and whether its binding serves for other arguments of the same kinds."""
        try:
            parsed = (
                queries.parse_query(pattern, self.rules) if isinstance(pattern, str) else pattern
            )
            bound = queries.bind_query(parsed, arguments, self.scope, self.rules)
        except InputError as error:
            add_hint(error, pattern if isinstance(pattern, str) else "")
            raise
        writer = SelectWriter(self.scope)
        sql, unmerged = writer.select(self.evaluator.prepare(bound.clause))
        self._functions.install(writer.functions)
        query = CompiledQuery(
            sql,
            writer.parameters,
            bound.columns,
            parsed.rows,
            list(dict.fromkeys(bound.notices + self.rules.notices_for(bound.clause))),
            bound.no_match_notices,
            unmerged if bound.may_merge_rows else None,
        )
        return query, bound.is_reusable
