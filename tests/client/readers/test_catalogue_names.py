"""A catalogue's keywords reach the thesaurus in every format, and its fields do not hide them."""

import pytest

import keynet

TERMS = [
    {"id": "T:0", "name": "Physics"},
    {"id": "T:1", "name": "Optics", "parents": ["T:0"]},
    {"id": "T:2", "name": "Lasers", "parents": ["T:0"], "synonyms": ["Beams"]},
    {"id": "T:3", "name": "Mercury", "parents": ["T:0"]},
    {"id": "T:4", "name": "Mercury"},
]
ONTOLOGY = {
    "types": ["Topic", "Country"],
    "instances": [
        *(each | {"type": "Topic"} for each in TERMS),
        {"id": "C:1", "name": "United States", "synonyms": ["USA"], "type": "Country"},
    ],
}
RECORDS = {
    "csv": ("id,Title,Subject\n", "{0},T,{1}\n"),
    "ris": ("", "TY  - JOUR\nID  - {0}\nTI  - T\nKW  - {1}\nER  -\n"),
    "bib": ("", "@book{{{0}, title={{T}}, keywords={{{1}}}}}\n"),
    "ttl": (
        "@prefix dc: <http://purl.org/dc/elements/1.1/> .\n",
        '[] dc:identifier "{0}"; dc:title "T"; dc:subject "{1}" .\n',
    ),
}


@pytest.fixture
def engine(tmp_path):
    with keynet.init(tmp_path / "data", ONTOLOGY) as engine:
        yield engine


@pytest.fixture
def add(engine, tmp_path):
    def save_and_add(name, text):
        (path := tmp_path / name).write_text(text)
        return engine.add(path, extend=True)

    return save_and_add


def found(engine, query):
    return {hit.id for hit in engine.search(query, exact=True)}


@pytest.mark.parametrize("suffix", RECORDS)
def test_keywords_lie_in_the_hierarchy(engine, add, suffix):
    keywords = {"a": "optics", "b": "Lasers.", "c": "Beams -- History", "d": "Mercury", "e": "Tin"}
    opening, record = RECORDS[suffix]
    added = add(f"c.{suffix}", opening + "".join(record.format(*each) for each in keywords.items()))
    assert found(engine, "(Physics)") == {"a", "b", "c"}
    assert found(engine, "{mercury}") == {"d"}
    assert suffix == "ttl" or any("T:3" in each and "ambiguous" in each for each in added.notices)


def test_a_field_takes_no_name_from_a_subject(engine, add):
    header = "id,Title,Subject,Journal,Country\n"
    add("1.csv", header + "a,T,,Optics,USA\nb,T,,Beams,\nc,T,nature,Nature,\nd,T,Nature,,\n")
    add("2.csv", header + "e,T,Optics,Optics,\nf,T,Beams,,\n")
    assert found(engine, "() -[subject]-> (Physics)") == {"e", "f"}
    assert found(engine, "(Lasers)") == {"f"}
    assert found(engine, "(Journal: Optics)") == {"a", "e"}
    assert found(engine, "(Journal: Nature)") == {"c"}
    assert found(engine, "() -[subject]-> (nature)") == {"c", "d"}
    assert found(engine, "(C:1)") == {"a"}


def test_a_second_reading_changes_nothing(engine, add, tmp_path):
    rows = "a,T,Lasers -- History; tin,NATURE\nb,T,nature; Mercury; TIN,Optics\nc,T,,Beams\n"
    add("c.csv", "id,Title,Subject,Journal\n" + rows)
    before = list(engine.export())
    engine.add(tmp_path / "c.csv")
    assert list(engine.export()) == before
