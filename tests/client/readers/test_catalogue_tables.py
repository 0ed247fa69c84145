"""A catalogue is read alike, whatever it calls its subjects."""

import pandas as pd
import pytest

import keynet
from keynet import InputError
from keynet.graph.form import text_of

HEADERS = ["Keywords", "Subjects", "Keyword", "Tags", "Topics", "Author Keywords"]
TABLES = [
    'id,Title,{},Type,Year,Code\na,Films,"tin, zinc",Book,2019,X1\nb,Wires,,,,\n'
    "c,,,,2001,\nd,,,,,\n",
    "Title,Creator,{},Relation,Source,Identifier\nFilms,Ito,tin; zinc,,Physica,a\nWires,,,a,,b\n",
    "DOI,Title,{},Year\n10.1/a,Films,tin,\n,Wires,zinc,2001\nN/A,Rods,,\n",
    "Title,{}\nFilms,tin\nWires,zinc\n",
    "id,{},Abstract\na,,Thin films\nb,tin,\n",
]


@pytest.mark.parametrize("table", TABLES, ids=range(len(TABLES)))
def test_subjects_and_keywords_are_alike(read, table):
    expected = read("t.csv", table.format("Subject"), extend=True)
    assert len(expected) >= 2
    for header in HEADERS:
        assert read("t.csv", table.format(header), extend=True) == expected, header


def test_empty_cells_are_ordinary(read, triples):
    films, wires, untitled = read("t.csv", TABLES[0].format("Keywords"), extend=True)
    assert [edge[1:] for edge in triples(films)] == [
        *(("subject", "tin"), ("subject", "zinc")),
        *(("Type", "Book"), ("Year", 2019), ("Code", "X1")),
    ]
    assert (wires["title"], triples(untitled)) == ("Wires", [("Thing", "Year", 2001)])
    ids = [label["id"] for label in read("t.csv", TABLES[2].format("Keywords"))]
    assert ids == ["10.1/a", "Wires", "Rods"]


@pytest.mark.parametrize("header", ["Subject", "Keywords"])
def test_without_extend_the_fields_are_extra_keys(tmp_path, header):
    (path := tmp_path / "t.csv").write_text(f"id,Title,{header},Type\na,Films,tin,Book\n")
    ontology = {"types": ["Metal"], "instances": [{"id": "tin", "type": "Metal"}]}
    with keynet.init(tmp_path / "e", ontology) as engine:
        engine.add(path)
        label = engine.get("a")
    assert ([each["instance"] for each in label["vertices"]], label["type"]) == (["tin"], "Book")


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("id,Title,Keywords\na,Films,tin; {}\n", "Keywords"),
        ("id,Caption,term\na,{0}{0}{0}{0}{0}{0}{0},tin\n", "Caption"),
        ("Record,term\n{},tin\n", "Record"),
        ("id,From,Predicate,To\na,b,{},c\n", "Predicate"),
        ("id,From,To,To name\na,b,c,{}\n", "To name"),
        ('id,scene\na,"(b, in, {})"\n', "scene"),
    ],
)
def test_a_long_cell_is_reported_under_its_column(read, text, header):
    with pytest.raises(InputError, match=f"line 2: .* under '{header}' is longer than the limit"):
        read("t.csv", text.format("x" * 3_000))


def test_long_lists_and_values_are_no_fault(tmp_path):
    words = "; ".join(f"word {n}" for n in range(400))
    with keynet.init(tmp_path) as engine:
        frames = [
            pd.DataFrame({"id": ["a"], "keywords": [words]}),
            pd.DataFrame({"id": ["b"], "source": "x", "relation": "says", "value": [words]}),
        ]
        assert engine.add(frames, extend=True).added == 2


def test_several_types_in_a_cell(read):
    [label] = read("t.tsv", "subject\tsubject_category\tobject\nA:1\tGene | Entity|Gene\tA:2\n")
    assert label["vertices"][0]["type"] == ["Gene", "Entity"]
    frame = pd.DataFrame({"id": "a", "term": ["x", "y"], "type": [["Gene", "Entity"], ["Gene"]]})
    [label] = keynet.read_labels(frame)
    assert [each["type"] for each in label["vertices"]] == [["Gene", "Entity"], "Gene"]
    [label] = read("g.json", '{"nodes": [{"id": "A:1", "category": ["Entity", "Gene"]}]}')
    assert label["vertices"][0]["type"] == ["Entity", "Gene"]


@pytest.mark.parametrize(
    "headers",
    [
        "Key,Title,Abstract Note,Manual Tags,Publication Title",
        "EID,Title,Abstract,Index Keywords,Author(s) ID",
        "UT (Unique WOS ID),Article Title,Abstract,Keywords Plus,Source Title",
        "Accession No.,Document Title,Abstract,Mesh_Terms,Publication Title",
        "id,dc.title[en_US],dc.description.abstract[en_US],dc.subject.lcsh[],dc.type",
    ],
)
def test_the_headers_of_exports(read, triples, headers):
    [label] = read("t.csv", f"{headers}\na,Films,We grow,tin; zinc,x\n", extend=True)
    assert (label["id"], label["title"], text_of(label)) == ("a", "Films", "We grow")
    assert [edge[2] for edge in triples(label) if edge[1] == "subject"] == ["tin", "zinc"]


@pytest.mark.parametrize("opening", ["", "DOI,"])
def test_records_with_one_title_and_no_id_stay_apart(read, opening):
    rows = ["Editorial,tin,2001", "Editorial,zinc,2001", "Editorial,lead,2002"]
    text = f"{opening}Title,Subject,Year\n" + "".join(f"{opening[3:]}{row}\n" for row in rows)
    labels = read("t.csv", text, extend=True)
    assert [(each["id"], each["year"]) for each in labels] == [
        *(("Editorial", "2001"), ("Editorial (2)", "2002"))
    ]


def test_dates_as_cataloguers_write_them(read, triples):
    text = "id,Title,Year,Date,Shelf\na,T,[2005],2019-03,c1998\nb,T,c1998; 2001-04,n.d.,\n"
    first, second = ([edge[2] for edge in triples(x)] for x in read("t.csv", text, extend=True))
    assert (first, second) == ([2005, "2019-03-01", "c1998"], [1998, 2001])


def test_lists_that_pandas_wrote_as_text(read, triples):
    lists = {"keywords": [["tin, white", "Ohm's law"], []], "Author": [["Ito, K."], []]}
    text = pd.DataFrame({"id": ["a", "b"], "title": "T", **lists}).to_csv(index=False)
    first, second = read("t.csv", text, extend=True)
    assert [edge[2] for edge in triples(first)] == ["tin, white", "Ohm's law", "Ito, K."]
    assert not second["vertices"]
