"""Filters, alternatives, pages, totals, facets and sorting, against plain sets and loops."""

from contextlib import ExitStack
from random import Random

import pytest
import worlds
from naive import Naive, assert_same_ranking
from simulation import SimulatedCluster

import keynet
from keynet.node.index import snapshot, tiers
from keynet.node.search import local, narrowed, peer


def pairs(answer):
    return [(result.id, result.weight) for result in answer]


def label(rng, label_id, boosted):
    made = worlds.label(rng, label_id)
    return made | {"boost": rng.choice([0.25, 2, 8])} if boosted and rng.random() < 0.3 else made


def a_filter(rng):
    """A JSON form, and the plain queries of which a label must contain one."""
    graph = worlds.query(rng)
    while len(graph["vertices"]) > rng.choice([1, 2, 2, 3]):
        graph = worlds.query(rng)
    first, *rest = graph["vertices"]
    if rng.random() < 0.6:
        return graph, [graph]
    named = (each for _ in range(3) for each in worlds.query(rng)["vertices"])
    options = [{k: v for k, v in each.items() if k not in ("id", "weight")} for each in named]
    if not (options := list(filter(None, options))[:3]):
        return graph, [graph]
    variants = [graph | {"vertices": [each | {"id": first["id"]}, *rest]} for each in options]
    return graph | {"vertices": [{"id": first["id"], "any": options}, *rest]}, variants


def narrowing(rng, naive):
    """Options, and the ids of the labels that they keep."""
    kept, options = set(naive.labels), {}
    for name in ("filter", "exclude"):
        for _ in range(rng.choice([0, 1, 1, 2] if name == "filter" else [0, 0, 1])):
            graph, variants = a_filter(rng)
            containing = set().union(*map(naive.containing, variants))
            kept = kept & containing if name == "filter" else kept - containing
            options.setdefault(name, []).append(graph)
    return options, kept


def features(naive, key):
    """The path of every facet that counts the label: a field, and perhaps an item."""
    vertices, edges = naive.read(naive.labels[key][0])
    holders = [(kind, named) for kind, named, _ in vertices.values()]
    holders += [(relation, vertices[end][1]) for start, relation, end in edges if start != end]
    return {
        (field[1], item and str(item[1]))
        for holder, named in holders
        for field in naive.distances(holder)
        for item in [None, *(naive.distances(named) if named else ())]
    }


def flattened(facets, field=None):
    for facet in facets:
        own = facet.id if facet.kind in ("type", "relation") else field
        yield (own, None if own is facet.id else facet.id), facet
        yield from flattened(facet.children, own)


def assert_facets(answer, naive, counted, fields):
    having = [features(naive, key) for key in counted]
    found = {path: facet.count for path, facet in flattened(answer.facets) if facet.count}
    assert found == {path: sum(path in each for each in having) for path in found}
    assert {path for each in having for path in each if path[0] in fields} <= found.keys()


