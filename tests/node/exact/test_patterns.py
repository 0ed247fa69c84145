import pytest
from facts import found, graph, rows_as_labels

import keynet

SHOP = rows_as_labels(
    *[("Item:1", "name", "Plum"), ("Item:1", "price", 2.5), ("Item:1", "sold", "2020-02-29T10:00")],
    *[("Item:2", "name", "plum"), ("Item:2", "price", 10), ("Item:2", "sold", "2021-01-01")],
    *[("Item:3", "name", "O'Hara; --"), ("Item:3", "price", "ask"), ("Item:3", "code", "10")],
)


def marker(name, heterozygosity, ends):
    own = {part: f"{part}:{name}" for part in ("Marker", "Location", "Variability", "Primers")}
    facts = [
        (own["Marker"], "name", name),
        (own["Marker"], "Dnumber", f"D-{name}"),
        (own["Marker"], "location", own["Location"]),
        (own["Location"], "mapposition1", f"Band:{ends[0]}"),
        (own["Location"], "mapposition2", f"Band:{ends[1]}"),
        (own["Marker"], "variability", own["Variability"]),
        (own["Variability"], "heterozygosity", heterozygosity),
        (own["Marker"], "PCRprimers", own["Primers"]),
    ]
    for n, sequence in ((1, "ACGT"), (2, "TTGA")):
        oligo = f"Oligo:{name}{n}"
        facts += [(own["Primers"], f"oligo{n}", oligo), (oligo, "name", f"{name}.{n}")]
        facts.append((oligo, "sequence", sequence))
    return {"id": name, **graph(*facts)}


def test_the_markers_with_heterozygosity_over_0_7(either):
    markers = [marker("m1", 0.82, "pq"), marker("m2", 0.7, "qq"), marker("m3", 0.71, "rr")]
    either.add(markers, extend=True)
    query = """(?m Marker), ?heterozygosity > 0.7 {}
        return ?name = ?m.name, ?Dnumber = ?m.Dnumber,
          ?location1 = ?m.location.mapposition1, ?location2 = ?m.location.mapposition2,
          ?heterozygosity = ?m.variability.heterozygosity,
          ?primer1 = ?m.PCRprimers.oligo1.name, ?primer2 = ?m.PCRprimers.oligo2.name,
          ?sequence1 = ?m.PCRprimers.oligo1.sequence, ?sequence2 = ?m.PCRprimers.oligo2.sequence"""
    m1 = "m1", "D-m1", "Band:p", "Band:q", 0.82, "m1.1", "m1.2", "ACGT", "TTGA"
    m3 = "m3", "D-m3", "Band:r", "Band:r", 0.71, "m3.1", "m3.2", "ACGT", "TTGA"
    assert found(either, query.format("")) == [m1, m3]
    assert found(either, query.format(", ?m.location.mapposition1 = ?m.location.mapposition2")) == [
        m3
    ]


def test_paths_that_begin_alike_lead_through_one_vertex(lab):
    facts = [("Kit:1", "oligo", f"Oligo:{n}") for n in (1, 2)]
    facts += [(f"Oligo:{n}", key, f"{key}{n}") for n in (1, 2) for key in ("name", "sequence")]
    lab.add(rows_as_labels(*facts), extend=True)
    pairs = found(lab, "(?k Kit) return ?k.oligo.name, ?k.oligo.sequence")
    assert pairs == [("name1", "sequence1"), ("name2", "sequence2")]


