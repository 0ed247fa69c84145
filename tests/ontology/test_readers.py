"""Files in general, and the native, OBO and UMLS formats."""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from keynet.errors import InputError
from keynet.ontology.readers import from_native, read_ontology

OBO = r"""format-version: 1.4
ontology: garden
idspace: G http://example.org/garden/

[Term]
id: G:1
name: plant

[Term]
id: G:2 ! mint
name: mint\! {source="x"} ! a comment
synonym: "\"wild\" minté" EXACT []
synonym: unquoted
def: "never closed
alt_id: G:3
is_a: G:1 {source="x"} ! plant
relationship: part_of G:1
relationship: grows_near G:4

[Term]
id: G:3
is_obsolete: true

[Term]
id: G:4
name: obsolete herb
is_obsolete: true
replaced_by: G:3
consider: G:1

[Typedef]
id: grows_near
name: grows near
xref: RO:9
domain: G:1
"""
SRDEF = (
    "STY|T1|Thing|A||||||\nSTY|T2|Herb|A1|Green.||||hrb||\nSTY|T3|Stone|A2||||||\n"
    "RL|T8|near|R||||||\nRL|T9|shades|R1||||||\n"
)
SRSTR = (
    "Thing|isa||D|\nHerb|isa|Thing|D|\nStone|isa|Thing|D|\nshades|isa|near|D|\n"
    "Herb|shades|Herb|D|\nHerb|shades|Stone|DNI|\nStone|shades|Herb|B|\n"
)
NATIVE = {"name": "n", "types": [{"name": "Café"}]}
TURTLE = "@prefix owl: <http://www.w3.org/2002/07/owl#> .\n<http://example.org/Café> a owl:Class ."


@pytest.fixture
def read(tmp_path):
    def read(files, **options):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        document = read_ontology([tmp_path / name for name in files], **options)
        if "known" not in options:
            assert from_native(document.to_native()).to_native() == document.to_native()
        return document

    return read


def terms(*stanzas):
    return "".join(f"[Term]\nid: {stanza.replace(';', chr(10))}\n\n" for stanza in stanzas)


def test_obo(read):
    document = read({"a.obo": OBO})
    _, mint, herb = document.instances
    assert document.name == "garden"
    assert mint == {
        "definition": "never closed",
        "url": "http://example.org/garden/2",
        "id": "G:2",
        "name": "mint!",
        "type": "plant",
        "parents": ["G:1"],
        "synonyms": ['"wild" minté'],
        "alt_ids": ["G:3", "http://example.org/garden/3", "http://example.org/garden/2"],
        "related": {"G:1": 0.5},
    }
    assert (herb["obsolete"], herb["replaced_by"], herb["consider"]) == (True, ["G:2"], ["G:1"])
    assert herb["type"] == "plant"
    assert document.relations[0].pop("url") == "http://purl.obolibrary.org/obo/RO_9"
    assert document.relations == [{"name": "grows near", "domain": ["plant"], "alt_ids": ["RO:9"]}]
    assert len(document.warnings) == 1


def test_a_namespace_is_the_type_and_lies_under_what_its_top_term_does(read):
    upper = terms("U:1;name: thing", "U:2;name: process;is_a: U:1")
    upper += "[Typedef]\nid: R:1\nname: precedes\ndomain: U:2\nrange: B:2\n"
    lower = "default-namespace: growth\n" + terms(
        "B:1;is_a: U:2", "B:2;is_a: B:1", "B:3;namespace: site"
    )
    document = read({"upper.obo": upper, "lower.obo": lower})
    types = [item["type"] for item in document.instances]
    assert types == ["thing", "process", "growth", "growth", "site"]
    parents = {item["name"]: item.get("parents") for item in document.types}
    assert parents == {"thing": None, "process": ["thing"], "growth": ["process"], "site": None}
    assert (document.relations[0]["domain"], document.relations[0]["range"]) == (
        ["process"],
        ["growth"],
    )


def test_published_faults_are_repaired_with_one_warning_each(read):
    orphans = [f"O:{n};is_a: X:{n}" for n in range(9)]
    text = terms("C:1;is_a: C:2", "C:2;is_a: C:1", "C:3;alt_id: C:1;replaced_by: Z:1", *orphans)
    document = read({"a.obo": text + "[Term]\nname: nameless\nstray words\n"})
    assert len(document.instances) == 21
    assert len(document.warnings) == 6
    assert any("X:0, X:1, X:2 and 6 more" in warning for warning in document.warnings)


def test_namesakes_with_ids_of_their_own_are_told_apart(read):
    one = "[Typedef]\nid: R:1\nname: Near\nis_obsolete: true\n[Typedef]\nid: R:2\nname: near\n"
    document = read(
        {
            "a.obo": one,
            "b.obo": "[Typedef]\nid: S:1\nname: NEAR\n",
            "c.obo": "[Typedef]\nid: close\nname: near\n",
        }
    )
    assert [{k: v for k, v in each.items() if k != "url"} for each in document.relations] == [
        {"name": "near", "synonyms": ["close"], "alt_ids": ["close", "R:2"]},
        {"name": "NEAR (S:1)", "alt_ids": ["S:1"]},
        {"name": "Near (R:1)", "alt_ids": ["R:1"], "obsolete": True},
    ]


