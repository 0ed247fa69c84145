"""Finding concepts in text, and adding them to labels."""

import json

import pytest

import keynet
from keynet.client import tagging

NAMES = [
    "Renal cyst|Kidney cyst",
    "Renal failure|Kidney failure",
    "Renal agenesis",
    "Palmar pits",
    "Plantar pits",
    "Small nails",
    "Small teeth",
    "Fever",
    "Hearing loss",
    "Mild hearing loss",
    "Atrial septal defect|ASD",
    "Autism spectrum disorder",
    "Craniosynostosis",
    "Microcoria",
]
ONTOLOGY = {
    "types": [{"name": "Sign"}, {"name": "Place"}],
    "instances": [
        {"id": "S:root", "name": "Finding", "type": "Sign"},
        {"id": "P:1", "name": "Paris", "type": "Place"},
        *(
            {
                "id": f"S:{n}",
                "name": name,
                "synonyms": others,
                "type": "Sign",
                "parents": ["S:root"],
            }
            for n, (name, *others) in enumerate(each.split("|") for each in NAMES)
        ),
    ],
}


@pytest.fixture
def engine(tmp_path):
    with keynet.init(tmp_path / "signs", ONTOLOGY) as made:
        yield made


def found(engine, text, **options):
    (tags,) = engine.tag(text, **options)
    return [("not " * t.absent + t.name, text[t.start : t.end]) for t in tags]


def test_what_is_found(engine):
    assert found(engine, "Agenesis of the kidneys") == [
        ("Renal agenesis", "Agenesis of the kidneys")
    ]
    assert found(engine, "palmar and plantar pits; small nails and teeth") == [
        ("Palmar pits", "palmar and plantar pits"),
        ("Plantar pits", "plantar pits"),
        ("Small nails", "small nails"),
        ("Small teeth", "small nails and teeth"),
    ]
    assert found(engine, "Mild hearing loss. No fever.") == [
        ("Mild hearing loss", "Mild hearing loss"),
        ("not Fever", "fever"),
    ]
    assert found(engine, "his hearing. Loss of a tooth, small or not") == []
    assert found(engine, "craniosynotosis, microconia") == [("Craniosynostosis", "craniosynotosis")]
    assert found(engine, "an ASD, or asd") == [("Atrial septal defect", "ASD")]
    defined = found(engine, "Autism spectrum disorder (ASD) is common. He has ASD.")
    assert [name for name, _ in defined] == ["Autism spectrum disorder"] * 3


def test_an_answer_or_a_suffix_denies_the_name_before_it(engine):
    def names(text):
        return [name for name, _ in found(engine, text)]

    assert names("Fever: no\nSmall nails: yes") == ["not Fever", "Small nails"]
    assert names("Mild hearing loss: none, fever") == ["not Mild hearing loss", "Fever"]
    assert names("Fever: no small nails") == ["Fever", "not Small nails"]
    assert names("She is fever-free.") == names("fever-free for a year") == ["not Fever"]
    assert names("a fever, free") == ["Fever"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("No hepatitis B. Fever began later.", ["Fever"]),
        ("No history of Crohn's. Fever began later.", ["Fever"]),
        ("He has no E. coli or fever", ["not Fever"]),
        ("Fever type B. Microcoria was ruled out.", ["Fever", "not Microcoria"]),
        ("No fever — microcoria persists", ["not Fever", "Microcoria"]),
        ("No fever - microcoria persists", ["not Fever", "Microcoria"]),
        ("He denies fever and reports microcoria.", ["not Fever", "Microcoria"]),
        ("Denies fever, reports microcoria and pain.", ["not Fever", "Microcoria"]),
        ("Denies - fever", ["not Fever"]),
        ("Fever - ruled out", ["not Fever"]),
        ("Fever, ASD and pain were ruled out.", ["not Fever", "not Atrial septal defect"]),
        ("Despite fever, ASD and pain were ruled out.", ["Fever", "not Atrial septal defect"]),
        ("Fever cannot be ruled out.", ["Fever"]),
        ("No improvement of the fever.", ["Fever"]),
        ("NO FEVER OR AGENESIS OF THE KIDNEYS", ["not Fever", "not Renal agenesis"]),
    ],
)
def test_how_far_a_denial_goes(engine, text, names):
    assert [name for name, _ in found(engine, text)] == names


def test_a_name_in_capitals_is_found_in_ordinary_text(engine):
    engine.add({"id": "a", "vertices": [{"type": "Sign", "instance": "LOSS OF SMELL"}]})
    assert found(engine, "a loss of smell") == [("LOSS OF SMELL", "loss of smell")]


def test_a_word_after_a_closed_hyphen_keeps_its_place(engine):
    assert found(engine, "micro-coria-fever") == [("Microcoria", "micro-coria"), ("Fever", "fever")]


def test_under_keeps_what_is_below_an_instance_or_a_type(engine):
    text = "A finding in Paris: fever"
    assert [name for name, _ in found(engine, text)] == ["Finding", "Paris", "Fever"]
    assert found(engine, text, under="S:root") == [("Fever", "fever")]
    assert found(engine, text, under=["place"]) == [("Paris", "Paris")]
    with pytest.raises(keynet.InputError, match="Did you mean"):
        found(engine, text, under="Findings")


def test_a_long_text_is_cut_between_sentences(engine, monkeypatch):
    texts = ["Fever.", "No renal cysts were seen. Hearing loss and fever. " * 9, "", "Paris"]
    whole = list(engine.tag(texts))
    monkeypatch.setattr(tagging, "MAX_TAGGED_CHARS", 70)
    assert list(engine.tag(texts)) == whole
    assert list(map(len, whole)) == [1, 27, 0, 1]


def test_new_instances_are_found_at_once(engine):
    assert found(engine, "wild garlic") == []
    engine.add({"id": "a", "vertices": [{"type": "Sign", "instance": "wild garlic"}]})
    assert found(engine, "Wild garlic") == [("wild garlic", "Wild garlic")]


def test_found_concepts_are_marked_weigh_less_and_can_be_reviewed(engine):
    stated = {"id": "stated", "title": "Fever", "vertices": [{"instance": "S:7"}]}
    labels = [{"id": "found", "title": "Fevers", "abstract": "No hearing loss."}, stated]
    engine.add([*labels, {"id": "none", "text": "Nothing"}], tag=True)
    assert engine.get("stated") == stated
    label = engine.get("found")
    assert label["vertices"] == [{"id": "S:7", "instance": "S:7", "weight": 0.3, "found": "Fevers"}]
    assert [each.id for each in engine.search("(Fever)")] == ["stated", "found"]

    engine.add(label | {"title": "Paris"}, tag=True)
    assert [each["instance"] for each in engine.get("found")["vertices"]] == ["P:1"]
    label["vertices"][0]["absent"] = True
    for _ in range(2):
        engine.add(label, tag=True)
        label = json.loads(engine.get_json("found"))
        assert [each.id for each in engine.search("(Fever)", exact=True)] == ["stated"]
