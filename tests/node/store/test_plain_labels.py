"""The short cuts for plain labels and for JSON give just what the general code gives."""

import json
from contextlib import closing
from random import Random

import pytest
import worlds

import keynet
from keynet import limits
from keynet.files import json_values
from keynet.fragments.kernel import PlainPacker, PlainScanner
from keynet.node.registration.labels import Registration
from keynet.node.store.repository import Repository

ODD = [None, "", " ", " x", 0, 1, True, 0.5, [], {}, "v0", "Plnt", "potato", "spud", "é\n", "N:1"]
ODD += ["x" * (limits.MAX_NAME_CHARS + 1), "treats[2]", "Plant", "G:2", "sage"]
KEYS = [
    "id",
    "type",
    "instance",
    "name",
    "weight",
    "source",
    "target",
    "title",
    "url",
    "edges",
    "x",
]


def line(rng):
    count = rng.randint(1, 4)
    vertices = [
        {"id": f"v{n}", "type": rng.choice(["Plant", "Herb", "Ailment", "herb"])}
        | rng.choice([{}, {"instance": f"N:{rng.randrange(30)}"}, {"instance": "G:2"}])
        for n in range(count)
    ]
    edges = [
        {end: f"v{rng.randrange(count)}" for end in ("source", "target")}
        | {"type": rng.choice(["treats", "cures"])}
        for _ in range(rng.randrange(5))
    ]
    label = {"id": f"L{rng.randrange(40)}", "vertices": vertices, "edges": edges}
    for _ in range(rng.choice([0, 0, 0, 1])):
        part, key = rng.choice([label, *vertices, *edges]), rng.choice(KEYS)
        part[key] = rng.choice(ODD)
        if rng.random() < 0.2:
            del part[key]
    return json.dumps(label, ensure_ascii=rng.random() < 0.5) + "\n"


def outcome(directory, files):
    said = []
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        for number, path in enumerate(files):
            try:
                given = path if number % 3 else list(keynet.read_labels(path))
                said.append(engine.add(given, extend=number % 2))
            except keynet.InputError as error:
                said.append(str(error))
    with closing(Repository(directory)) as repository:
        tables = ("label", "body", "concept", "spelling", "used", "value")
        return said, [repository.db.execute(f"SELECT * FROM {t}").fetchall() for t in tables]


@pytest.mark.parametrize("seed", range(3))
def test_the_short_cut_stores_the_same_bytes_and_gives_the_same_errors(seed, tmp_path, monkeypatch):
    rng, files = Random(seed), [tmp_path / f"{number}.jsonl" for number in range(150)]
    for path in files:
        path.write_text("".join(line(rng) for _ in range(6)), encoding="utf-8")
    taken, encode = [], Registration._encode_plain

    def counted(*arguments):
        taken.append(encode(*arguments))
        return taken[-1]

    monkeypatch.setattr(Registration, "_encode_plain", counted)
    quick = outcome(tmp_path / "quick", files)
    assert 0.5 < sum(map(bool, taken)) / len(taken) < 0.95
    monkeypatch.setattr(Registration, "_encode_plain", lambda *_: None)
    assert outcome(tmp_path / "general", files) == quick


def test_the_scanner_accepts_only_valid_json_and_reads_it_rightly():
    rng, scanner, accepted = Random(0), PlainScanner(), 0
    pieces = [*'"\\{}[],:-.0 \t\r\n\0\x1fé\ud800', "", "\\ud800", "\\u00e9", "\\u12", "1e999"]
    pieces += ['"id": "x", ', '"edges": [], ', '"type": "Herb", ', "true", "nul", "9" * 19]
    for _ in range(10_000):
        text = '{"n": -10.5, "m": null, "title": "a\\"\\u00e9", ' + line(rng)[1:]
        for _ in range(rng.randrange(3)):
            at, cut = rng.randrange(rng.choice([45, len(text)])), rng.choice([0, 0, 1, 9, 999])
            text = f"{text[:at]}{rng.choice(pieces)}{text[at + cut :]} "
        if scanner.accepts(text):
            label, accepted = json_values.load_json(text, "file"), accepted + 1
            fields = tuple(label.get(key, "") for key in ("id", "title", "url"))
            assert PlainPacker({}, {}, {}).scan(text.encode()) == fields
    assert 2_500 < accepted < 7_500


def test_json_is_read_as_the_standard_library_reads_it():
    rng = Random(0)
    tokens = ["0", "-0", "-0.0", "01", "1.", "1e5", "1E-400", "1e999", "0.1", "2.5e-324", "NaN"]
    tokens += ["18446744073709551616", "-9223372036854775809", "9" * 400, "9" * 5_000, "true"]
    tokens += ['"\\ud83d\\ude00"', '"\\u0000"', '"\t"', '"\\x"', '"é\x7f"', "null", "\f1", "1,"]
    tokens += [f"{rng.random() * 10 ** rng.randint(-30, 30):.25g}" for _ in range(200)]
    strict = json.JSONDecoder(parse_float=json_values.finite, parse_constant=json_values.finite)
    for token in tokens:
        for text in (token, f" [{token}]\n", f'{{"a": 1, "b": 2, "a": {token}}}'):
            try:
                expected = repr(strict.decode(text))
            except (ValueError, keynet.InputError):
                with pytest.raises(keynet.InputError):
                    json_values.load_json(text, "file")
            else:
                assert repr(json_values.load_json(text, "file")) == expected
