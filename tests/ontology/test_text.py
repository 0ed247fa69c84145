import bz2
import gzip
import io
import json
import lzma
import os
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from keynet.errors import InputError
from keynet.files import holding, text
from keynet.files.json_values import json_items, load_json
from keynet.files.text import format_suffix, read_lines, read_text
from keynet.files.yaml_values import load_yaml
from keynet.limits import MAX_DOCUMENT_BYTES, MAX_FILE_NESTING, MAX_LINE_BYTES

TEXT = "naïve\n\n日本\u2028語\n"
LINES = [(1, "naïve"), (2, ""), (3, "日本\u2028語")]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_unicode_is_read_whatever_the_block_size(saved, monkeypatch, encoding, mark, ending):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1)
    path = saved((mark + TEXT.replace("\n", ending)).encode(encoding))
    assert list(read_lines(path)) == LINES
    assert read_text(path) == TEXT


@pytest.mark.parametrize("module", [gzip, lzma, bz2])
def test_compression_is_known_by_content(saved, module):
    data = module.compress(TEXT.encode("utf-16"))
    assert list(read_lines(saved(data))) == LINES
    with pytest.raises(InputError, match="cut short"):
        read_text(saved(data[:-6]))


def test_a_code_page_is_named_and_never_guessed(saved):
    path = saved(b"plain\r\n" * 20_000 + b"caf\xe9\r\n")
    with pytest.raises(InputError, match=r"(?s)line 20001: .*0xE9.*--encoding"):
        read_text(path)
    assert read_text(path, "cp1252").endswith("café\n")
    for wrong in ("klingon", "hex"):
        with pytest.raises(InputError, match="no encoding named"):
            read_text(path, wrong)


def test_a_mark_outranks_the_flag(saved):
    assert read_text(saved("é".encode("utf-8-sig")), "cp1252") == "é"


def test_what_is_no_text_file(tmp_path, saved):
    faults = {tmp_path / "x": "no such", tmp_path: "folder", saved(b"GIF89a\0\0"): "not text"}
    for path, message in faults.items():
        with pytest.raises(InputError, match=message):
            read_text(path)


def test_pipes_and_standard_input(monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, gzip.compress(TEXT.encode()))
    os.close(writing)
    assert list(read_lines(Path(f"/dev/fd/{reading}"))) == LINES
    os.close(reading)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode()), "ascii"))
    assert list(read_lines(Path("-"))) == LINES


def test_an_endless_line_is_refused():
    sizes = []

    def endless():
        yield "short\n"
        while True:
            sizes.append(2**16)
            yield "x" * 2**16

    with pytest.raises(InputError, match="line 2: the line is longer"):
        list(text.split_lines(endless(), "f"))
    assert sum(sizes) <= MAX_LINE_BYTES + 2**16


def test_a_large_document_is_refused(saved, monkeypatch):
    path = saved(b"x" * 2**17)
    os.truncate(path, MAX_DOCUMENT_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(path)
    monkeypatch.setattr(holding, "MAX_DOCUMENT_BYTES", 2**16)
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(saved(gzip.compress(b"x" * 2**20)))


def test_format_suffix():
    assert format_suffix(Path("HP.OBO.gz")) == ".obo"


@given(st.integers(MAX_FILE_NESTING - 3, MAX_FILE_NESTING + 1), st.text('[]{}"\\a'))
def test_nesting_counts_only_brackets_outside_strings(depth, noise):
    value = noise
    for level in range(depth):
        value = [noise, value] if level % 2 else {noise: value}
    for load in (load_json, lambda *given: load_yaml(*given)[0]):
        if depth <= MAX_FILE_NESTING:
            assert load(json.dumps(value), "f") == value
        else:
            with pytest.raises(InputError, match="nest deeper"):
                load(json.dumps(value), "f")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("[" * 100_000, "nest deeper"),
        ("NaN", "finite"),
        ("-Infinity", "finite"),
        ("1e999", "finite"),
        ("9" * 5000, "digits"),
        ("'b'", "not valid JSON"),
    ],
    ids=lambda value: value[:12],
)
def test_json_faults_name_their_line(bad, message):
    with pytest.raises(InputError, match=f"f, line 11: .*{message}"):
        load_json(f'{{"NaN":\n{bad}}}', "f", 10)
    with pytest.raises(InputError, match=f"f, line 3: .*{message}"):
        list(json_items(f'[1,\n{{"a":\n{bad}}}]', "f"))


def test_half_a_surrogate_pair_is_refused():
    assert load_json('"\\ud83d\\ude00"', "f") == "😀"
    with pytest.raises(InputError, match="surrogate"):
        load_json('"\\ud83d"', "f")


@pytest.mark.parametrize("cut", ["[", "[1", "[1,", "[1 2]"])
def test_an_unfinished_array_is_refused(cut):
    with pytest.raises(InputError, match="not valid JSON"):
        list(json_items(cut, "f"))


def test_yaml_keeps_spellings():
    found = load_yaml("[NO, 007, 1:30, 0x1F, 2024-01-02, 12, 0.50, true, ~]\n---\nid: 1.10", "f")
    assert found == [
        ["NO", "007", "1:30", "0x1F", "2024-01-02", 12, 0.5, True, None],
        {"id": "1.10"},
    ]


def test_yaml_aliases_and_merges():
    [found] = load_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "f")
    assert found["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("".join(f"k{n}: &k{n} [{f'*k{n - 1},' * 9 if n else 1}]\n" for n in range(30)), "aliases"),
        ("&a [*a]", "contains itself"),
        ("[" * 100_000, "nest deeper"),
        ("a: 1\na: 2", "line 2: .*twice"),
        ("a: 1\nb: .nan", "line 2: .*finite"),
        ("a:\n\t- b", "line 2: not valid YAML"),
        ("a: 1\nb: \x07", r"line 2: .*U\+0007"),
    ],
    ids=lambda value: value[:12],
)
def test_yaml_faults(bad, message):
    with pytest.raises(InputError, match=message):
        load_yaml(bad, "f")


def test_a_mark_is_dropped_only_where_a_joined_file_began(saved):
    path = saved("\ufeffa\n\ufeffb\ufeff\n".encode())
    assert list(read_lines(path)) == [(1, "a"), (2, "b\ufeff")]
