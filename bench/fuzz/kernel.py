"""The compiled modules' inputs. They may be refused, but no memory may be misused."""

import struct
from contextlib import contextmanager, suppress
from random import Random

from bench.fuzz.choices import Choices, noise
from keynet.errors import InputError
from keynet.fragments.kernel import Fragmenter, Probes, bind_query
from keynet.fragments.lineages import SUBSTITUTE
from keynet.graph.kernel import draft_parts
from keynet.graph.packed import VALUE_FLAG, pack
from keynet.graph.values import VALUE_KIND
from keynet.node.index.kernel import (
    DamagedSegment,
    LocalSearch,
    ScoreAccumulator,
    Segment,
    SegmentBuilder,
    Shard,
    TopKScan,
    run_searches,
    split_batch,
)
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.text.kernel import NameIndex

REFUSED = suppress(ValueError, TypeError, OverflowError, KeyError, DamagedSegment, InputError)
#: No flag, an alternative, a required probe and a non-essential one.
FLAGS = 0, 0, 0, 1 << 29, 1 << 29, 1 << 28, 1 << 27, 3 << 27
TERMS = [Random(number).randrange(320 << 55) >> number % 2 * 8 for number in range(24)]


def seeds():
    return noise(200, 600)


def array(letter, numbers):
    return struct.pack(f"={len(numbers)}{letter}", *numbers)


def code(c, kind):
    return (c.below(16) if c.one_in(100) else kind) << 60 | c.below(8)


def codes(c, kind):
    return c.seldom_damaged(array("Q", c.several(lambda: code(c, kind), c.pick((3, 3, 3, 20)))))


def keynet(c):
    """A packed keynet, and its counts of vertices and edges."""
    count, words = 1 + c.below(c.pick((3, 6, 20))), []
    for _ in range(count):
        words += c.integer(), c.pick((0, 0, 1, 2, 3, VALUE_FLAG | 1)), 64 - c.below(64)
    edges = c.several(lambda: (c.below(count), c.below(count), c.integer()), 2 * count)
    return c.seldom_damaged(pack(words, edges)), count, len(edges)


def label_terms(c):
    class RandomLineages(dict):
        def __missing__(self, key):
            return c.pick((None, "", 7)) if c.one_in(200) else codes(c, min(key >> 60, VALUE_KIND))

    class RandomNames(dict):
        def __missing__(self, key):
            return c.pick((stems(c), [(c.integer(), stems(c)), (9, stems(c))], None, [7]))

    fragmenter = Fragmenter(RandomLineages(), nested=c.one_in(2))
    for _ in range(3):
        with REFUSED:
            labels = [keynet(c)[0], keynet(c)[0]]
            own_words = [(c.integer(), stems(c), stems(c), "a", c.real()) for _ in labels]
            fragmenter.batch(labels, own_words, RandomNames(), c.one_in(2)).next_terms(c.integer())


def stems(c):
    return c.seldom_damaged(array("Q", c.several(lambda: c.below(12), 9)))


def names(c):
    def name():
        words = c.several(lambda: c.below(12), 5)
        return [c.below(6) << 32 | c.below(256) << 16 | len(words), *words]

    index = NameIndex()
    for _ in range(2):
        with REFUSED:
            index.add(
                c.seldom_damaged(array("Q", [n for each in c.several(name, 30) for n in each]))
            )
        tokens = c.several(lambda: (c.below(12), c.pick((1, 1, 1, 7, 11, 16, c.below(256)))), 40)
        index.matches(c.seldom_damaged(array("Q", [n for each in tokens for n in each])))


