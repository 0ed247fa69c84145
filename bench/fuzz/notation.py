"""Text into `engine.search`, which must answer it or raise an InputError."""

from contextlib import contextmanager

# These two would otherwise be imported on first use, too late to be instrumented.
import lark  # noqa: F401

import keynet.client.opening  # noqa: F401
from bench.fuzz import world
from keynet.errors import InputError

QUERIES = [
    "(Optimization) -[uses]-> (Technique: cs:dp), (C*) <-[output]- ()",
    '(?p Process) -[published]-> (Year: 1990..1999), (?p) -["involves"]-> (Name: "PO*")',
    "(?a) -[input]-> (?a), (?a) -[uses]-> (?b DP) <-[involves]- (?a), (memoization)",
    "(Name: 2020-02-29), (Name: 2019-03..2020-01), (..1999-12-31T23:59:59+01:00), (Year: 1994)",
    '(Name: -2.5e3..), (Name: "s?ra\\"\\\\*"), (Name: a(b)c), (Year: >= 3), (translation)',
    "(0001-01-01T00:00+23:59..9999-12-31), (Name: *a*a[?), (1e308), (Name: Straße)",
]


def seeds():
    return [bytes([flags]) + query.encode() for query in QUERIES for flags in (0, 3)]


def search(engine, text, **options):
    try:
        engine.search(text, **options)
    except InputError as error:
        str(error)


@contextmanager
def target(scratch):
    def test(data):
        flags = int.from_bytes(data[:1])
        text = data[1:].decode(errors="surrogateescape" if flags & 4 else "ignore")
        search(engine, text, exact=bool(flags & 1), explain=bool(flags & 2))

    with world.create(scratch / "data") as engine:
        yield test
