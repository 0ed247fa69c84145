import datetime
import io

import openpyxl
import pytest

from keynet.client.readers import read_labels
from keynet.errors import InputError

EDGES = """id,title,source,source type,relation,target,target type,cook
r1,Thé,mint,Herb,flavours,tea,Drink,Ann
r2,Soup,leek,Plant,thickens,soup,Dish,Bo
r1,Thé,tea,Drink,brewed in,1971,Year,Cy
"""


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_row_for_each_edge(read, triples):
    tea, soup = read("t.csv", EDGES)
    assert (tea["id"], tea["title"], tea["cook"], soup["cook"]) == (
        "r1",
        "Thé",
        ["Ann", "Cy"],
        "Bo",
    )
    assert triples(tea) == [("mint", "flavours", "tea"), ("tea", "brewed in", 1971)]
    assert [vertex["type"] for vertex in tea["vertices"]] == ["Herb", "Drink", "Year"]


@pytest.mark.parametrize(
    "saved",
    [
        EDGES.encode("utf-8-sig"),
        EDGES.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\n" + EDGES.replace(",", ";"),
        EDGES.replace(",", " | "),
        "Recipes, by cook\nSource,the kitchen\n,,,\n" + EDGES.replace("\n", ",,\n\n"),
        '# a,"note\n' + EDGES.replace("\nr2", "\n# and, more\nr2"),
        EDGES.replace("source type", "Source_Type").replace("id,", "#ID,"),
        EDGES + EDGES,
        workbook(notes=[["Read me"]], data=[[], *(row.split(",") for row in EDGES.split("\n"))]),
    ],
    ids=range(9),
)
def test_as_people_save_it(read, saved):
    assert read("t.csv", saved) == read("t.csv", EDGES)


def test_a_row_for_each_annotation(read, triples):
    text = "dish_id;dish_name;term_id;term_name;weight\n7;Stew;F:1;leek;0,5\n7;Stew;f:1;;80%\n"
    leek = {"id": "F:1", "instance": "F:1", "name": "leek", "weight": 0.8}
    assert read("t.csv", text) == [{"id": "7", "title": "Stew", "vertices": [leek], "edges": []}]
    [label] = read("t.csv", text, subject_type="Dish", relation="holds")
    assert triples(label) == [("Dish", "holds", "F:1")]


def test_negated_rows_and_lists_of_terms(read):
    [label] = read("t.csv", "id,term,qualifier\n#1,F:1; F:2,\n#1,F:3,NOT\n")
    assert [vertex["instance"] for vertex in label["vertices"]] == ["F:1", "F:2"]
    assert (label["id"], label["negated"]) == ("#1", ["F:3"])


def test_columns_named_by_flag(read, triples):
    text = "Trial,Drug,Drug Type,Illness\nt1,mint,Herb,cough\n"
    columns = {"source": "drug", "target": "Illness"}
    with pytest.raises(InputError, match=r"(?s)'Trial', 'Drug'.*--column source="):
        read("t.csv", text)
    with pytest.raises(InputError, match=r"(?s)'Trial'.*--column id="):
        read("t.csv", text, columns=columns)
    with pytest.raises(InputError, match="--column id=Study names no column"):
        read("t.csv", text, columns=columns | {"id": "Study"})
    with pytest.raises(InputError, match="no role 'drug'"):
        read("t.csv", text, columns={"drug": "Drug"})
    [label] = read("t.csv", text, columns=columns | {"id": ""}, relation="treats")
    assert (label["id"], label["vertices"][0]["type"]) == ("t", "Herb")
    assert triples(label) == [("mint", "treats", "cough")]


def test_vertices_are_shared_by_name_and_type(read):
    rows = "Mint,,?x,Dish\nmint,Herb,?y,Dish\nmint,Colour,?x,\nsalt,Spice,,\n"
    [label] = read("t.csv", "source,source type,target,target type\n" + rows)
    assert [(vertex.get("type"), vertex.get("instance")) for vertex in label["vertices"]] == [
        ("Herb", "Mint"),
        ("Dish", None),
        ("Dish", None),
        ("Colour", "mint"),
        ("Spice", "salt"),
    ]


