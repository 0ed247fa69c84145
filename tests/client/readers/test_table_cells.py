import pytest

from keynet.client.readers import read_labels
from keynet.errors import InputError

CATALOGUE = """Record,Title,Subject,Author,Year,Type,Notes
b1,Films,Tin; Graphene,"Ito, K.; Bo",2019,Book,On loan
b2,Wires,,N/A,2001,,
"""


def instances(label):
    return [vertex.get("instance") for vertex in label["vertices"]]


@pytest.mark.parametrize(("no", "yes"), [("x", ""), ("Absent", "present"), ("NOT|enables", "0")])
def test_marks_of_negation(read, no, yes):
    [label] = read("t.csv", f"id,term,negated\na,mint,{yes}\na,sage; rue,{no}\n")
    assert (instances(label), label["negated"]) == (["mint"], ["sage", "rue"])
    assert label.keys() == {"id", "vertices", "edges", "negated"}


def test_an_unknown_mark_is_refused(read):
    with pytest.raises(InputError, match="line 3: 'maybe' under 'negated'"):
        read("t.csv", "id,term,negated\na,mint,\nb,rue,maybe\n")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("Tin; Graphene | Na;", ["Tin", "Graphene", "Na"]),
        ("salt, fine; N/A; -; null", ["salt, fine"]),
        ("t(9;22); http://a.org/b;c", ["t(9;22)", "http://a.org/b;c"]),
        ("leek (F:1), F:2", ["F:1", "F:2"]),
    ],
)
def test_lists_of_terms(read, cell, expected):
    assert instances(read("t.csv", f'id,term\na,"{cell}"\n')[0]) == expected


def test_named_ids_and_placeholders_in_edges(read):
    [label] = read("t.csv", "source,target\npotato (G:2),N/A\n")
    assert label["vertices"] == [{"id": "G:2", "instance": "G:2", "name": "potato"}]
    with pytest.raises(InputError, match="line 2: '-' stands for the source"):
        read("t.csv", "source,target\n-,mint\n")


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        ("term,term", {}),
        ("term 1,term 2", {}),
        ("keyword1,keyword2", {}),
        ("keywords,tags", {}),
        ("Herb,Spice", {"term": "Herb, Spice"}),
    ],
)
def test_several_columns_of_terms(read, headers, columns):
    labels = read("t.csv", f"id,{headers}\na,mint,mace\nb,,clove\n", columns=columns)
    assert [*map(instances, labels)] == [["mint", "mace"], ["clove"]]


def test_a_catalogue(read, triples):
    films, wires = read("t.csv", CATALOGUE)
    assert [edge[1:] for edge in triples(films)] == [
        ("subject", "Tin"),
        ("subject", "Graphene"),
        ("Author", "Ito, K."),
        ("Author", "Bo"),
        ("Year", 2019),
        ("Type", "Book"),
    ]
    assert (films["title"], films["notes"]) == ("Films", "On loan")
    assert triples(wires) == [("Thing", "Year", 2001)]


def test_fields_named_by_flag(read, triples):
    text = "id,Maker,Mass,Shelf\na,Bo,2.5,top\n"
    [label] = read("t.csv", text, columns={"field": "Maker,Mass"}, subject_type="Jar")
    assert triples(label) == [("Jar", "Maker", "Bo"), ("Jar", "Mass", 2.5)]
    with pytest.raises(InputError, match="field=Size names no column"):
        read("t.csv", text, columns={"field": "Maker,Size"})


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,height,12\na,sown,25 Mar 2021", [12, "2021-03-25"]),
        ("a,near,12\na,near,b", ["12", "b"]),
        ("1,near,2\n1,mass,2.5", ["2", 2.5]),
        ("a,gene_id,7157", ["7157"]),
    ],
)
def test_untyped_targets(read, triples, rows, expected):
    [label] = read("t.csv", f"source,relation,target\n{rows}\n")
    assert [edge[2] for edge in triples(label)] == expected


def test_numbers_typed_as_dates(read, triples):
    text = "source,target,target type\na,2021,Date\na,20210325,Date\n"
    assert [edge[2] for edge in triples(read("t.csv", text)[0])] == [2021, "2021-03-25"]
    with pytest.raises(InputError, match=r"line 4: .*serial number, probably for 2021-03-25"):
        read("t.csv", text + "a,44280,Date\n")


def test_each_vertex_and_edge_has_its_line(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("id,source,target\nr,a,b\ns,a,b\nr,a,b\nr,b,c\n")
    assert next(read_labels(path)).lines == ([2, 2, 5], [2, 5])


@pytest.mark.parametrize("name", ["garden.obo", "garden.txt"])
def test_an_ontology_is_not_taken_for_a_table(read, name):
    with pytest.raises(InputError, match=r"(?s)ontology file.*--ontology.*--update"):
        read(name, "format-version: 1.2\n\n[Term]\nid: G:1\n")


@pytest.mark.parametrize("text", ["", "id,term\n", "source,target,cook\n", "id,colour\n"])
def test_a_header_alone_holds_no_labels(read, text):
    assert read("t.csv", text) == []