def years(naive, key):
    return [each["value"] for each in naive.labels[key][0]["vertices"] if "value" in each]


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_writes_is_narrowed_as_the_naive_scorer_does(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "TAIL_CHANGES", 12)
    monkeypatch.setattr(tiers, "RUN_POSTINGS", 900)
    monkeypatch.setattr(narrowed, "_FACETED_NEAR_MISSES", 7)
    monkeypatch.setattr(local, "WORK_PER_TURN", 2_000)
    monkeypatch.setattr(peer, "MAX_LIST_BYTES", (32_000, 60, 0)[seed % 3])
    rng, naive = Random(seed), Naive(worlds.ONTOLOGY)
    with ExitStack() as stack:
        embedded = stack.enter_context(keynet.init(tmp_path, worlds.ONTOLOGY))
        cluster = stack.enter_context(SimulatedCluster(tmp_path, 5, seed=seed, disorder=True))
        for _ in range(8):
            writer = rng.choice([embedded, cluster])
            if naive.labels and rng.random() < 0.25:
                ids = rng.sample(list(naive.labels), len(naive.labels) // 3 + 1)
                writer.remove(ids)
                for each in ids:
                    naive.remove(each)
            else:
                count = rng.choice([2, 40, 80])
                labels = [label(rng, f"L{rng.randrange(200)}", seed % 2) for _ in range(count)]
                writer.add(labels)
                for each in labels:
                    naive.add(each)
            for _ in range(5):
                options, kept = narrowing(rng, naive)
                query, top, offset = worlds.query(rng), rng.choice([1, 5, 300]), rng.choice([0, 3])
                naive.search(query)
                expected = naive.weighted(kept)
                wholes = naive.wholes & kept

                def search(query, options=options | {"top": top, "offset": offset}, **more):
                    answer = embedded.search(query, **options, **more)
                    assert cluster.search(query or {"text_terms": []}, **options, **more) == answer
                    return answer

                every = embedded.search(query, **options, top=300)
                assert_same_ranking(pairs(every), expected, 300)
                assert search(query).results == every[offset : offset + top]

                fields = rng.choice([True, ["Plant", "treats"], ["Year", "affects", "Thing"]])
                counted = search(query, facets=fields, facet_size=100)
                assert counted.results == every[offset : offset + top]
                assert (counted.total, counted.whole) == (len(expected), len(wholes))
                among = wholes or [each.id for each in every[:7]]
                assert_facets(counted, naive, among, ["Year"] if fields is True else fields)

                listed = [key for key in naive.labels if key in kept]
                listing = search(None, total=True)
                assert [each.id for each in listing] == listed[offset : offset + top]
                assert listing.total == len(kept)

                sign = rng.choice([1, -1])
                ordered = sorted(
                    (key for key in listed if key in dict(expected)),
                    key=lambda key, sign=sign, wholes=wholes: (
                        key not in wholes,
                        min((sign * year for year in years(naive, key)), default=9999),
                    ),
                )
                plain = [k for k in ordered if not has_named_year(naive, k)]
                found = embedded.search(query, **options, top=300, sort="-" * (sign < 0) + "Year")
                assert [each.id for each in found if each.id in plain] == plain
                page = search(query, sort="-" * (sign < 0) + "Year")
                assert page.results == found[offset : offset + top]


def has_named_year(naive, key):
    vertices = naive.labels[key][0]["vertices"]
    return any(each.get("type") == "Year" and "instance" in each for each in vertices)


def test_each_facet_gives_the_filter_that_keeps_its_labels(tmp_path):
    rng = Random(3)
    odd = ["Bacl*", "12", 12, 1.5e300, -0.25, 'a "b" (c)', "2020-01-31", "2020-01-31T10:00", "Sage"]
    odd += ["this or that", "1..2", "=3", True]
    with keynet.init(tmp_path, worlds.ONTOLOGY) as engine:
        engine.add(worlds.label(rng, f"L{number}") for number in range(150))
        engine.add(
            {"id": f"V{at}", "vertices": [{"type": "Herb", "value": each}]}
            for at, each in enumerate(odd)
        )
        for fields in (True, ["affects", "Organism: nightshade"]):
            facets = dict(
                flattened(engine.search(facets=fields, facet_size=100).facets, "Organism")
            )
            assert len(facets) > 5
            for facet in facets.values():
                assert engine.search(filter=facet.filter, total=True).total == facet.count, facet
        herbs = engine.search(facets="Herb", facet_size=100).facets[0]
        assert {"Bacl*", "Sage", "2020-01-31"} <= {each.name for each in herbs.children}


def test_long_lists_are_filtered_exactly_by_few_labels_or_many(tmp_path):
    rng = Random(2)
    labels = [label(rng, f"L{number}", False) for number in range(6_000)]
    for at, each in enumerate(labels):
        each["vertices"].append({"id": "lot", "type": "Ailment", "value": 5_000 + at % 1000})
    with keynet.init(tmp_path, worlds.ONTOLOGY) as engine:
        engine.add(labels)
        engine.remove(each["id"] for each in labels[:300])
        for number in range(60):
            if number == 40:
                engine.add(each | {"boost": rng.uniform(0.1, 9)} for each in labels[300::7])
            query, last = worlds.query(rng), rng.choice([0, 9, 99, 899])
            everything = engine.search(query, top=10_000)
            kept = [each.id for each in everything if int(each.id[1:]) % 1000 <= last]
            found = engine.search(query, filter=f"(Ailment: 5000..{5_000 + last})", total=True)
            assert ([each.id for each in found], found.total) == (kept[:10], len(kept))
            assert engine.search(query, offset=7).results == everything[7:17]


@pytest.fixture
def papers(tmp_path):
    texts = ["the Hubble constant", "parsecs apart", "a constant wart", "potato blight"]
    with keynet.init(tmp_path, worlds.ONTOLOGY) as engine:
        engine.add(
            {"id": str(at), "text": text, "vertices": [{"type": "Year", "value": 2020 + at}]}
            for at, text in enumerate(texts)
        )
        yield engine


@pytest.mark.parametrize(
    ("asked", "kept"),
    [
        ('"Hubble constant"', "0"),
        ('"constant Hubble"', ""),
        ('"constant wart"', "2"),
        ("parsecs or Hubble", "01"),
        ("blight, parsecs or Hubble", "013"),
        ('"Hubble constant" or blight', "03"),
        ({"text_terms": [{"text": "parsecs or Hubble"}, {"text": "apart"}]}, "1"),
        ("year 2021", "1"),
        ("(Year: 2020 or 2023)", "03"),
        ("not (Year: 2021..)", "0"),
    ],
)
def test_a_filter_an_exclusion_and_an_exact_search_mean_the_same(papers, asked, kept):
    query = {"words": asked} if isinstance(asked, str) and "(" not in asked else asked
    assert "".join(each.id for each in papers.search(filter=asked)) == kept
    assert {each.id for each in papers.search(exclude=asked)} == set("0123") - set(kept)
    assert {each.id for each in papers.search(query, exact=True)} == set(kept)


def test_a_range_needs_no_parentheses_and_a_comparison_is_refused(papers):
    assert [each.id for each in papers.search(filter="Year: 2022..")] == ["2", "3"]
    with pytest.raises(keynet.InputError, match="filter: 'Year>2021' is no range"):
        papers.search(filter="Year>2021")


@pytest.mark.parametrize("query", ["not (Year: 2021)", {"words": "?"}])
def test_a_count_does_not_change_the_results(papers, query):
    assert papers.search(query, total=True).results == papers.search(query).results == []