@pytest.mark.parametrize(
    ("condition", "items"),
    [
        ("(?i) -[name]-> (PLUM)", "12"),
        ('?i.name = "plum"', "2"),
        ('?i.name != "plum"', "13"),
        ('?i.name like "P*"', "12"),
        ('(?i) -[name]-> ("?lum")', "12"),
        ("""?i.name = "O'Hara; --" """, "3"),
        ("?i.price > 2.5", "2"),
        ("2.5 >= ?i.price", "1"),
        ('?i.price > "a"', "3"),
        ("?i.price * 2 = 5 or ?i.price / 4 = 2.5", "12"),
        ("?i.price + 1 = 1", ""),
        ("?i.price % 4 = 2, not (?i) -[code]-> ()", "2"),
        ("?x = ?i.price / 0", ""),
        ("(?i) -[]-> (10)", "23"),
        ("(?i) -[]-> (Number: 10)", "2"),
        ("(?i) -[price]-> (2..9)", "1"),
        ("(?i) -[sold]-> (2020)", "1"),
        ("?i.sold <= 2020-02-29", "1"),
        ("?i.sold > 2020-02-29", "2"),
        ("year(?i.sold) = 2021, length(upper(?i.name)) = 4", "2"),
        ('contains(?i.name, "hara")', "3"),
        ("sqrt(?i.price) > 3", "2"),
        ("(?i), ?i = Item:2", "2"),
        ('(?i Item), ?i != "Item:2"', "13"),
        ("(?i ?type), ?type = Item, not { (?i) -[price]-> (?p), ?p < 5 }", "23"),
        ("(?i Item), not { (?i) -[name]-> (?n), ?n = PLUM }", "3"),
        ('?i.code = "10" or ?i.sold < 2021', "13"),
        ("?i.sold >= 2020-03 and ?i.price > 1 or ?i.price = ask", "23"),
        pytest.param("?i.price = " + "(" * 2_000 + "10" + ")" * 2_000, "2", id="parentheses"),
        ("round(?i.price) = 3, -7 % 3 = -1", "1"),
        ("(?i) -[]-> (), count(*) = 3, ?i != Item:1", "23"),
        ("(?i) -[instance of]-> (Item)", "123"),
    ],
)
def test_conditions(lab, condition, items):
    lab.add(SHOP, extend=True)
    assert found(lab, f"{condition} return ?i") == [(f"Item:{each}",) for each in items]


def test_aggregates_count_each_match_and_may_be_compared(lab):
    sales = [("Sale:1", "Item:1", 3), ("Sale:2", "Item:1", 3), ("Sale:3", "Item:2", 4)]
    facts = [each for s, item, n in sales for each in ((s, "of", item), (s, "count", n))]
    lab.add(rows_as_labels(*facts), extend=True)
    sold = "(?item) <-[of]- () -[count]-> (?n)"
    assert found(lab, f"{sold}, ?all = sum(?n)") == [("Item:1", 6), ("Item:2", 4)]
    assert found(lab, f"{sold}, count(?n) > 1 return ?item") == [("Item:1",)]
    summary = "?a = count(distinct ?n), ?b = round(avg(?n), 2), ?c = median(?n), ?d = list(?item)"
    assert found(lab, f"{sold} return {summary}") == [(2, 3.33, 3, "Item:1, Item:1, Item:2")]
    assert found(lab, f"{sold}, ?n > 9 return ?rows = count(?n)") == [(0,)]
    assert list(lab.match(f"{sold} return ?n order by ?n desc limit 1")) == [{"n": 4}]


def test_arguments_are_never_wildcards_and_one_plan_serves_them_all(lab):
    lab.add(SHOP, extend=True)
    lab.define(
        "(?a) -[like]-> (?b) :- ?a.name = ?b.name. (?a) -[like]-> (?b) :- ?a.price = ?b.price"
    )
    for name, items in (("plum", "12"), ("O'Hara; --", "3"), ("p*", ""), ("PLUM", "12")):
        matches = lab.match("(?i) -[name]-> (?n) return ?i", bind={"n": name})
        assert sorted(each["i"][-1] for each in matches) == list(items)
        assert bool(matches.notices) == (not items)
    for item in ("Item:1", "Item:2", "Item:3"):
        assert found(lab, "(?a) -[like]-> (?b)", bind={"?a": item}) == [(item, item)]
    for least, count in ((1, 2), ("3", 1), (10.5, 0)):
        assert len(found(lab, "?i.price >= ?least", bind={"least": least})) == count
    assert found(lab, "(?i Item)", each=True, bind={"label": "Item:2"}) == [("Item:2", "Item:2")]


@pytest.mark.parametrize(
    ("pattern", "argument", "items"),
    [
        ("contains(?i.name, ?x)", "plum", "12"),
        ("contains(?i.code, ?x)", "1", "3"),
        ("?i.name != ?x", "plum", "3"),
        ("?i.sold <= ?x", "2020-02-29", "1"),
        ("?i.sold > ?x", "2020-02-29", "2"),
        ("(?i Item), ?i != ?x", "Item:2", "13"),
        ("(?i Item), not (?i) -[name]-> (?x)", "PLUM", "3"),
    ],
)
def test_an_argument_means_what_the_constant_would(lab, pattern, argument, items):
    namesake = {"id": "fruit", "vertices": [{"type": "Fruit", "instance": "F:1", "name": "plum"}]}
    lab.add([*SHOP, namesake], extend=True)
    expected = [(f"Item:{each}",) for each in items]
    assert found(lab, f"{pattern} return ?i", bind={"x": argument}) == expected


