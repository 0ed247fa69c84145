"""How plain words are read."""

import pytest
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st

import keynet

ONTOLOGY = {
    "types": [{"name": "Sign"}, {"name": "Animal"}, {"name": "Drug"}, {"name": "SmallProtein"}],
    "relations": [
        {"name": name} for name in ("chase", "ride", "inhibits", "caused by", "treats", "on")
    ],
    "instances": [
        {"id": f"{kind[0]}:{number}", "name": name, "type": kind, "synonyms": synonyms}
        for kind, entries in {
            "Sign": [
                "Fever|Pyrexia",
                "Cough",
                "Rash",
                "Wide-set eyes",
                "Cirrhosis",
                "Dilatation of the aorta",
                "Café-au-lait spot",
                "Migraine without aura",
                "Vitamin A deficiency",
                "Haemorrhage",
                "Cystic fibrosis",
                "Nonverbal",
            ],
            "Animal": ["dog", "cat", "man", "horse", "brown", "mouse"],
            "Drug": ["aspirin", "COX-1"],
        }.items()
        for number, (name, *synonyms) in enumerate(each.split("|") for each in entries)
    ],
}


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    with keynet.init(tmp_path_factory.mktemp("questions"), ONTOLOGY) as made:
        text = "Brown dwarfs are no stars. The patient had no sweating. Rust never sleeps."
        made.add([{"id": "a", "text": text}, worlds.chain("b", "Sign=S:0", "on", "Animal=A:0")])
        yield made


def read(engine, text):
    notation = engine.read_words(text).notation
    for kind in ("Sign", "Animal", "Drug"):
        notation = notation.replace(f"{kind}: ", "")
    return notation


@pytest.mark.parametrize(
    ("text", "notation"),
    [
        ("fevers", "(Fever)"),
        ("pyrexia", "(Fever)"),
        ("wide set eye", "(Wide-set eyes)"),
        ("wideset eyes", "(Wide-set eyes)"),
        ("non-verbal", "(Nonverbal)"),
        ("cafe au lait spots", "(Café-au-lait spot)"),
        ("aorta dilatation", "(Dilatation of the aorta)"),
        ("hemorrhages", "(Haemorrhage)"),
        ("mice", "(mouse)"),
        ("cox1", "(COX-1)"),
        ("small proteins", "(SmallProtein)"),
        ("vitamin a deficiency", "(Vitamin A deficiency)"),
        ("vitamin deficiency", "{vitamin deficiency}"),
        ("migraine without aura", "(Migraine without aura)"),
        ("cirhosis", "(Cirrhosis)"),
        (
            "a boy with severe cirrohsis of unknown origin",
            "(Cirrhosis), {boy with severe}, {unknown origin}",
        ),
        ("dwarvs", "{dwarfs}"),
        ("a tough question on fewer things", "{tough question on fewer things}"),
        ("{fever} {cirhosis}", "{fever cirhosis}"),
        ("to be or to be", "{to be or to be}"),
        ("?!", ""),
    ],
)
def test_names_and_other_words(engine, text, notation):
    assert read(engine, text) == notation


@pytest.mark.parametrize(
    ("text", "notation"),
    [
        ("a man riding a horse", "(man) -[ride]-> (horse)"),
        ("men who rode brown horses", "(man) -[ride]-> (horse), (brown)"),
        ("a horse is being ridden by a man", "(man) -[ride]-> (horse)"),
        ("the cat that the dog chased", "(dog) -[chase]-> (cat)"),
        ("which animals does the dog chase?", "(dog) -[chase]-> (Animal)"),
        ("cats that are chased", "() -[chase]-> (cat)"),
        ("inhibition of COX-1 by aspirin", "(aspirin) -[inhibits]-> (COX-1)"),
        ("a fever that is treated with aspirin", "(aspirin) -[treats]-> (Fever)"),
        ("a rash caused by aspirin", "(Rash) -[caused by]-> (aspirin)"),
        ("aspirin causes rashes", "(Rash) -[caused by]-> (aspirin)"),
        (
            "aspirin treats fever and cough",
            "(?v1 aspirin) -[treats]-> (Fever), (?v1) -[treats]-> (Cough)",
        ),
        (
            "aspirin inhibits COX-1 and treats fever",
            "(?v1 aspirin) -[inhibits]-> (COX-1), (?v1) -[treats]-> (Fever)",
        ),
        (
            "a dog chases a cat and a man rides a horse",
            "(dog) -[chase]-> (cat), (man) -[ride]-> (horse)",
        ),
        ("a cat on a horse", "(cat) -[on]-> (horse)"),
        ("on cats", "(cat)"),
    ],
)
def test_verbs_become_edges_in_their_direction(engine, text, notation):
    assert read(engine, text) == notation