def query_probes(c):
    def substitutes(kind):
        def one():
            return SUBSTITUTE.pack(code(c, kind), factor(), c.below(256), c.below(4))

        return b"".join([one(), *c.several(one, c.pick((0, 0, 2, 7)))])

    def factor():
        return c.real() if c.one_in(8) else 0.5

    def vertex():
        kind = c.pick((None, INSTANCE, INSTANCE, VALUE_KIND))
        own = None if c.one_in(4) else substitutes(TYPE), codes(c, TYPE)
        values = codes(c, VALUE_KIND) if kind == VALUE_KIND or c.one_in(30) else None
        return own, kind and substitutes(kind), values, factor(), c.one_in(2)

    packed, vertex_count, edge_count = keynet(c)
    vertices = [vertex() for _ in range(vertex_count)]
    edges = [(substitutes(RELATION), codes(c, RELATION)) for _ in range(edge_count)]
    made = Probes(packed, vertices, edges, c.pick((3_000, 3_000, 3_000, 20)))
    if c.one_in(2):
        made.give(c.several(lambda: (stems(c), factor() / 4, c.below(16), ""), 4))
    return made


def probes(c):
    generated = query_probes(c)
    batches = {} if c.one_in(16) else generated.scatter(c.seldom_damaged(c.take(4) * 64))
    for owner in [*batches, c.below(4) - 2]:
        with REFUSED:
            generated.gather(owner, array("I", c.several(c.integer, 15)) * len(generated))
    plan = generated.weigh(c.integer(200), c.one_in(2))
    first, end = c.integer(bits=64), c.integer(64, bits=64)
    plan.essential(first, c.real())
    plan.round_end(first, c.integer(bits=64))
    plan.batches(first, end)
    generated.denials()
    hashes = b"".join(each[at : at + 8] for each in batches.values() for at in range(0, 240, 12))
    generated.matched(c.seldom_damaged(hashes), c.blob(40))


def segment(c, keys, known=TERMS):
    """A few labels spelled out, then many drawn at random, so that lists take every encoding."""
    parts, checksummed = [], not c.one_in(4)
    builder = SegmentBuilder(parts.append, checksummed)
    key = c.below(3) << 40
    for _ in range(c.below(8)):
        key += c.pick((1, 1, 2, 1 << 40, 0, c.integer(bits=64)))
        terms = c.several(lambda: c.integer(bits=64) if c.one_in(8) else c.pick(known), 12)
        fields = tuple(c.pick(("a", "é" * 9, "", None) * 8 + ("\ud800", 7)) for _ in range(3))
        with REFUSED:
            builder.add(key, fields, c.seldom_damaged(array("Q", terms)), c.take(len(terms)))
            keys.append(key)
    random, impacts = Random(c.below(256)), c.pick((b"\x40", b"\x40\x40\x01\x20"))
    term_sets = [
        [term for rank, term in enumerate(known) if random.random() < 0.7 ** (rank + 1)]
        for _ in range(c.pick((1, 4, 40)))
    ]
    labels = [(array("Q", each), bytes(random.choices(impacts, k=len(each)))) for each in term_sets]
    with REFUSED:
        for number in range(4_500 if c.one_in(100) else c.pick((0, 0, 9, 70, 300))):
            key += 1 if number % 50 else 1 << 40
            builder.add(key, ("a", None, None), *random.choice(labels))
            keys.append(key)
    builder.finish()
    data = b"".join(parts)
    if c.one_in(3):  # only bytes that come from a file can be damaged, and those are checked
        return Segment(c.damaged(data), checksummed=True)
    return Segment(data, checksummed)


def batch(c):
    def one():
        weight = c.pick((1, 50, 1_000, 1_000, 1 << 20, 0, 7, c.integer(bits=25)))
        return struct.pack("=QI", c.pick(TERMS), weight | c.pick(FLAGS[: c.pick((3, 5, 8))]))

    first = struct.pack("=QI", c.pick(TERMS), c.integer(200, bits=25))
    return c.seldom_damaged(b"".join([first, *c.several(one, 15)]))