def test_the_ontology_answers_patterns_too(engine):
    assert found(engine, "(?t) -[is a+]-> (Organism)") == [("Herb",), ("Plant",)]
    assert found(engine, "(new potato) -[is a]-> (?above)") == [("G:2",), ("G:5",)]
    assert found(engine, "(?from) <-[domain]- (?r) -[range]-> (Ailment)") == [
        ("Organism", "treats")
    ]
    assert found(engine, "(?x) -[is a]-> (potato) return ?name = name(?x)") == [("new potato",)]


def test_registered_functions(lab):
    lab.add(SHOP, extend=True)
    keynet.register_function("backwards", lambda text: text[::-1])
    keynet.register_function("longest", lambda texts: max(texts, key=len), aggregate=True)
    assert found(lab, "() -[name]-> (?n) return ?x = longest(backwards(?n))") == [("-- ;araH'O",)]
    with pytest.raises(keynet.InputError, match=r"the function backwards failed on .*TypeError"):
        found(lab, "?x = backwards(?i.price)")
    with pytest.raises(keynet.InputError, match="built-in"):
        keynet.register_function("sum", sum)


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("(?i) -[prize]-> (?p)", r"unknown relation 'prize'\n.*\n {9}\^{5}\n  Did you mean price"),
        ("(?i Itme)", "Did you mean Item"),
        ("?i.name = plumm", "unknown type, instance or value 'plumm'"),
        ("(?item Item),\n?itme != 3", r"line 2: \?itme is not bound(.|\n)*\?item"),
        ("(?i Item) return ?j", r"\?j is not bound"),
        ("(?i Item), not (?i) -[price]-> (?p) return ?p", r"\?p is not bound"),
        ('?x = __import__("os")', "unknown function"),
        ("?x = like(1)", "no function"),
        ("?x = sqrt(1, 2)", r"Write sqrt\(number\)"),
        ("?x = sum(count(?i.price))", "holds another"),
        ("(?i) -[price]-> (?p), ?n = count(?p), ?m = sum(?n)", "holds another"),
        ("(?i) -[price]-> (?p), ?n = count(?p), not (?i) -[code]-> (?n)", "aggregate"),
        ("?i.price > avg(?i.price)", "an aggregate of itself"),
        ("?i.name = 'plum'", "double quotes"),
        ("(?i Item), Item", "neither a vertex nor a comparison"),
        ("Item", r"no template 'Item'"),
        ("(?i.price)", "cannot stand here"),
        ("(?i) -[price-> ()", "expected"),
        ("", "expected a vertex"),
        ("?x = 1e999", "finite"),
        ("?x = " + "abs(" * 99 + "1" + ")" * 99, "too deeply"),
        ("?x = " + "nullif(" * 25 + "1" + ", 2)" * 25, "too large"),
        ("(?i)" + " -[price]-> ()" * 99, "more than the limit of 60"),
        ("?x0 = 1, " + ", ".join(f"?x{n + 1} = ?x{n} + ?x{n}" for n in range(50)), "too large"),
    ],
    ids=lambda given: given[:30],
)
def test_a_bad_pattern_gets_a_clear_error(lab, pattern, words):
    lab.add(SHOP, extend=True)
    with pytest.raises(keynet.InputError, match=words):
        found(lab, pattern)
    assert len(found(lab, "(?i Item)")) == 3


def test_an_answer_is_of_one_moment(lab):
    lab.add(rows_as_labels(*((f"Item:{n}", "price", n) for n in range(80))), extend=True)
    pairs = lab.match("(?a Item), (?b Item)")
    next(pairs)
    lab.remove([f"Item:{n}" for n in range(79)])
    assert found(lab, "(?a Item), (?b Item)") == [("Item:79", "Item:79")]
    assert (1 + len(list(pairs)), pairs.complete) == (6_400, True)