def test_a_native_file_adds_to_a_published_one(read):
    mine = "instances:\n- {id: 'g:2', synonyms: [pudina]}\n- {id: M:1, parents: [G_2]}\n"
    for files in ({"a.obo": OBO, "b.yaml": mine}, {"b.yaml": mine, "a.obo": OBO}):
        by_name = {item["name"]: item for item in read(files).instances}
        assert "pudina" in by_name["mint!"]["synonyms"]
        assert by_name["M:1"]["type"] == "plant"


def test_a_published_addition_gets_no_stub_for_what_is_known(read):
    document = read({"a.obo": terms("G:7;is_a: G:1")}, known=lambda *p: p == ("instance", "G:1"))
    assert ([item["parents"] for item in document.instances], document.warnings) == ([["G:1"]], [])


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["[Term]\nid", "[Typedef]\nid", "name", "is_a", "alt_id", "domain"])
            | st.sampled_from(["namespace", "replaced_by", "is_obsolete", "xref"]),
            st.sampled_from(["A:1", "a_1", "A:2", "A:3", "b", "B", "true", "_", ""]),
        ),
        min_size=10,
        max_size=40,
    )
)
def test_any_obo_file_gives_a_document_that_passes_the_native_checks(lines):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.obo")
        path.write_text("[Term]\nid: A:1\n" + "".join(f"{tag}: {value}\n" for tag, value in lines))
        native = read_ontology([path]).to_native()
    assert from_native(native).to_native() == native


def test_a_deep_published_chain_full_of_cycles(read):
    text = terms(*(f"N:{n};is_a: N:{(n + 1) % 20_000};is_a: N:0" for n in range(20_000)))
    assert len(read({"a.obo": text}).warnings) == 1


def test_umls_tables_in_any_order_or_as_a_folder(read, tmp_path):
    document = read({"SRSTR": SRSTR, "SRDEF": SRDEF})
    herb = {"name": "Herb", "parents": ["Thing"], "synonyms": ["hrb"], "alt_ids": ["T2"]}
    assert document.types[1] == herb | {"definition": "Green."}
    shades = document.relations[1]
    assert (shades["domain"], shades["range"]) == (["Herb"], ["Herb", "Stone"])
    assert read_ontology([tmp_path]) == document
    alone = read_ontology([tmp_path / "SRDEF"])
    assert (alone.types, alone.relations[1]["parents"]) == (document.types, ["near"])


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".obo", OBO),
        (".json", json.dumps(NATIVE, ensure_ascii=False)),
        (".yaml", "name: n\ntypes:\n- Café\n"),
        (".ttl", TURTLE),
        ("", SRDEF),
    ],
)
def test_however_a_file_is_saved(read, suffix, text):
    expected = read({f"a{suffix}": text}).to_native()
    for name, content in {
        f"a{suffix.upper()}.gz": gzip.compress(text.encode()),
        "a.txt": text.replace("\n", "\r\n").encode("utf-8-sig"),
        "a": text.encode("utf-16"),
    }.items():
        assert read({name: content}).to_native() == expected
    assert read({"a": text.encode("cp1252")}, encoding="cp1252").to_native() == expected


@pytest.mark.parametrize(
    ("name", "text", "line", "words"),
    [
        (
            "a.json",
            '{"name": "types",\n"types": [\n"A",\n{"name": "B", "parents": "C"}]}',
            4,
            "'C'",
        ),
        ("a.yaml", "types:\n- name: A\n  parents: []\n- nme: B\n", 4, 'no "name"'),
        ("a.yaml", "---\n---\ntypes: [A]\n---\ntypes:\n- {name: B, parents: B}\n", 6, "ancestor"),
        ("a.json", '{\n"types": [,]}', 2, "not valid JSON"),
        ("a.json", '{"id": "x", "vertices": []}', None, "not an ontology"),
        ("a.obo", "Not found", None, "no [Term]"),
        ("a.ttl", " \n", None, "empty"),
        ("a.txt", "hello", None, "not recognised"),
        ("SRSTR", SRSTR, None, "Give SRDEF too"),
        ("a.tsv", "Subject ID\tPredicate ID\tObject ID\n", None, "no mapping"),
        ("desc.xml", "<DescriptorRecordSet></DescriptorRecordSet>", None, "MeSH XML"),
        ("a.owl", "Prefix: : <http://example.org/>\nOntology:", None, "Manchester syntax"),
        ("icd.xml", '<ClaML version="2.0.0"></ClaML>', None, "ClaML"),
        ("MRCONSO", "C0000001|ENG|P|L1|PF|S1|Y|A1|||D1|MSH|MH|D1|Saw|0|N||\n", None, "in RRF"),
        ("sct2.txt", "id\teffectiveTime\tactive\tmoduleId\r\n", None, "SNOMED OWL Toolkit"),
        ("CONCEPT.csv", "concept_id\tconcept_name\n", None, "OMOP"),
        ("a.json", '{"id": "a", "resourceType": "CodeSystem"}', None, "FHIR"),
    ],
)
def test_a_fault_names_its_place(read, name, text, line, words):
    with pytest.raises(InputError) as caught:
        read({name: text})
    assert (Path(caught.value.source).name, caught.value.line) == (name, line)
    assert words in str(caught.value)


def test_a_missing_file_and_a_folder_of_other_things(tmp_path):
    for path, words in ((tmp_path / "gone.owl", "no such file"), (tmp_path, "folder")):
        with pytest.raises(InputError, match=words):
            read_ontology([path])


def test_heavy_libraries_wait_until_they_are_used():
    code = "import sys, keynet.ontology.readers.formats.table; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pyoxigraph", "yaml", "rapidfuzz"} & set(loaded)
