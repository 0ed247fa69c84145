"""The Graph Databases paper's examples, in its own syntax."""

import sqlite3
from contextlib import closing

import pytest
from processes import json_lines, run

import keynet
from keynet import InputError
from keynet.client.readers.definitions import read_definitions, read_question

SAILORS = """
ID1:(IOF=Sailors, sid=22, name="Dustin", rating=7, age=45.0).
ID2:(IOF=Sailors, sid=31, name="Lubber", rating=8, age=55.5).
ID3:(IOF=Sailors, sid=58, name="Rusty", rating=10, age=35.0).
ID4:(sailor=ID1, day="10/10/96", boat=ID6).
ID5:(sailor=ID3, day="11/12/96", boat=ID8).
ID9:(sailor=ID2, day="12/12/96", boat=ID7).
ID6:(bid=101, bname="Interlake", color="red").
ID7:(bid=102, bname="Clipper", color="green").
ID8:(bid=103, bname="Marine"). ID8:(color="red").
"""
RED = 'Query :- _S:(name=_Name), _R:(sailor=_S, boat=_B), _B:(color="red").'
FAMILY = """
P1:(IOF="Person", Money=900, Son=P2).
P2:(IOF="Person", Money=40, Son=P3, Son=P4).
P3:(IOF="Person"). P4:(IOF="Person").
ID1:(GrSon=_ID2) :- _ID1:(IOF="Person", Son=_ID3), _ID3:(IOF="Person", Son=_ID2),
    _ID2:(IOF="Person").
"""
INHERIT = """MODIFY ( _ID : (GrSon = _ID1), (=> NEWID:(IOF = POT_INHER,
BENFICIARY = _ID1, AMOUNT = _AMNT: [ _ID:(Money = _AMNT )]) ) )."""
AIRPLANES = """
AIRPLANE:(InstanceOf = Tables).
AIRPLANETYPE:(InstanceOf = Tables).
AIRPORT:(InstanceOf = Tables).
AIRPLANE_0:(InstanceOf = AIRPLANE, AIRPLANEID = B1, TOTALNOOFSEATS = 279,
  TYPENAME = AIRPLANETYPE_0).
AIRPLANE_1:(InstanceOf = AIRPLANE, AIRPLANEID = B2, TOTALNOOFSEATS = 97, TYPENAME = AIRPLANETYPE_2).
AIRPLANETYPE_0:(InstanceOf = AIRPLANETYPE, COMPANY = John).
AIRPLANETYPE_2:(InstanceOf = AIRPLANETYPE, COMPANY = Lark Works).
AIRPORT_0:(InstanceOf = AIRPORT, AIRPORTCODE = OHR, GATE = 007, MANAGER = "John").
Rex:(InstanceOf = Dog, NICKNAME = "John").
"""
JOHN = 'ID:(Name=_X) :- _ID1:(IOF=Tables), _ID2:(IOF=_ID1, _X="John").'


class Session:
    """An engine, and the files that are given to it."""

    def __init__(self, engine, folder):
        self.engine, self.folder = engine, folder

    def file(self, text, name="file.txt"):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def load(self, text):
        return self.engine.define(self.file(text), extend=True)

    def ask(self, text):
        found = self.engine.match(**read_question(self.file(text), None))
        return sorted(tuple(each.values()) for each in found)

    def modify(self, text):
        return self.engine.modify(**read_question(self.file(text), None), extend=True)


@pytest.fixture
def local(tmp_path):
    with keynet.init(tmp_path / "empty") as engine:
        yield Session(engine, tmp_path)


@pytest.fixture(params=["directory", "served"])
def gdb(request, tmp_path):
    if request.param == "directory":
        yield request.getfixturevalue("local")
    else:
        with keynet.connect(request.getfixturevalue("address")) as engine:
            yield Session(engine, tmp_path)


