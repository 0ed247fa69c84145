"""A catalogue and a thesaurus, from the command line; on a directory and served."""

from pathlib import Path

from processes import json_lines, run, write_lines

import keynet

CATALOGUE = """id,Title,Year,Keywords,Abstract,Notes
1,First light,2020,"sage, Pneumonia, Viral, stars",A survey of new potatoes.,
2,Cold objects,2021,,We measure the spectra of brown dwarfs. No warts.,Seen at dusk
"""


def write(path: Path, text):
    path.write_text(text, encoding="utf-8")
    return path


def ids(engine, query, **options):
    return [each.id for each in engine.search(query, **options)]


def test_a_catalogue_s_prose_is_text_and_its_keywords_are_a_list(engine, tmp_path):
    viral = {"id": "G:9", "name": "Pneumonia, Viral", "type": "Ailment"}
    engine.update_ontology({"instances": [viral]})
    engine.add(write(tmp_path / "c.csv", CATALOGUE), extend=True)
    instances = [each["instance"] for each in engine.get("1")["vertices"] if "instance" in each]
    assert instances == ["G:6", "G:9", "stars"]
    assert ids(engine, {"words": "brown dwarf"}) == ids(engine, {"words": "dusk"}) == ["2"]
    assert ids(engine, "(Year: 2021)", exact=True) == ["2"]


def test_a_table_of_only_words_needs_no_flags(engine, tmp_path):
    engine.add(write(tmp_path / "a.csv", "id,title,shelf\n1,The lonely walrus,B\n"))
    other = write(tmp_path / "b.csv", "id,Inhalt\n2,Tax law\n")
    engine.add(keynet.read_labels(other, columns={"text": "Inhalt"}))
    assert list(engine.export()) == [
        {"id": "1", "title": "The lonely walrus", "shelf": "B", "vertices": [], "edges": []},
        {"id": "2", "inhalt": "Tax law", "text": "Tax law", "vertices": [], "edges": []},
    ]


def test_tagging_and_searching_a_served_engine(address, tmp_path):
    terms = "[Term]\nid: S:0\nname: Sign\n\n[Term]\nid: S:1\nname: Fever\nis_a: S:0\n"
    run("ontology", address, "--update", write(tmp_path / "s.obo", terms), "--language", "en")
    notes = [{"id": "a", "text": "A sign: fevers \x1b[2J"}, {"id": "b", "text": "Cough, no fever."}]
    path = write_lines(tmp_path / "notes.jsonl", notes)
    fever = {"id": "S:1", "name": "Fever"}
    assert json_lines("tag", address, path, "--under", "Sign", "--json") == [
        {"id": "a", "concepts": [fever | {"start": 8, "end": 14, "absent": False}]},
        {"id": "b", "concepts": [fever | {"start": 10, "end": 15, "absent": True}]},
    ]
    assert "not  S:1" in run("tag", address, write(tmp_path / "n.txt", "No\nfever")).stdout
    bad = write(tmp_path / "bad.jsonl", '{"id": "a", "text": "x"}\n{"id": "b", "txt": "x"}\n')
    assert "bad.jsonl, line 2" in run("tag", address, bad, status=1).stderr

    run("add", address, path, "--tag", "--under", "Sign")
    shown = run("search", address, "--words", "--explain", "fever -cough")
    assert 'searching for (Sign: Fever), not "cough"' in shown.stderr
    assert "A sign: [fevers] \\x1b" in shown.stdout and '  not "cough"' in shown.stdout
    note = write(tmp_path / "note.txt", " ".join(f"word{n}," for n in range(99)) + "\nNo fever.")
    assert "denied: Fever" in run("search", address, "--words", note).stderr
    lines = write(tmp_path / "q.txt", 'coughs\n{"id": "q", "words": "a fever"}\n')
    first, second = json_lines(
        "search", address, "--queries", lines, "--words", "--json", "--explain"
    )
    assert first["results"][0]["snippet"] == {"text": "Cough, no fever.", "marks": [[0, 5]]}
    assert (second["query"], [each["id"] for each in second["results"]]) == ("q", ["a", "b"])
