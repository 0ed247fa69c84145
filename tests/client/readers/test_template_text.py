"""Templates in the papers' tab-delimited text, and in WEB."""

import pytest

import keynet
from keynet import InputError
from keynet.client.readers.definitions import read_definitions, read_question


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "t.txt").write_text(text, encoding="utf-8")
        return tmp_path / "t.txt"

    return write


def translated(path):
    (entry,) = read_definitions(path, None, False)
    return " ".join(entry.text.split())


@pytest.mark.parametrize(
    "text",
    [
        "gene\tg\tend\ng\t'5' end'\tend\n",
        "# Genes\n\ngene  g  end\n\n  g  ‘5' end’  end",
        "gene\tg\tend\t\t\ng\t\t'5'' end'\tend\t\n",
        "gene(?g, ?end) ≡\n ⟨“5' end”, ?g, ?end⟩.",
    ],
)
def test_spellings_of_one_template(file, text):
    assert translated(file(text)) == """template gene(?g, ?end) :- (?g) -["5' end"]-> (?end)."""


def test_several_templates(file):
    text = """fact s r t
        s r t
        sized allele size
        allele 'size[2]' size
        allele 'IOF' 'Allele'

        allele size frequency
        x 'well'[size] frequency
        query-only linked a
        a r '96'
        near a b (query-only)
        a 'next to' b
    """
    assert translated(file(text)).split(". ") == [
        "template fact(?s, ?r, ?t) :- (?s) -[?r]-> (?t)",
        "template sized(?allele, ?size) :- (?allele) -[size[2]]-> (?size), (?allele Allele)",
        "template allele(?size, ?frequency) :- (?x) -[well[?size]]-> (?frequency)",
        "linked(?a) :- (?a) -[?r]-> (96)",
        "near(?a, ?b) :- (?a) -[next to]-> (?b).",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "beats a, b",
        "wont-work breadth-first",
        "template\n t(?a) :- (?a X)",
        "routine r = m",
        "simple-clone\n",
        "not (?a X)",
        "t (?a) :- (?a X)",
        "?a = 1",
        "",
    ],
)
def test_the_notation_passes_as_it_is(file, text):
    assert read_question(file(text), None) == {"pattern": text}


@pytest.mark.parametrize("text", ['a "b" \\ (c) ]-> #d', "Why?", "1..5", "007", "?x", "r+", "É."])
def test_a_constant_stays_text(file, tmp_path, text):
    with keynet.init(tmp_path / "data") as engine:
        engine.add(
            {"id": "o", "vertices": [{"id": "o", "type": "Odd", "value": "Whyy"}]}, extend=True
        )
        engine.define(file(f"t\tx\nx\t'{text}'\t'{text}'\n"), extend=True)
        engine.build("t", {"x": "X"})
        assert list(engine.match("(X) -[?r]-> (?v)")) == [{"r": text, "v": text}]
        assert list(engine.match(**read_question(tmp_path / "t.txt", None))) == [{"x": "X"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t a\n\na 'cures'\n", "line 3: an edge has 3 columns, and this has 2"),
        ("t\ta\na\tcures'\tb\n", 'line 2: "cures\'" is neither'),
        ("t a\na 'cures' b\n\nu a\n", "line 4: u has no edges"),
        ("my clone\ta\na\t'cures'\tb\n", "line 1: 'my clone' cannot name"),
        ("#\n\nt a\na 'cures' b\n\na 'curse' b\n", "line 6: unknown relation 'curse'"),
        ("t a\na 'cures' b\n\nu a\na cures b\n", "line 4: u cannot build, since .cures is not"),
        ("t a z\na 'cures' b\n", "line 1: .z in the head is not bound"),
        ("t(?a) ≡ <cures, ?a, ?b>,\n\n<cures, ?a>", "line 3: expected an edge"),
    ],
)
def test_faults_name_their_line(engine, file, text, message):
    with pytest.raises(InputError, match=f"t.txt, {message}"):
        engine.define(file(text))
    assert all(each["built_in"] for each in engine.definitions())
