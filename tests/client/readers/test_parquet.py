"""A Parquet file gives what the same table gives as CSV, which pyarrow writes too."""

import io
import sys

import pytest

from keynet.client.readers.graphs import read_graph
from keynet.client.readers.report import ReadReport
from keynet.errors import InputError

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
csv = pytest.importorskip("pyarrow.csv")

LAYOUTS = {
    "edges": {"id": [1, 1], "source": ["a", "b"], "relation": ["p", "q"], "target": ["b", "c"]},
    "one label": {"source": ["a", "b"], "target": ["b", "c"], "negated": [False, True]},
    "annotations": {"id": ["r", "s"], "term": ["T:1", "T:2"], "weight": [0.5, None]},
    "catalogue": {"Record": ["r"], "Title": ["T"], "Subject": ["a; b"], "Year": [2019]},
    "triples": {"jar_id": [1, 2], "contents": ["( mint , in , jar )", "( lid , on , jar )"]},
}


def saved(columns, write=pq.write_table, **options):
    with io.BytesIO() as file:
        write(pa.table(columns), file, **options)
        return file.getvalue()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(read, layout):
    expected = read("t.csv", saved(LAYOUTS[layout], csv.write_csv), extend=True)
    data = saved(LAYOUTS[layout], row_group_size=1, compression="zstd")
    assert expected and read("t.parquet", data, extend=True) == expected
    assert read("t.dat", data, extend=True) == expected


def test_lists_and_objects(read, triples):
    columns = {
        "id": ["r"],
        "title": ["T"],
        "keywords": [["a, b", "c"]],
        "author": [[{"name": "Ito, K.", "orcid": None}]],
        "venue": [{"city": "Oslo"}],
        "embedding": [[0.25, 0.5]],
        "image": [b"\xff\0"],
    }
    [label] = read("t.parquet", saved(columns), extend=True, report=(report := ReadReport()))
    assert {edge[1:] for edge in triples(label)} == {
        ("subject", "a, b"),
        ("subject", "c"),
        ("author", "Ito, K."),
        ("venue city", "Oslo"),
    }
    assert report.notices[0].endswith("left out: 'embedding', 'image'")


def test_rows_in_the_json_form(read):
    vertices = [{"id": "a", "type": "Herb", "instance": "mint"}, {"id": "b", "type": "Drink"}]
    label = {
        "id": "r",
        "vertices": vertices,
        "edges": [{"source": "a", "type": "p", "target": "b"}],
    }
    assert read("t.parquet", saved({key: [value] for key, value in label.items()})) == [label]


def test_the_index_of_pandas_is_the_id(read):
    frame = pytest.importorskip("pandas").DataFrame({"term": ["T:1", "T:2"]}, index=["r", "s"])
    assert [each["id"] for each in read("t.parquet", frame.to_parquet())] == ["r", "s"]


def test_a_named_graph(tmp_path):
    columns = {"from": [1, 2], "to": [2, 3], "km": [0.5, 2.0], "road": ["A", None]}
    (tmp_path / "g.csv").write_bytes(saved(columns, csv.write_csv))
    (tmp_path / "g.parquet").write_bytes(saved(columns))
    assert read_graph(tmp_path / "g.parquet") == read_graph(tmp_path / "g.csv")
    (tmp_path / "g.parquet").write_bytes(saved({"source": ["a"], "target": [["b", "c"]]}))
    assert read_graph(tmp_path / "g.parquet").size() == (3, 2)


@pytest.mark.parametrize("cut", [slice(0, -20), slice(4, None)])
def test_a_damaged_file(read, tmp_path, cut):
    with pytest.raises(InputError, match=r"t\.parquet: not valid Parquet"):
        read("t.parquet", saved(LAYOUTS["edges"])[cut])
    with pytest.raises(InputError, match="not valid Parquet"):
        read_graph(tmp_path / "t.parquet")


def test_a_small_file_of_a_vast_table_is_refused(read):
    terms = pa.DictionaryArray.from_arrays(pa.array([0] * 20_000), ["a" * 100_000])
    with pytest.raises(InputError, match="limit"):
        read("t.parquet", saved({"term": terms}, compression="zstd"))


def test_without_pyarrow_the_error_names_the_extra(read, monkeypatch):
    data = saved(LAYOUTS["edges"])
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"(?s)`parquet` extra.*\.\[parquet\]"):
        read("t.parquet", data)
