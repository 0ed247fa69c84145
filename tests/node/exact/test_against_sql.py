"""Generated questions on generated databases, each as a pattern and in SQL."""

from contextlib import closing
from random import Random
from typing import NamedTuple

import pytest
from shops import assert_same, shop

import keynet

#: Each table's columns by their kinds. A foreign key's kind is the table that it refers to.
TABLES = {
    "country": {"name": "text", "dial": "number"},
    "store": {"store_id": "number", "city": "text"},
    "staff": {"name": "text", "boss": "staff", "store_id": "store", "born": "date"},
    "customer": {"customer_id": "number", "name": "text", "code": "country", "store_id": "store"}
    | {"active": "boolean", "zip": "text", "joined": "date"},
    "film": {"film_id": "number", "title": "text", "length": "number", "rate": "number"},
    "actor": {"actor_id": "number", "name": "text"},
    "film_actor": {"film_id": "film", "actor_id": "actor"},
    "rental": {"customer_id": "customer", "staff_id": "staff", "taken": "date", "back": "date"},
    "payment": {"customer_id": "customer", "amount": "number", "tip": "number", "paid": "date"},
}
KEYS = {table: "code" if table == "country" else f"{table}_id" for table in TABLES}
LINKS = [(t, column, kind) for t in TABLES for column, kind in TABLES[t].items() if kind in TABLES]
CONSTANTS = {
    "number": ["0", "1", "2", "2.5", "5", "10", "90"],
    "text": ['"Ann"', '"Bob"', '"US"', '"9"', '"1234"', '""', '"big X"'],
    "date": ["2023-12-28T06:00Z", "2023-12-31T09:00+09:00", "2024-01-03T00:00", "2024-02-02T00:00"],
}


class Both(NamedTuple):
    """In SQL a date is its Julian day."""

    pattern: str
    sql: str


def written(pattern, sql, *parts):
    return Both(*(form.format(*texts) for form, *texts in zip((pattern, sql), *parts, strict=True)))


def alike(form, *parts):
    return written(form, form, *parts)