@pytest.mark.parametrize(
    ("text", "denied"),
    [
        ("cough, no fever", ["Fever"]),
        ("no fever, cough", ["Fever"]),
        ("cough without fever, rash or cirrhosis", ["Fever", "Rash", "Cirrhosis"]),
        ("no fever and rash, but a cough", ["Fever", "Rash"]),
        ("Cough. No fever, rash, cirrhosis. Haemorrhage.", ["Fever", "Rash", "Cirrhosis"]),
        ("cough -fever rash", ["Fever"]),
        ("cough -wide set eyes", ["Wide-set eyes"]),
        ("cough -fever or rash", ["Fever", "Rash"]),
        ("cough -(fever, rash) cirrhosis", ["Fever", "Rash"]),
        ("cough - fever", []),
        ("She has a cough and does not have any history of fever", ["Fever"]),
        ("There was no rash and he had a fever", ["Rash"]),
        ("A cough; fever was ruled out", ["Fever"]),
        ("Denies: fever, rash. Cough.", ["Fever", "Rash"]),
        ("Cough\nPertinent negatives: fever, rash and cirrhosis", ["Fever", "Rash", "Cirrhosis"]),
        ("Absent: fever, but a cough", ["Fever"]),
        ("Fever (absent), cough (present), rash (not seen)", ["Fever", "Rash"]),
        ("Fever? No. Rash - none. Cirrhosis: not present. Cough", ["Fever", "Rash", "Cirrhosis"]),
        ("Fever absent. Cough present.", ["Fever"]),
        ("Fever (NO), rash (no. 5), cough - no. 6", []),
        ("A cough; fever has not been observed", ["Fever"]),
        ("A cough ruled out a fever", ["Fever"]),
        ("A cough. We have not observed fever or rash", ["Fever", "Rash"]),
        ("A cough w/o fever; scans failed to show cirrhosis", ["Fever", "Cirrhosis"]),
        ("Fever has not been ruled out", []),
        ("not only fever", []),
        ("cough with or without fever", []),
        ("no fever at first, and then a fever", []),
        ("stars without dwarfs", ["dwarfs"]),
        ('stars -"brown dwarfs"', ["brown dwarfs"]),
        ("No Country for Old Men", []),
        ("Cystic fibrosis (CF) is rare. A cough, and no CF", []),
    ],
)
def test_what_is_denied(engine, text, denied):
    assert [each.name for each in engine.read_words(text).readings if each.absent] == denied


def test_a_question_that_only_denies_finds_who_says_so_or_nothing(engine):
    assert [each.id for each in engine.search({"words": "no sweating"})] == ["a"]
    answer = engine.search({"words": "no fever"})
    assert not answer and "only denies" in answer.notices[0]


def test_a_quoted_phrase_is_required_unless_no_label_has_it(engine):
    assert read(engine, '"never sleeps" fever') == '(Fever), "never sleeps"'
    assert [each.id for each in engine.search({"words": "“never sleeps” fever"})] == ["a"]
    answer = engine.search({"words": '"sleeps never" fever'})
    assert {each.id for each in answer} == {"a", "b"}
    assert answer.notices == ("no label has the phrase 'sleeps never'",)


def test_readings_say_where_each_part_stands(engine):
    text = "Héllo 😀 dogs chasing a cat, no pyrexia"
    parts = [
        (text[r.start : r.end], r.kind, r.id, r.absent) for r in engine.read_words(text).readings
    ]
    assert parts == [
        ("Héllo", "words", None, False),
        ("dogs", "instance", "A:0", False),
        ("chasing", "relation", "chase", False),
        ("cat", "instance", "A:1", False),
        ("pyrexia", "instance", "S:0", True),
    ]


def test_a_pasted_page_is_read_and_a_book_is_refused(engine):
    page = 'The "dog" chased a cat, and had no rash (or cough). Fever!\n' * 300
    assert [each.id for each in engine.search({"words": page})] == ["b"]
    with pytest.raises(keynet.InputError, match="20,000 characters"):
        engine.search({"words": page * 2})


def test_no_text_is_an_error(engine):
    pieces = 'no - -( ) " “ { } , . ; \n and or by is not fever cat chased on S:0 1.5 (CF) '
    pieces += "无 的 é \0 's a A"
    texts = st.lists(st.sampled_from([*pieces.split(" "), " ", " ", " "]) | st.text(max_size=2))

    @settings(max_examples=400)
    @given(texts.map("".join) | texts.map(" ".join))
    def check(text):
        found = engine.read_words(text)
        assert all(0 <= each.start < each.end <= len(text) for each in found.readings)
        assert engine.search(found.graph).results == engine.search({"words": text}).results
        assert all(tag.start < tag.end <= len(text) for tag in next(engine.tag(text)))

    check()
