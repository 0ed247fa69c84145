"""`max_targets` and `max_sources`, from each format to the stored ontology and out again."""

import subprocess
import sys

import pytest

import keynet
from keynet.errors import InputError
from keynet.ontology.concept import CARDINALITIES, RELATION, Concept
from keynet.ontology.readers import from_native
from keynet.ontology.schema import Schema, Version

FILES = {
    "a.yaml": """
relations:
  - {name: mother, max_targets: 1, max_sources: many}
  - {name: child, max_sources: 1}
  - knows
""",
    "a.obo": """
[Typedef]
id: mother
is_functional: true
is_inverse_functional: false

[Typedef]
id: child
is_inverse_functional: true ! a comment

[Typedef]
id: knows
""",
    "a.ttl": """
@prefix : <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
:mother a owl:ObjectProperty, owl:FunctionalProperty .
:child a owl:InverseFunctionalProperty .
:knows a owl:ObjectProperty .
""",
}


def bounds(engine):
    return {
        entry["name"]: tuple(map(entry.get, CARDINALITIES))
        for entry in engine.ontology()["relations"]
    }


@pytest.mark.parametrize("name", FILES)
def test_each_format(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    with keynet.init(tmp_path / "data", tmp_path / name) as engine:
        assert bounds(engine) == {"mother": (1, None), "child": (None, 1), "knows": (None, None)}


def test_a_native_file_outranks_a_published_one(tmp_path):
    (tmp_path / "a.obo").write_text(FILES["a.obo"])
    (tmp_path / "b.yaml").write_text(
        "relations: [{name: mother, max_targets: many}, {name: child, max_targets: 20}]"
    )
    with keynet.init(tmp_path / "data", [tmp_path / "a.obo", tmp_path / "b.yaml"]) as engine:
        assert bounds(engine) == {"mother": (None, None), "child": (20, 1), "knows": (None, None)}


def test_a_later_file_keeps_changes_or_lifts_one(tmp_path):
    def well(**keys):
        return {"relations": [{"name": "well", **keys}]}

    with keynet.init(tmp_path / "data", well(max_targets=96, max_sources=1)) as engine:
        for change, expected in (
            (well(synonyms=["pit"]), (96, 1)),
            (well(max_targets=384), (384, 1)),
            (well(max_sources="many"), (384, None)),
        ):
            assert engine.update_ontology(change)["major"] == 1
            assert bounds(engine) == {"well": expected}
        assert engine.update_ontology(engine.ontology())["revised"] == 0
    command = [sys.executable, "-c", "from keynet.client.cli import main; main()", "ontology"]
    for arguments in (["data"], ["data", "well"]):
        shown = subprocess.check_output([*command, *arguments], cwd=tmp_path, text=True)
        assert "Most targets" in shown and "384" in shown and "Most sources" not in shown


@pytest.mark.parametrize("bad", [0, -1, True, 1.5, "few", "", [1], 2**64])
def test_a_bad_cardinality(bad):
    with pytest.raises(InputError, match=r"relation 'well': \"max_targets\" is"):
        from_native({"relations": [{"name": "well", "max_targets": bad}]})


def test_rows_for_clients_have_only_the_fields_of_the_first_release():
    schema = Schema(Version(1, 1, 0), [Concept(RELATION, 1, "well", max_sources=1)])
    assert schema.to_rows() == [(RELATION, 1, "well")]
