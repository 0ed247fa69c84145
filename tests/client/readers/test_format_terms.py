"""The types and relations that a format defines need no `--extend`."""

import io

import msgpack
import pytest

from keynet import InputError
from keynet.graph.entry import FormatTermsEntry, LabelEntry
from keynet.wire import uploads

TERMS = FormatTermsEntry(("Pamphlet", "Unused"), ("cites",))


def citing(relation):
    vertices = [{"id": "a", "instance": "a"}, {"id": "b", "instance": "b"}]
    edges = [{"source": "a", "type": relation, "target": "b"}]
    return LabelEntry({"id": "x", "vertices": vertices, "edges": edges}, fallback_type="Pamphlet")


def test_only_the_terms_that_are_named_and_used_are_admitted(engine):
    with pytest.raises(InputError, match="--extend"):
        engine.add([TERMS, citing("refutes")])
    added = engine.add([TERMS, citing("cites")])
    assert (added.added, added.new_types, added.new_relations) == (1, 1, 1)


def test_an_engine_that_knows_no_terms_sees_a_row_of_no_relations():
    row = uploads.pack(TERMS)
    assert list(uploads.unpack(io.BytesIO(row))) == [TERMS]
    assert msgpack.unpackb(row)[:6] == [{}, None, None, None, None, "relations"]