def test_sailors_and_red_boats(gdb):
    assert gdb.engine.add(gdb.file(SAILORS), extend=True).added == 9
    assert gdb.ask(RED) == [("ID1", "Dustin", "ID4", "ID6"), ("ID3", "Rusty", "ID5", "ID8")]
    assert gdb.ask("A:(name=_N) :- _S:(name=_N, age > 40, rating != 8)") == [("Dustin",)]
    assert gdb.ask("Query :- ID4:(boat=_B), _B:(bid=101).") == [("ID6",)]
    assert gdb.ask("Query :- _B:(color=_C), PROC count(_B).") == [("green", 1), ("red", 2)]
    assert gdb.load(RED.replace("Query", "red-sailors")) == ["red-sailors"]
    assert [m["S"] for m in gdb.engine.match("red-sailors", bind={"Name": "Rusty"})] == ["ID3"]


def test_grandson_and_inheritance(gdb):
    assert gdb.load(FAMILY) == ["GrSon"]
    assert gdb.ask("Query :- _A:(GrSon=_B).") == [("P1", "P3"), ("P1", "P4")]
    assert [gdb.modify(INHERIT).edges_added for _ in range(2)] == [4, 0]
    heirs = "A:(who=_B, sum=_S) :- _I:(IOF=POT_INHER, BENFICIARY=_B, AMOUNT=_S)."
    assert gdb.ask(heirs) == [("P3", 900), ("P4", 900)]


def test_airplanes_and_john(gdb):
    gdb.load(AIRPLANES)
    assert gdb.ask("_ID:(InstanceOf = _AIRPLANE) :- _ID1:(_AIRPLANE = OHR).") == [("AIRPORTCODE",)]
    assert gdb.ask(JOHN) == [("COMPANY",), ("MANAGER",)]
    assert len(gdb.ask("Query :- _T:(IOF=Tables).")) == 3
    assert gdb.ask("A:(x=_G) :- _P:(GATE=_G, GATE=007).") == [("007",)]
    maker = "A:(x=_P) :- _P:(TYPENAME=_T), _T:(IOF=AIRPLANETYPE, COMPANY=Lark Works)."
    assert gdb.ask(maker) == [("AIRPLANE_1",)]
    gdb.load("AIRPORT:(IOF=Tables, keeper=Ops).")
    assert gdb.ask("A:(x=_R) :- _T:(keeper=Ops), _R:(IOF=_T).") == [("AIRPORT_0",)]


def test_john_in_an_imported_database(local):
    with closing(sqlite3.connect(local.folder / "crew.db")) as db:
        db.executescript("""
            CREATE TABLE Pilot (id INTEGER PRIMARY KEY, given TEXT, town TEXT);
            CREATE TABLE Boat (id INTEGER PRIMARY KEY, name TEXT);
            INSERT INTO Pilot VALUES (1, 'John', 'Ames'), (2, 'Johnny', 'Ames');
            INSERT INTO Boat VALUES (1, 'John');""")
    local.engine.import_db(local.folder / "crew.db")
    assert local.ask(JOHN) == [("given",), ("name",)]
    local.load(AIRPLANES)
    assert local.ask(JOHN) == [("COMPANY",), ("MANAGER",), ("given",), ("name",)]


def test_the_commands(address, tmp_path):
    file = Session(None, tmp_path).file
    run("define", address, file("Oslo:(IOF=Port).", "a.gdb"), "--extend")
    facts = "K1:(IOF=Ship, home=Oslo, flag=Norway).\n_S:(IOF=Coaster) :- _S:(home=_P)."
    assert "Defined the rules" in run("add", address, "-", "--extend", input=facts).stderr
    update = file("MODIFY (_S:(IOF=Coaster), (=> _S:(crew=4))).")
    run("modify", address, "--file", update, "--extend")
    query = file("Query :- _S:(home=_P, crew=_N), _P:(IOF=Port).")
    assert json_lines("match", address, "--file", query, "--json") == [
        {"S": "K1", "P": "Oslo", "N": 4}
    ]


def test_a_bare_word_that_is_a_known_id_is_an_instance(engine, tmp_path):
    path = Session(engine, tmp_path).file('Bed:(grows=G:2, sign="G:2", soil=spud).')
    (entry,) = read_definitions(path, None, False, engine._backend.call_blocking)
    assert [v.get("instance") for v in entry.label["vertices"]] == ["Bed", "G:2", None, None]


