"""Data frames as labels. The same table as a CSV file is the reference."""

import io
from datetime import date
from decimal import Decimal

import numpy as np
import pytest

import keynet

pd = pytest.importorskip("pandas")
pa = pytest.importorskip("pyarrow")

TABLES = {
    "edges": "id,title,source,source type,relation,target,target type\n"
    "r1,Mint tea,mint,Herb,flavours,tea,Drink\nr1,Mint tea,tea,Drink,made in,1971,Year\n"
    "r2,,sage,,flavours,oil,\n",
    "annotations": "id,term,weight,excluded\n1,FOOD:12,0.8,no\n1,FOOD:13,,yes\n2,FOOD:12,,\n",
    "catalogue": 'Record,Title,Subject,Author,Year\nb1,Films,Zinc; Tin,"Ito, K.",2019\n'
    "b2,Wires,Tin,,\n",
    "words": "id,title,abstract\na,Dwarfs,Brown dwarfs are dim.\nb,Giants,\n",
    "triples": 'jar_id,caption,contents\n10,Mint,"( mint , in , jar ) , ( lid )"\n',
}
KINDS = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "categorical": lambda frame: frame.astype("category"),
    "indexed": lambda frame: frame.set_index(frame.columns[0]),
    "indexed twice": lambda frame: frame.set_index(list(frame.columns[:2])),
    "index kept": lambda frame: frame.set_index(frame.columns[0], drop=False),
    "filtered": lambda frame: frame.set_axis([3 * n + 1 for n in range(len(frame))]),
    "arrow": pa.table,
    "batch": lambda frame: pa.table(frame).combine_chunks().to_batches()[0],
    "polars": lambda frame: pytest.importorskip("polars").from_pandas(frame),
}


def labels(source, **options):
    return list(keynet.read_labels(source, **options))


def meanings(label):
    return [each.get("instance", each.get("value")) for each in label["vertices"]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_is_read_as_its_csv_file_is(kind, tmp_path):
    for name, text in TABLES.items():
        (path := tmp_path / f"{name}.csv").write_text(text)
        assert labels(KINDS[kind](pd.read_csv(io.StringIO(text)))) == labels(path), name


@pytest.mark.parametrize("kind", ["pandas", "arrow", "arrays", "polars"])
def test_cells_keep_their_types(kind, tmp_path):
    frame = pd.DataFrame(
        {
            "id": ["# 1", "b"],
            "title": ["Films", None],
            "keywords": [["zinc; pure", None, "Ito, K."], ["tin, white"]],
            "Seen": pd.to_datetime(["2021-03-25", None]),
            "Sent": pd.to_datetime(["2021-03-25T00:00+02:00", None]),
            "Due": [None, date(2020, 2, 29)],
            "Mass": np.array([0.1, np.nan], "float32"),
            "Price": [Decimal("1.250"), None],
            "Sizes": [[], [1.125, 1e300]],
        }
    )
    frame = pa.table(frame).to_pandas() if kind == "arrays" else KINDS[kind](frame)
    with keynet.init(tmp_path) as engine:
        assert engine.add(frame, extend=True).added == 2
        first, second = map(meanings, engine.export())
        assert first[:4] == [None, "zinc; pure", "Ito, K.", "2021-03-25"]
        assert first[4] in ("2021-03-25T00:00:00+02:00", "2021-03-24T22:00:00+00:00")
        assert first[5:] == [0.1, 1.25]
        assert second == [None, "tin, white", "2020-02-29", 1.125, 1e300]
        assert [each.id for each in engine.search("(Seen: 2021..)", exact=True)] == ["# 1"]


def test_lists_give_edges_triples_and_extra_keys():
    edges = {"id": ["r"], "source": ["mint"], "target": [["tea", "a|b"]], "by": [["Ito", "Li"]]}
    (label,) = labels(pd.DataFrame(edges))
    assert [each["target"] for each in label["edges"]] == ["tea", "a|b"]
    assert label["by"] == ["Ito", "Li"]
    (label,) = labels(pd.DataFrame({"id": [1], "graph": [[("a, b", "in", "jar"), ("lid",)]]}))
    assert meanings(label) == ["a, b", "jar", "lid"] and len(label["edges"]) == 1


def test_the_index_is_the_id_where_no_column_is():
    frame = pd.DataFrame({"title": ["A", "B"], "keywords": ["x", "y"]})

    def ids(given, **options):
        return [each["id"] for each in labels(given, **options)]

    assert ids(frame.set_axis(["a", "b"])) == ["a", "b"]
    assert ids(frame.assign(isbn=[7, 8], shop_id=1).set_index("isbn")) == ["7", "8"]
    assert ids(frame.assign(year=1999, book_id=[1, 2]).set_index("year")) == ["1", "2"]
    assert ids(frame.assign(id=[5, 6]).set_axis(["a", "b"])) == ["5", "6"]
    assert ids(frame, columns={"id": "index"}) == ["0", "1"]
    assert ids(frame[:0]) == ids(pd.DataFrame()) == []


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": ["a", None], "term": "x"}, r"<frame>, row 1 \(from 0\): the cell under 'id' is e"),
        ({"id": ["a", "b"], "term": "x", "weight": [1, 7]}, r"row 1 \(from 0\): .* weight 7"),
        ({"id": [["a", "b"]], "term": "x"}, "row 0 .* under 'id' holds a list"),
        ({"id": ["a"], "title": "A", "vertices": [[{"id": 1}]]}, "row 0 .* holds a dictionary"),
        ({"id": ["a"], "term": [b"\xff"]}, "row 0 .* 'term' is not UTF-8"),
        ({"source": ["a"], "target": "b"}, "<frame>: no column holds the label's id"),
        ({"p": ["id", "a"], "q": ["term", "b"]}, r"(?s)'p', 'q' are not known.*columns=\{ROLE"),
    ],
)
def test_errors_name_the_row(columns, message, tmp_path):
    with keynet.init(tmp_path) as engine:
        with pytest.raises(keynet.InputError, match=message):
            engine.add(pd.DataFrame(columns), extend=True)
        assert engine.status()["labels"] == 0


def test_a_served_engine_takes_frames_and_says_which_is_at_fault(address):
    good = pd.DataFrame({"id": ["a"], "plant": ["mint"]})
    bad = pa.table({"id": ["b", "c"], "term": ["mint", "mint"], "weight": [0.5, 2.0]})
    named = keynet.read_labels(good, columns={"term": "plant"})
    with keynet.connect(address) as engine:
        with pytest.raises(keynet.InputError, match=r"^<frame 2>, row 1 \(from 0\): "):
            engine.add([named, bad], extend=True)
        assert engine.add([named, bad.slice(0, 1)], extend=True).added == 2