class Question:
    def __init__(self, rng, outer=None):
        self.rng, self.depth = rng, outer.depth + 1 if outer else 0
        self.rows, self.optional = {}, set()
        self.parts, self.joins, self.where = [], [], []
        if outer:
            self._join(rng.choice(sorted(outer.rows.items())), may_be_optional=False)
        else:
            self.parts.append(f"(?{self._row(table := rng.choice(sorted(TABLES)))} {table})")
            self.joins.append(f"{table} a0")
        for _ in range(rng.choice([0, 0, 1] if outer else [0, 1, 1, 2, 3])):
            self._join(rng.choice(sorted(self.rows.items())), may_be_optional=True)
        for _ in range(rng.choice([0, 1, 1, 2])):
            pattern, sql = self.condition()
            self.parts.append(pattern)
            self.where.append(sql)

    def _row(self, table):
        self.rows[alias := f"{'abc'[self.depth]}{len(self.rows)}"] = table
        return alias

    def _join(self, known, may_be_optional):
        """Add a row that is linked to a known one, by an edge or by comparing their columns."""
        rng, (old, table) = self.rng, known
        child, column, parent = rng.choice([each for each in LINKS if table in each[::2]])
        is_parent = child == table and (parent != table or rng.random() < 0.5)
        new = self._row(added := parent if is_parent else child)
        source, target = (old, new) if is_parent else (new, old)
        on = f"{source}.{column} = {target}.{KEYS[parent]}"
        link = f"(?{source}) -[{column}]-> (?{target})"
        if rng.random() < 0.3:
            link = f"?{source}.{column} = ?{target}.{KEYS[parent]}"
        part = f"(?{new} {added}), {link}"
        if may_be_optional and (old in self.optional or rng.random() < 0.4):
            if rng.random() < 0.4:
                every, self.rows = self.rows, {new: added}
                pattern, sql = self.condition(1)
                self.rows, part, on = every, f"{part}, {pattern}", f"{on} AND {sql}"
            self.optional.add(new)
            self.parts.append(f"optional {{ {part} }}")
            self.joins.append(f"LEFT JOIN {added} {new} ON {on}")
        else:
            self.parts.insert(len(self.parts) * (not self.optional), part)
            self.joins.append(f"{'JOIN ' * bool(self.joins)}{added} {new}")
            self.where.append(on)

    def column(self, kind):
        """A column of a row, or of one that it refers to."""
        found = []
        for alias, table in self.rows.items():
            for name, own in TABLES[table].items():
                found.append((own, f"?{alias}.{name}", f"{alias}.{name}"))
                for far, far_kind in TABLES.get(own, {}).items():
                    sql = f"(SELECT {far} FROM {own} WHERE {KEYS[own]} = {alias}.{name})"
                    found.append((far_kind, f"?{alias}.{name}.{far}", sql))
        kinds = dict.fromkeys([*TABLES, "boolean"], "number") | {"country": "text"}
        fitting = [each[1:] for each in found if kinds.get(each[0], each[0]) == kind]
        if not fitting:
            return self.constant(kind)
        pattern, sql = self.rng.choice(fitting)
        return Both(pattern, f"julianday({sql})" if kind == "date" else sql)

    def constant(self, kind):
        text = self.rng.choice(CONSTANTS[kind])
        return Both(text, f"julianday('{text}')" if kind == "date" else text.replace('"', "'"))

    def value(self, kind, depth=0):
        rng = self.rng
        if depth > 1 or rng.random() < 0.6:
            return self.column(kind)

        def of(own):
            return self.value(own, depth + 1)

        forms = [
            lambda: alike("coalesce({}, {})", self._plain(kind, depth), self.constant(kind)),
            lambda: alike("case when {} then {} end", self.condition(2), self._plain(kind, depth)),
        ]
        if kind == "number":
            forms += [
                lambda: alike(f"1 * ({{}} {rng.choice('+-*')} {{}})", of(kind), of(kind)),
                lambda: written("1 * ({} - {})", "({} - {})", of("date"), of("date")),
                lambda: written("day({})", "(0 + strftime('%d', {}))", of("date")),
                lambda: written("1 * {} / 2.0", "({} / 2.0)", of(kind)),
            ]
        elif kind == "date":
            forms.append(lambda: written("key({} + 3)", "({} + 3)", self.column(kind)))
            forms.append(lambda: written("date({})", "julianday(date({}))", of(kind)))
        return rng.choice(forms)()

    def _plain(self, kind, depth):
        """A value that is no row, since rows of two tables are never equal."""
        return written("key({})", "{}", self.value(kind, depth + 1))

    def condition(self, depth=0):
        rng, kind = self.rng, self.rng.choice(["number", "number", "text", "date"])
        left, no = self.value(kind, depth), rng.choice(["", "not "])
        operator = rng.choice(["=", "=", "!=", "<", "<=", ">", ">="])
        forms = [
            lambda: alike(f"{{}} {operator} {{}}", left, self.constant(kind)),
            lambda: alike(f"{{}} {operator} {{}}", self.constant(kind), left),
            lambda: alike(f"{{}} {operator} {{}}", left, self._plain(kind, depth)),
            lambda: alike(f"{{}} is {no}null", left),
            lambda: alike(f"{{}} {no}in ({{}}, {{}})", left, *map(self.constant, [kind] * 2)),
            lambda: alike(f"{{}} {no}between {{}} and {{}}", left, *map(self.constant, [kind] * 2)),
        ]
        if depth < 2:
            connective = rng.choice(["and", "or"])
            both = f"{no}({{}} {connective} {{}})"
            forms += [lambda: self._nested(both, depth)] * 2
        if not (depth or self.depth):
            forms += [lambda: self._subquery(left, kind, no, operator)] * 2
        return rng.choice(forms)()

    def _nested(self, form, depth):
        """It begins with a column, so that its parenthesis cannot be a vertex's."""
        first = alike("{} is not null", self.column("number"))
        first = (
            first
            if first.pattern[0] == "?"
            else written("?{} is null", "{}.rowid is null", [min(self.rows)] * 2)
        )
        if self.rng.random() < 0.7 and (other := self.condition(depth + 1)).pattern[0] == "?":
            first = other
        return alike(form, first, self.condition(depth + 1))

    def _subquery(self, left, kind, no, operator):
        inner = Question(self.rng, self)
        body, value = inner.body(), inner._plain(kind, 1)
        return self.rng.choice(
            [
                written(f"{no}exists {{{{ {{}} }}}}", f"{no}EXISTS (SELECT 1 {{}})", body),
                written("count {{ {} }} > 1", "(SELECT count(*) {}) > 1", body),
                written(
                    f"{{}} {no}in {{{{ {{}} return {{}} }}}}",
                    f"{{0}} {no}IN (SELECT {{2}} {{1}})",
                    left,
                    body,
                    value,
                ),
                written(
                    f"{{}} {operator} {{{{ {{}} return max({{}}) }}}}",
                    f"{{0}} {operator} (SELECT max({{2}}) {{1}})",
                    left,
                    body,
                    value,
                ),
            ]
        )

    def body(self):
        where = " AND ".join(self.where) or "1"
        return Both(", ".join(self.parts), f"FROM {' '.join(self.joins)} WHERE {where}")

    def _shown(self, value, kind):
        return written("julianday({})", "{}", value) if kind == "date" else value

    def aggregate(self):
        rng = self.rng
        name = rng.choice(["count", "count", "sum", "avg", "min", "max"])
        kind = "number" if name in ("sum", "avg") else rng.choice(sorted(CONSTANTS))
        if name == "count" and rng.random() < 0.6:
            alias = rng.choice(sorted(self.rows))
            distinct = rng.choice(["", "distinct "])
            row = Both(f"count({distinct}?{alias})", f"count({distinct}{alias}.rowid)")
            return rng.choice([row, row, alike("count(*)")])
        distinct = "distinct " * (name in ("count", "sum") and rng.random() < 0.3)
        call = alike(f"{name}({distinct}{{}})", self.value(kind, 1))
        return self._shown(call, "number" if name == "count" else kind)

    def whole(self):
        rng, is_grouped = self.rng, self.rng.random() < 0.5
        kinds = rng.choices(sorted(CONSTANTS), k=rng.randint(1 - is_grouped, 2))
        columns = [self._shown(self.value(kind, 1), kind) for kind in kinds]
        columns += [self.aggregate() for _ in range(rng.randint(1, 3) * is_grouped)]
        quantifier = "" if is_grouped else rng.choice(["all", "distinct"])
        listed = ", ".join(f"{each.pattern} as c{at}" for at, each in enumerate(columns))
        pattern, sql = self.body()
        pattern += f" return {quantifier} {listed}"
        sql = f"SELECT {quantifier} {', '.join(each.sql for each in columns)} {sql}"
        if is_grouped and any("?" in each.pattern for each in columns[: len(kinds)]):
            sql += f" GROUP BY {', '.join(str(at + 1) for at in range(len(kinds)))}"
            if rng.random() < 0.3:
                pattern, sql = f"{pattern} having count(*) > 1", f"{sql} HAVING count(*) > 1"
        is_exact = not any("sum" in each.sql or "avg" in each.sql for each in columns)
        if is_exact and rng.random() < 0.4:
            ways = ["", " desc", " nulls last", " desc nulls first"]
            keys = ", ".join(f"{at + 1}{rng.choice(ways)}" for at in range(len(columns)))
            ending = f" ORDER BY {keys} LIMIT {rng.randint(1, 9)} OFFSET {rng.randint(0, 2)}"
            pattern, sql = pattern + ending, sql + ending
        return Both(pattern, sql)


@pytest.mark.parametrize("seed", range(4))
def test_generated_questions_get_the_rows_that_sql_gives(tmp_path, seed, monkeypatch):
    if seed % 2:  # plan as for large tables
        monkeypatch.setattr("keynet.patterns.sql.join_order._MIN_ROWS_TO_CUT", 0)
    rng, answered = Random(seed), 0
    with closing(shop(tmp_path / "shop.db", rng)) as db, keynet.init(tmp_path / "e") as engine:
        engine.import_db(tmp_path / "shop.db")
        for _ in range(100):
            pattern, sql = Question(rng).whole()
            answered += assert_same(engine, pattern, db, sql)[1] > 1
    assert answered > 30
