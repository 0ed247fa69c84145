import gzip
import io
import json
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
import yaml

from keynet.client.readers import ReadOptions, read_labels
from keynet.errors import InputError

LABELS = [{"id": name, "vertices": [{"id": "a", "type": "Herb"}]} for name in ("one", "two")]
LINES = "".join(json.dumps(label) + "\n" for label in LABELS)
GRAPH = "nodes: [{id: mint}, {id: tea}]\nlinks: [{source: mint, target: tea, key: flavours}]\n"


def test_json_lines_keep_their_text_and_place(tmp_path):
    path, consumed = tmp_path / "l.jsonl.gz", []
    path.write_bytes(gzip.compress(f'\n{LINES}# a note\n{{"no": "id"}}'.encode()))
    entries = list(read_labels(path, progress=consumed.append))
    assert [entry.line for entry in entries] == [2, 3, 5]
    assert entries[0].text == json.dumps(LABELS[0])
    assert sum(consumed) == path.stat().st_size


def test_labels_stream_up_to_a_fault(tmp_path):
    (tmp_path / "l.jsonl").write_text(LINES + "{oops")
    entries = read_labels(tmp_path / "l.jsonl")
    assert next(entries).label == LABELS[0]
    with pytest.raises(InputError, match="line 3: not valid JSON"):
        list(entries)


@pytest.mark.parametrize("name", ["l.json", "l.JSONL", "l"])
@pytest.mark.parametrize(
    "text",
    [LINES, json.dumps(LABELS), "\n".join(json.dumps(label, indent=1) for label in LABELS)],
    ids=["lines", "array", "indented"],
)
def test_json_in_any_layout(read, name, text):
    assert read(name, text) == read(name, text.encode("utf-16")) == LABELS


def test_yaml_lists_and_documents(read):
    assert read("l.yml", yaml.dump(LABELS)) == read("l", yaml.dump_all(LABELS)) == LABELS


def test_graphs_without_ids_take_the_file_name(read, triples):
    labels = read("drinks.yaml", f"{GRAPH}---\n{GRAPH}")
    assert [label["id"] for label in labels] == ["drinks", "drinks-2"]
    assert triples(labels[0]) == [("mint", "flavours", "tea")]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LINES.encode())))
    assert [entry.label for entry in read_labels(Path("-"))] == LABELS


def test_folders_and_archives_agree(tmp_path, read):
    files = {"a/g.yaml": GRAPH, "b/g.yaml": GRAPH, "b/README.md": "#", "b/._g.yaml": "\0"}
    files["c.ttl"] = "<urn:a> <urn:b> <urn:c> ."
    tarred, zipped = io.BytesIO(), io.BytesIO()
    with tarfile.open(fileobj=tarred, mode="w") as tar, zipfile.ZipFile(zipped, "w") as archive:
        for name, text in files.items():
            path = tmp_path / "folder" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            tar.add(path, name)
            archive.write(path, name)
    labels = [entry.label for entry in read_labels(tmp_path / "folder")]
    labels.sort(key=lambda label: label["id"])
    assert [label["id"] for label in labels] == ["a/g", "b/g", "c"]
    assert read("l.tgz", gzip.compress(tarred.getvalue())) == labels
    assert read("l.zip", zipped.getvalue()) == labels
    assert read("l.zip", zipped.getvalue(), format="yaml") == labels[:2]
    with tarfile.open(fileobj=io.BytesIO(tarred.getvalue())) as tar:
        second = tar.getmembers()[1].offset
    for cut in (tarred.getvalue()[:second], tarred.getvalue()[:1540], zipped.getvalue()[:-30]):
        with pytest.raises(InputError, match="archive cannot be read"):
            read("cut", cut)


def test_faults_of_path_and_options(tmp_path):
    with pytest.raises(InputError, match="no label files"):
        list(read_labels(tmp_path))
    with pytest.raises(InputError, match="no such file"):
        list(read_labels(tmp_path / "absent.csv"))
    with pytest.raises(InputError, match="--format cannot be"):
        ReadOptions(format="doc")


def test_heavy_libraries_wait_until_used():
    code = "import sys, keynet.client.readers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"yaml", "openpyxl", "pyoxigraph", "networkx"} & set(loaded)


@pytest.mark.slow
def test_drugmechdb_as_published(real_data, triples):
    def cleaned(label):
        """Some ids end in a byte-order mark, which JSON Lines keeps and names ignore."""
        for vertex in label["vertices"]:
            vertex["instance"] = vertex["instance"].replace("\ufeff", "")
        return label

    def content(name):
        labels = (entry.label for entry in read_labels(real_data / "drugmechdb" / name))
        return {
            label["id"]: (
                label.get("url"),
                sorted((v["instance"], v["type"], v["name"]) for v in label["vertices"]),
                sorted(triples(label)),
            )
            for label in map(cleaned, labels)
        }

    published, converted = content("node-link-yaml.tar.xz"), content("labels.jsonl")
    assert published.keys() == converted.keys()
    for name, (url, *graph) in converted.items():
        assert published[name] == (url or published[name][0], *graph)
