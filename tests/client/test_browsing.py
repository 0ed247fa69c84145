"""The methods that a search page needs."""

import json

import pytest
import worlds

import keynet

CHAIN = worlds.chain("c", "Plant=G:2", "treats", "Ailment=G:7", title="Cure")


def test_a_highlight_has_the_named_label_and_its_matched_part(engine):
    engine.add(CHAIN)
    found, absent = engine.highlight(["c", "x"], "(bunion)")
    assert absent is None
    assert [each["name"] for each in found.label["vertices"]] == ["potato", "bunion"]
    assert (found.vertices, found.edges) == ([1], [])
    assert next(engine.highlight("c")).vertices == []
    assert engine.titles(["x", "c"]) == [None, "Cure"]


def test_labels_come_as_their_stored_text(engine, tmp_path):
    lines = [json.dumps(CHAIN | {"id": key}, separators=(" ,", ":")) for key in "abc"]
    (tmp_path / "l.jsonl").write_text("\n".join(lines))
    engine.add(tmp_path / "l.jsonl")
    first = engine.export_json(limit=2)
    assert first.labels + engine.export_json(first.after).labels == lines
    assert engine.get_json("b") == lines[1]


def test_pages_tell_ids_from_text(engine):
    engine.add(CHAIN)
    ((rows, is_last),) = engine.match("(?a) -[?r]-> (bunion)", names=True).pages()
    instance, relation = keynet.Reference("G:2", "instance", "potato"), "treats"
    assert (rows, is_last) == ([(instance, keynet.Reference(relation, "relation"))], True)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda engine: engine.complete("p", kind="noun"), "kind cannot be 'noun'"),
        (lambda engine: engine.complete("p", limit=101), "limit cannot be 101"),
        (lambda engine: engine.complete(5), "5 is not text"),
        (lambda engine: engine.read_words(None), "None is not text"),
        (lambda engine: engine.resolve("(Plnt)"), "Plnt"),
        (lambda engine: engine.resolve(5), "JSON object"),
        (lambda engine: list(engine.highlight("c", 5)), "5 is not a query"),
        (lambda engine: engine.highlight("c", broaden=2), "broaden is 2"),
        (lambda engine: engine.export_json(-1), "after cannot be -1"),
        (lambda engine: engine.export_json(limit=0), "limit cannot be 0"),
    ],
)
def test_bad_arguments_are_input_errors(engine, ask, message):
    with pytest.raises(keynet.InputError, match=message):
        ask(engine)
