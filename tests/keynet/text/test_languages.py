"""German, French and Chinese; and how the language is chosen."""

import pytest
import worlds

import keynet

CASES = {
    "de": (
        ("Fieber", "Husten", "Hund", "Katze", "jagt"),
        "Die Häuser an der Hauptstraße",
        ["Haus", "hauser", "HAUPTSTRASSE", '"an der Hauptstraße"'],
        "Husten, aber kein Fieber",
        ["Hunde jagen eine Katze", "Die Katze wird von einem Hund gejagt"],
    ),
    "fr": (
        ("fièvre", "toux", "chien", "chat", "chasse"),
        "Les chevaux élevés de l'Université",
        ["cheval", "elevees", "universites", "«chevaux élevés»"],
        "toux, pas de fievre",
        ["des chiens qui chassent un chat", "le chat est chassé par le chien"],
    ),
    "zh": (
        ("发热", "咳嗽", "狗", "猫", "追"),
        "褐矮星的光谱研究 with telescopes",
        ["光谱", "褐矮星", "telescope", "“光谱研究”"],
        "咳嗽，没有发热",
        ["狗追猫", "猫被狗追"],
    ),
}


def thesaurus(path, language, names):
    concepts = "".join(
        f'<http://example.org/{n}> a skos:Concept; skos:prefLabel "{name}"@{language} .\n'
        for n, name in enumerate(names)
    )
    path.write_text(f"@prefix skos: <http://www.w3.org/2004/02/skos/core#> .\n{concepts}", "utf-8")
    return path


def first(engine, words):
    return [each.id for each in engine.search({"words": words}, top=1)]


@pytest.mark.parametrize("language", CASES)
def test_the_ontology_s_tags_choose_stems_denials_and_passives(tmp_path, language):
    (fever, cough, dog, cat, chases), text, finding, denying, chasing = CASES[language]
    path = thesaurus(tmp_path / "t.ttl", language, [fever, cough, dog, cat])
    with keynet.init(tmp_path / "data", path) as engine:
        assert engine.ontology()["language"] == language
        kind = engine.ontology()["types"][0]["name"]
        engine.add(
            [
                {"id": "text", "text": text},
                {"id": "hot", "vertices": [{"instance": cough}, {"instance": fever}]},
                {"id": "cool", "vertices": [{"instance": cough}, {"type": kind}, {"type": kind}]},
                worlds.chain("reversed", f"{kind}={cat}", chases, f"{kind}={dog}"),
                worlds.chain("chase", f"{kind}={dog}", chases, f"{kind}={cat}"),
            ],
            extend=True,
        )
        assert [first(engine, words) for words in finding] == [["text"]] * 4
        assert first(engine, cough) == ["hot"] and first(engine, denying) == ["cool"]
        assert [first(engine, words) for words in chasing] == [["chase"]] * 2
        (tags,) = engine.tag(denying)
        assert [(tag.name, tag.absent) for tag in tags] == [(cough, False), (fever, True)]


def test_chinese_words_keep_their_order_and_a_lone_negation_is_part_of_a_word(tmp_path):
    with keynet.init(tmp_path, language="zh-Hans") as engine:
        engine.add([{"id": "cow", "text": "奶牛"}, {"id": "milk", "text": "牛奶"}])
        engine.add({"id": "radio", "text": "无线网络"})
        assert [first(engine, each) for each in ("牛奶", "奶牛", "无线")] == [
            ["milk"],
            ["cow"],
            ["radio"],
        ]


def test_a_change_of_language_indexes_the_labels_again(engine, directory):
    engine.add({"id": f"L{n}", "text": "Kindern"} for n in range(70))
    with keynet.open(directory) as other:
        assert not first(other, "{Kind}")
        engine.update_ontology((), language="de")
        assert first(other, "{Kind}") == ["L0"]
    engine.remove("L0")
    assert first(engine, "{Kind}") == ["L1"] and not engine.check()["repaired"]
    with pytest.raises(keynet.InputError, match="not a language's code"):
        engine.update_ontology((), language="German")


def test_a_setting_chooses_among_an_ontology_s_languages(tmp_path):
    path = thesaurus(tmp_path / "t.ttl", 'en, "Fieber"@de', ["fever"])
    for language, name in ((None, "fever"), ("de", "Fieber")):
        with keynet.init(tmp_path / name, path, language=language) as engine:
            assert [tag.name for tag in next(engine.tag("fever Fieber"))] == [name, name]
