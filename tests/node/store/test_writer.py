from contextlib import closing
from random import Random

import pytest
import worlds
from worlds import chain

import keynet
from keynet import limits
from keynet.node.store import database, log
from keynet.node.store.repository import Repository


def test_a_label_comes_back_as_it_was_given(engine):
    label = chain("é 1", "plant=g:2", "Treats", "Ailment", title="T", extra={"n": [2**70, None]})
    assert engine.add(label) == keynet.Added(1, 0, 0, 0, 0, ())
    assert engine.get("é 1") == label
    assert engine.add([label | {"title": "U"}, chain("b", "Herb=new")]).replaced == 1
    assert [each.get("title") for each in engine.export()] == ["U", None]
    assert engine.remove(["é 1"]) == 1
    with pytest.raises(keynet.InputError, match="no label has the id"):
        engine.get("é 1")


def test_a_failed_write_leaves_no_trace(engine):
    engine.add(chain("kept", "Plant"))
    before = engine.status(), engine.ontology(), list(engine.export())
    labels = [chain(f"L{n}", f"New{n % 3}=X:{n}") for n in range(2_500)] + [chain("kept", "Herb")]
    with pytest.raises(keynet.InputError, match=r"(?s)label 2502.*no `id`.*label 2503.*weight"):
        engine.add(
            [
                *labels,
                {"vertices": [{"type": "Plant"}]},
                {"vertices": [{"type": "Plant", "weight": 2}]},
            ],
            extend=True,
        )
    with pytest.raises(keynet.InputError, match="Nothing was removed"):
        engine.remove(["kept", "absent"])
    assert (engine.status(), engine.ontology(), list(engine.export())) == before
    assert engine.add(labels, extend=True).new_instances == 2_500


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ([], "is a JSON object"),
        ({"vertices": []}, "no list of `vertices`"),
        ({"vertices": ["Plant"]}, "a vertex is a JSON object"),
        ({"vertices": [{"id": "a"}]}, "no `type`"),
        ({"vertices": [{"type": "Plnt"}]}, "Did you mean Plant? --extend"),
        ({"vertices": [{"type": [["Plant"]]}]}, "not text"),
        ({"vertices": [{"instance": "potatoe"}]}, "Did you mean G:2 (potato)?"),
        ({"vertices": [{"type": "Year", "min": 1}]}, "is for queries"),
        ({"vertices": [{"type": "Year", "value": [1]}]}, "not a number, a date or text"),
        ({"vertices": [{"type": "Year", "value": float("nan")}]}, "cannot be written as JSON"),
        ({"vertices": [{"type": "Year", "value": 1, "instance": "x"}]}, "more than one of"),
        (
            {"vertices": [{"id": "a", "type": "Year"}] * 2},
            "two vertices have the id 'a' (vertex 2)",
        ),
        (chain("a", "Plant") | {"edges": [{"source": 0, "type": "cures"}]}, "no `target` (edge 1)"),
        (chain("a", "Plant", "cures", "Herb") | {"vertices": [{"id": 0, "type": "Plant"}]}, "'1'"),
        (chain("a", "Plant", title="\ud800"), "cannot be written as JSON"),
        (chain("a", "Plant", note="x" * limits.MAX_LABEL_BYTES), "larger than the limit"),
        ({"vertices": [{"type": "Plant"}] * (limits.MAX_LABEL_VERTICES + 1)}, "past the limit"),
    ],
)
def test_a_bad_label_is_explained(engine, label, words):
    with pytest.raises(keynet.InputError) as caught:
        engine.add([{"id": "a"} | label if label else label])
    assert words in str(caught.value)
    assert caught.value.mend


def test_strict_refuses_new_instances_and_edges_outside_domain_or_range(engine):
    engine.add(chain("fine", "Herb=sage", "cures", "Ailment"), strict=True)
    for label, words in (
        (chain("a", "Plant=kale"), "unknown instance"),
        (chain("a", "Food", "treats", "Ailment"), "Food is outside the domain"),
        (chain("a", "Plant", "cures", "Plant"), "Plant is outside the range of 'treats'"),
    ):
        with pytest.raises(keynet.InputError, match=words):
            engine.add(label, strict=True)
        engine.add(label)


def test_new_concepts_make_a_minor_version_and_numbers_stay(engine):
    before = engine.ontology()
    engine.add(chain("a", "Plant=potato"))
    assert engine.ontology() == before
    engine.add(chain("a", "Tree=oak", "shades", "Plant"), extend=True)
    after = engine.ontology()
    assert (after["id"], after["major"], after["minor"]) == (before["id"], 1, before["minor"] + 1)
    for group in ("types", "relations", "instances"):
        assert after[group][:-1] == before[group]


def test_a_write_is_searchable_at_once_from_another_connection(engine, directory):
    with keynet.open(directory) as other:
        for number in range(5):
            assert len(other.search("(Plant)")) == number
            engine.add(chain(f"L{number}", f"Plant=X:{number}"))
            assert other.search(f"(X:{number})")[0].id == f"L{number}"


def test_the_log_alone_makes_the_same_repository(engine, directory, tmp_path):
    rng = Random(0)
    for _ in range(10):
        engine.add(
            [worlds.label(rng, f"L{rng.randrange(20)}"), chain("n", f"T{rng.random()}=x")],
            extend=True,
        )
    engine.remove("n")
    (tmp_path / "copy").mkdir()
    Repository.create(tmp_path / "copy")
    with closing(Repository(directory)) as source, closing(Repository(tmp_path / "copy")) as copy:
        appender = log.Appender(copy.db)
        for record in log.read(source.db, 0):
            appender.append(record)
            copy.apply(record)
        appender.flush()
        assert list(copy.db.iterdump()) == list(source.db.iterdump())
        source.db.execute("UPDATE log SET record = x'80' WHERE position = 4")
        with pytest.raises(keynet.StorageError, match="record 4 of the log is damaged"):
            list(log.read(source.db, 0))


def test_a_directory_that_cannot_be_used_says_why(directory, tmp_path):
    with pytest.raises(keynet.InputError, match="already"):
        keynet.init(directory)
    with closing(database.connect(directory)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(keynet.StorageError, match="later release"):
        keynet.open(directory)
    (directory / "keynet.db").write_bytes(b"not a database" * 100)
    with pytest.raises(keynet.StorageError, match="damaged"):
        keynet.open(directory)
    with pytest.raises(keynet.InputError, match="not empty"):
        keynet.init(tmp_path)


def test_a_label_is_stored_with_the_ids_that_its_names_meant(engine, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("id,term\na,spud\na,tomatoe\nb,tomatoe\n")
    notices = engine.add(sheet, extend=True).notices
    assert notices[0] == "'tomatoe' is new, and much like G:3 (tomato)"
    assert [vertex["instance"] for vertex in engine.get("a")["vertices"]] == ["G:2", "tomatoe"]
    with keynet.init(tmp_path / "copy", worlds.ONTOLOGY) as copy:
        assert copy.add(reversed(list(engine.export()))).added == 2


def test_an_id_under_another_instances_name_is_noticed_and_not_learned(engine):
    slipped = {"id": "a", "vertices": [{"instance": "G:2", "name": "sage"}]}
    assert engine.add(slipped).notices == ("a label calls G:2 (potato) by the name of G:6 (sage)",)
    assert [each["id"] for each in engine.look_up("sage")] == ["G:6"]