def index(c):
    keys = [0]
    added = [segment(c, keys) for _ in range(1 + c.below(2))]
    shard = Shard(added, c.several(lambda: segment(c, keys), 1))
    for _ in range(4):
        query_terms = batch(c)
        with REFUSED:
            shard.count(query_terms)
            shard.lists(query_terms, c.integer(4_000, 64))
        with REFUSED:
            some = sorted(set(c.several(lambda: c.pick(keys), 9)))
            shard.sums(query_terms, c.seldom_damaged(array("Q", some)))
        with REFUSED:
            shard.stored_fields(c.pick(keys))
        with REFUSED:
            threshold, intercept = (c.real() * c.below(2) for _ in range(2))
            scan = TopKScan(
                shard, query_terms, c.integer(12, 64), c.integer(), threshold, c.real(), intercept
            )
            for budget in c.several(lambda: c.integer(256, 64), 3):
                with REFUSED:
                    scan.run(budget)
            if c.one_in(8):
                scan.hits()
            while not scan.run(1_000):
                pass
            scan.hits()
    added[0].size(c.seldom_damaged(bytes(range(256))))
    added[0].verify()


def local_search(c):
    """Labels that have some of a query's terms, and whole searches of them."""
    generated = query_probes(c)
    terms = generated.scatter(bytes(256)).get(0, b"")
    known = sorted({term for term, _ in struct.iter_unpack("=QI", terms)}, reverse=True) or TERMS
    segments = [segment(c, [], known[:24]) for _ in range(1 + c.below(3))]
    shard = Shard(segments[:2], segments[2:])
    searches = [
        LocalSearch(shard, each, c.integer(400), 1 + c.integer(12, 63), c.real(), c.real())
        for each in (generated, c.pick((generated, query_probes(c))))
    ]
    with REFUSED:
        sent = shard.lists(terms, c.pick((40, 10**6)))
        sent = [c.damaged(each) if c.one_in(6) else each for each in sent if type(each) is bytes]
        searches[c.below(2)].take(dict(zip(split_batch(terms), sent, strict=False)))
    with REFUSED:
        searches[0].run(c.integer(256, 64))
    with REFUSED:
        run_searches(tuple(c.several(lambda: c.pick(searches), 3)))
    for search in searches:
        search.hits()
        search.run()
        search.hits()


def drafting(c):
    def text():
        return c.pick(("a", "b", "T", "", " ", "é" * 9, None, 7, ["a"]))

    def part(*keys):
        return {c.pick(keys): text() for _ in range(c.below(6))} if c.below(20) else text()

    def other(*_):
        return c.pick(((1, "a", "", None, 0.5), (0, 1, 1), (9, 9, 1), None))

    vertices, edges = draft_parts(
        c.several(lambda: part("id", "type", "instance", "name", "value"), 4),
        c.several(lambda: part("source", "target", "type"), 4),
        *({"T": 1}, {"T": 1}, 8, other, other),
    )
    expansions = {
        (kind, number, 0.2): (SUBSTITUTE.pack(kind << 60 | number, 1, 0, 0), codes(c, kind))
        for kind in (TYPE, RELATION)
        for number in (0, 1)
    }
    bound = 1, SUBSTITUTE.pack(INSTANCE << 60 | 1, 1, 0, 0), None
    known = {"a": c.pick(((1, *bound[:2]), None, (1,)))}
    len(bind_query(vertices, edges, 0.2, expansions, known, [], lambda _: bound, round, 99)[0])


def accumulation(c):
    def page():
        hits = c.several(lambda: (c.integer(40, 64), c.integer()), 12)
        keys, sums = array("Q", [key for key, _ in hits]), array("I", [sum_ for _, sum_ in hits])
        return None if c.one_in(50) else c.seldom_damaged(keys), c.seldom_damaged(sums)

    accumulator = ScoreAccumulator(c.real(), c.real())
    steps = (
        lambda: accumulator.begin_round(c.several(page, 3)),
        lambda: accumulator.add(*page()),
        lambda: accumulator.hits(c.integer(bits=64)),
        lambda: accumulator.last_hit(*page(), c.integer()),
    )
    for _ in range(12):
        with REFUSED:
            c.pick(steps)()


PARTS = label_terms, names, probes, probes, index, index, local_search, drafting, accumulation


@contextmanager
def target(_):
    def test(data):
        c = Choices(data)
        with REFUSED:
            c.pick(PARTS)(c)

    yield test