def test_procedures_and_heads(local):
    local.load("""
        G1:(IOF=Gene, IOF=Probe, base=2, power=5). G2:(IOF=Gene, base=3, power=2).
        Lab:(has=G1, has=G2).
        _G:(IOF=Gene, base=_B, power=_P, level=_L) :- PROC pow(_B, _P).
        _G:(root=_R) :- PROC sqrt(_L: [_G:(level=_L)]).
        _X:(total=_T) :- _X:(has=_G), _G:(level=_L), PROC sum(_L).
        _G:(IOF=Strong, grade=high, site=Lab) :- _G:(level > 10).
        Lab:(best=_G) :- _G:(IOF=Strong, IOF=Probe).
    """)
    assert local.ask("Query :- G2:(level=_L, root=_R).") == [(9, 3)]
    assert local.ask("Query :- _X:(total=_T, best=_G).") == [("Lab", 41, "G1")]
    assert local.ask("Query :- _G:(grade=_H, site=_S), _S:(total=41).") == [("G1", "high", "Lab")]


def test_updates_remove_and_compute(local):
    local.load(SAILORS)
    local.modify("MODIFY (PROC pow(_R, 2), (ID1:(rating=_R) => ID1:(rating=_New, tag='Sailors'))).")
    assert local.ask("Query :- ID1:(rating=_R, tag=_T).") == [(49, "Sailors")]
    local.modify('MODIFY (_B:(bid=102), (_B:(color="green") =>), (=> _B:(owner=ID2))).')
    assert local.ask("Query :- _B:(owner=_S), _S:(sid=31).") == [("ID7", "ID2")]
    local.modify("MODIFY (_R:(boat=ID6), (_R:() => )).")
    assert len(local.ask("Query :- _R:(boat=_B), _B:(color=_C).")) == 1


@pytest.mark.parametrize("text", ["Wh?", "*", "1..5", "Thing", 'a "b" \\ (c). #d', "_X", "22"])
def test_text_stays_text(local, text):
    written = '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
    local.load(f'A:({written}={written}). B:({written}="Why", {written}=3, {written}=22).')
    assert local.ask(f"Query :- _S:({written}={written}).") == [("A",)]
    local.modify(f"MODIFY (_S:({written}=3), (=> _S:(copy={written}))).")
    assert local.ask("Query :- _S:(copy=_V).") == [("B", text)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A:(x=1).\nB:(x=1)\nC:(x=1).", "line 3: expected a full stop"),
        ('A:(x=1).\nB:(x="open).', "line 2: expected a value"),
        ("A:(x=1).\nB:(x=45,5).", "line 2: expected ="),
        ("A:(x=1,\n y=_Y).", "line 2: a fact has the variable _Y"),
        ("T_1_11:(x=1).\nT_11_1:(x=2).", "line 2: 'T_11_1' cannot be told from"),
        ("A:(x=1).\n\n_A:(y=_Z) :- _A:(x=_X).", "line 3: _Z in the head is not bound"),
        ("A:(x=1).\n_B:(y=_X) :- _A:(x=_X).", "line 2: _B in the head is not bound"),
        ("A:(x=1).\n\n_A:(y=_Y) :- _A:(x=_X), PROC eval(_X).", "line 3: unknown function"),
        ("A:(x=1).\n_A:(y=_X) :-\n _A:(x=_X),\n _A:(x=lost).", "line 4: unknown .* 'lost'"),
        ("A:(x=1).\n_A:(_R=1) :- _A:(_R=1).", "line 2: a rule's head does not say"),
        ("A:(x=1).\nMODIFY (_A:(x=1), (=> _A:(x=2))).", "line 2: an update cannot be stored"),
    ],
)
def test_a_bad_file_changes_nothing(local, text, message):
    with pytest.raises(InputError, match=f"file.txt, {message}"):
        local.load(text)
    assert local.engine.status()["labels"] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A:(x=1).", "this is a fact"),
        ("Q :- _A:(x=1). Q :- _A:(x=2).", "2 statements"),
        ("MODIFY (_A:(x=1)).", "lacks a pattern, or a change"),
        ("MODIFY (_A:(x=1), (=> _B:(x=2))).", "_B is not bound"),
        ("MODIFY (_A:(x=1), (=> _A:(IOF=T))).", "type cannot be changed"),
    ],
)
def test_bad_questions(local, text, message):
    with pytest.raises(InputError, match=message):
        local.ask(text)