def test_cells_of_triples(read, triples):
    text = """shelf_id,jar_id,caption,contents
1,10,Mint,"( mint , in , jar (tall) ) , ( lid )"
1,11,Salt,"(""salt, fine"", in, jar); (cook's spoon, in, jar)"
"""
    mint, salt = read("t.csv", text)
    assert (mint["id"], mint["title"], mint["shelf_id"]) == ("10", "Mint", "1")
    assert [vertex["instance"] for vertex in mint["vertices"]] == ["mint", "jar (tall)", "lid"]
    assert triples(salt) == [("salt, fine", "in", "jar"), ("cook's spoon", "in", "jar")]


def test_a_bad_first_row_is_not_taken_for_the_header(read):
    with pytest.raises(InputError, match="line 3: 'mint' is not a list of triples"):
        read("t.csv", 'Jars\nid,contents\n1,mint\n2,"(salt, in, jar)"\n')


def test_ids_that_became_floats(read):
    assert read("t.csv", "id,term\n12.0,7.0\n") == read("t.csv", "id,term\n12,7\n")
    assert read("t.csv", "id,term\n1.0,a\n1.1,b\n")[0]["id"] == "1.0"


def values(read, cells, **options):
    text = "id;relation;value\n" + "".join(f"{n};is;{cell}\n" for n, cell in enumerate(cells))
    return [label["vertices"][1]["value"] for label in read("t.csv", text, **options)]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.234,5", "1.234", "−2", "007", "1 000"], {}, [1234.5, 1234, -2, "007", 1000]),
        (["1,234", "0.5", "1E3", "1.2.10"], {}, [1234, 0.5, 1000, "1.2.10"]),
        (["１２", "(2.50)", "2.50-", "(1999)"], {}, [12, -2.5, -2.5, "(1999)"]),
        (["1,234"], {"decimal": ","}, [1.234]),
        (["01/02/2024", "13/2/24"], {}, ["2024-02-01", "2024-02-13"]),
        (["01/02/2024"], {"date_order": "mdy"}, ["2024-01-02"]),
        (["1.2.2024", "2024/2/1", "Feb 1st, 2024", "1-FEB-24"], {}, ["2024-02-01"] * 4),
        (["2024-02-01 00:00", "2/13/2024 1:05 PM"], {}, ["2024-02-01", "2024-02-13T13:05:00"]),
    ],
)
def test_spellings_of_values(read, cells, options, expected):
    assert values(read, cells, **options) == expected


@pytest.mark.parametrize(
    ("cell", "flag"), [("1,234", "--decimal"), ("1.234", "--decimal"), ("1/2/2024", "--date-order")]
)
def test_ambiguous_values_are_refused(read, cell, flag):
    with pytest.raises(InputError, match=f"(?s)line 3: '{cell}' may be.*{flag}"):
        values(read, ["5", cell])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('a,"mint,1\nb,tea,1', "quote opens"),
        ('a,"mint', "quote opens"),
        ("a,mint,0,5", "'5' is extra"),
        (",mint,1", "under 'id' is empty"),
        ("a,,1", "under 'term' is empty"),
        ("a,#REF!,1", "error #REF!"),
        ("a,mint,often", "'often' is not a number"),
    ],
)
def test_faults_name_their_line(read, rows, message):
    with pytest.raises(InputError, match=f"t.csv, line 4: .*{message}"):
        read("t.csv", 'id,term,weight\nz,"two\nlines",1\n' + rows)


def test_workbooks(read, triples):
    header = ["id", "relation", "value"]
    rows = [header, [12.0, "is", 1.234], [12, "on", datetime.datetime(2024, 2, 1)]]
    saved = workbook(old=[header], new=rows)
    [label] = read("t.xlsx", saved, sheet="New", decimal=",")
    assert label["id"] == "12"
    assert [edge[2] for edge in triples(label)] == [1.234, "2024-02-01"]
    with pytest.raises(InputError, match=r"(?s)'old', 'new'.*--sheet"):
        read("t.xlsx", saved)
    with pytest.raises(InputError, match="not a readable xlsx"):
        read("t.xlsx", saved[:-40])


def test_scenes_need_no_flags(real_data):
    labels = [entry.label for entry in read_labels(real_data / "scenes/factual_sg.csv")]
    assert len(labels) == 40_363  # Six regions have two rows.
    assert all(label["title"] and label["vertices"] and label["image_id"] for label in labels)
