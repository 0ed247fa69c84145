"""From the parse trees of `return`, `group by`, `having`, `order by` and `limit` to a `Pattern`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from keynet.graph.notation import span_of
from keynet.patterns.parser.chains import ChainParser
from keynet.patterns.parser.formulas import FormulaScope, formula, word_of
from keynet.patterns.parser.parse_tree import children, extent, optional_token, subtrees, tokens
from keynet.patterns.syntax import LET, Apply, Expression, Pattern, SortKey, Variable, Word

if TYPE_CHECKING:
    from lark import ParseTree, Token

_MOST_ROWS = 2**62
#: The place of each clause. A limit and an offset may come in either order.
_PLACES = {"returning": 1, "grouping": 2, "having": 3, "ordering": 4, "limiting": 5, "skipping": 5}


class QueryScope(FormulaScope, Protocol):
    chains: ChainParser
    #: The hidden variables of a subquery's columns, by the names that it gives them.
    aliases: dict[str, str]


class OutputParser:
    """Adds to a pattern what follows its body. It is a subquery if it has any `depth`."""

    def __init__(self, scope: QueryScope, pattern: Pattern, depth: int) -> None:
        self._scope, self._chains, self._pattern, self._depth = scope, scope.chains, pattern, depth
        #: The variable of each formula by its text.
        self._variables: dict[str, Variable] = {}
        self._is_past_return = False

    def add_all(self, modifiers: list[ParseTree]) -> None:
        for at, modifier in enumerate(modifiers):
            name = modifier.data
            if any(
                each.data == name or _PLACES[each.data] > _PLACES[name] for each in modifiers[:at]
            ):
                hint = "The order is: return, group by, having, order by, limit, offset."
                raise self._chains.error(extent(modifier), "this clause is out of place", hint)
            self._add(modifier)

    def _add(self, modifier: ParseTree) -> None:
        pattern, parts = self._pattern, subtrees(modifier)
        self._is_past_return = modifier.data != "returning"
        if modifier.data == "returning":
            if quantifier := optional_token(modifier, "DISTINCT", "ALL"):
                pattern.rows = pattern.rows._replace(distinct=quantifier.type == "DISTINCT")
            for column in parts:
                self._add_column(column)
        elif modifier.data == "grouping":
            pattern.groups = list(map(self._key, parts))
            pattern.rows = pattern.rows._replace(distinct=bool(pattern.rows.distinct))
        elif modifier.data == "having":
            pattern.body.filters += [self._with_columns(each) for each in parts]
        elif modifier.data == "ordering":
            pattern.order = list(map(self._sort_key, parts))
        else:
            self._add_bound(modifier)

    def _with_columns(self, tree: ParseTree | Token) -> Expression:
        """A formula in which, as in SQL, a bare word may be the name of a column."""
        columns = self._pattern.returned

        def rewritten(each: Expression) -> Expression:
            if isinstance(each, Apply):
                return each._replace(arguments=tuple(map(rewritten, each.arguments)))
            is_name = isinstance(each, Word) and not each.quoted and each.text in columns
            return columns[str(each[0])] if is_name else each

        return rewritten(formula(tree, self._scope, self._depth))

    def _add_bound(self, modifier: ParseTree) -> None:
        pattern, (number,) = self._pattern, tokens(modifier, "NUMBER")
        if not number.isdigit():
            raise self._chains.error(span_of(number), "a limit or an offset is a whole number")
        rows = min(int(number), _MOST_ROWS)
        if modifier.data == "skipping":
            pattern.rows = pattern.rows._replace(offset=rows)
            return
        if (ties := optional_token(modifier, "TIES")) and not pattern.order:
            raise self._chains.error(span_of(ties), "ties need an order", "Add `order by`.")
        pattern.rows = pattern.rows._replace(limit=rows, with_ties=bool(ties))

    def _add_column(self, column: ParseTree) -> None:
        """Add `?path`, `?name = formula`, `formula as name`, or a formula named by its text."""
        (tree,) = subtrees(column)
        if alias := optional_token(column, "COLUMN_NAME", "NAME", "PATH", "QUOTED"):
            is_assigned = alias.type == "COLUMN_NAME"
            name = alias[1:].rstrip("=").strip() if is_assigned else word_of(alias).text.lstrip("?")
            variable = self._named(Variable(name, span_of(alias)), tree, is_assigned=is_assigned)
        else:
            variable, name = self._variable_of(tree), self._text_of(tree)
            name = name[1:] if _lone_token(tree, "PATH") else name
        if self._pattern.returned.setdefault(name, variable).name != variable.name:
            raise self._chains.error(variable.span, f"two columns are called {name}", "Rename one.")

    def _named(self, name: Variable, value: ParseTree, *, is_assigned: bool) -> Variable:
        """The variable of a column that has a name. If `as` gives a name that a variable has, or a
        subquery gives any, the column keeps a variable of its own."""
        if self._depth or (name.name in self._chains.mentioned and not is_assigned):
            variable = self._variable_of(value)
            self._scope.aliases[name.name] = variable.name
            return variable
        self._chains.mention(name.name)
        self._let(name, value)
        return name

    def _let(self, variable: Variable, value: ParseTree | Token) -> None:
        computed = (
            self._with_columns(value)
            if self._is_past_return
            else formula(value, self._scope, self._depth)
        )
        self._pattern.body.filters.append(Apply(LET, (variable, computed), variable.span))
        self._variables.setdefault(self._text_of(value), variable)

    def _text_of(self, node: ParseTree | Token) -> str:
        return " ".join(self._chains.text[slice(*extent(node))].split())

    def _variable_of(self, node: ParseTree | Token) -> Variable:
        """The variable that has a formula's value. Formulas that are spelled alike share one."""
        if path := _lone_token(node, "PATH"):
            return self._scope.path(path, is_required=False)
        if (text := self._text_of(node)) not in self._variables:
            self._let(Variable(self._chains.hidden_variable(), extent(node)), node)
        return self._variables[text]._replace(span=extent(node))

    def _key(self, tree: ParseTree) -> Variable:
        """What is grouped or ordered by: a formula, or a column's name or position."""
        columns, span = self._pattern.returned, extent(tree)
        if number := _lone_token(tree, "NUMBER"):
            if not (number.isdigit() and 1 <= int(number) <= len(columns)):
                raise self._chains.error(span, f"there is no column {number}", "Count from 1.")
            return list(columns.values())[int(number) - 1]
        if name := _lone_token(tree, "NAME", "QUOTED"):
            if (column := word_of(name).text) not in columns:
                hint = "A variable begins with ?."
                raise self._chains.error(span, f"no column is called {column}", hint)
            return columns[column]
        return self._variable_of(tree)

    def _sort_key(self, key: ParseTree) -> SortKey:
        descending = (optional_token(key, "DIRECTION") or "").lower().startswith("desc")
        nulls = optional_token(key, "NULLS")
        nulls_first = nulls.lower().endswith("first") if nulls else not descending
        return SortKey(self._key(subtrees(key)[0]), descending, nulls_first)


def _lone_token(node: ParseTree | Token, *terminals: str) -> Token | None:
    """The token that is the whole formula, if it is one of these terminals."""
    if not isinstance(node, str) and node.data == "test" and len(children(node)) == 1:
        node = children(node)[0]
    return node if isinstance(node, str) and node.type in terminals else None
