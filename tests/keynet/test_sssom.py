"""The SSSOM/TSV parser, against the rules of the format's specification."""

import pytest

from keynet.errors import InputError
from keynet.files.sssom import MappingSet, is_sssom

HEADER = "# curie_map:\n#   A: http://example.org/a/\n# mapping_set_id: https://example.org/m\n"
COLUMNS = "subject_id\tpredicate_id\tpredicate_modifier\tobject_id\tconfidence\tcomment\n"


def parse(text: str) -> MappingSet:
    return MappingSet(enumerate(text.splitlines(), 1), "m.tsv")


def test_rows_keep_their_lines_quoting_denials_and_confidence() -> None:
    mappings = parse(
        HEADER + COLUMNS + 'A:1\tskos:exactMatch\t\tB:1\t0.5\t"two\nlines, ""quoted""\t"\n\n'
        "A:1\tskos:exactMatch\tNot\tB:2\n"
        "A:2\tskos:exactMatch\t\tsssom:NoTermFound\t\t\n"
    )
    rows = list(mappings)
    assert [(r.line, r.subject, r.object, r.negated, r.confidence) for r in rows] == [
        (5, "A:1", "B:1", False, 0.5),
        (8, "A:1", "B:2", True, None),
        (9, "A:2", "", False, None),
    ]
    assert rows[0].cells["comment"] == 'two\nlines, "quoted"'
    assert mappings.expand("A:1") == "http://example.org/a/1"
    assert mappings.expand("B:1") == "B:1"
    assert mappings.expand("skos:broadMatch") == "http://www.w3.org/2004/02/skos/core#broadMatch"


def test_a_file_saved_by_a_spreadsheet_is_read() -> None:
    text = HEADER.replace("\n", ",,,\n") + (COLUMNS + "A:1\tp:q\tNOT\tB:1\n").replace("\t", ",")
    assert is_sssom(text)
    assert parse(text).prefixes == {"A": "http://example.org/a/"}
    assert [(row.object, row.negated) for row in parse(text)] == [("B:1", True)]


def test_it_is_known_by_its_header_or_its_columns() -> None:
    assert is_sssom(HEADER) and is_sssom(COLUMNS) and is_sssom("# a note\n" + COLUMNS)
    assert not is_sssom("subject\tpredicate\tobject\n") and not is_sssom("curie_map: {}\n")


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (COLUMNS + "A:1\tp:q\tMaybe\tB:1\n", 5, "predicate_modifier"),
        (COLUMNS + "A:1\tp:q\t\tB:1\t90\n", 5, "from 0 to 1"),
        (COLUMNS + "A:1\tp:q\t\tB:1\tnan\n", 5, "from 0 to 1"),
        (COLUMNS + "A:1\tp:q\n", 5, "no object_id"),
        (COLUMNS + 'A:1\tp:q\t\tB:1\t\t"open\nA:2\tp:q\t\tB:2\n', 5, "not valid SSSOM"),
        ("subject_id\tobject_id\n", 4, "no column predicate_id"),
        ("#  bad: [\n" + COLUMNS, 4, "not valid YAML"),
    ],
)
def test_a_fault_names_its_line(text: str, line: int, message: str) -> None:
    with pytest.raises(InputError, match=message) as caught:
        list(parse(HEADER + text))
    assert (caught.value.source, caught.value.line) == ("m.tsv", line)


def test_a_built_in_prefix_keeps_its_namespace() -> None:
    mappings = parse("# curie_map:\n#   skos: http://www.w3.org/2004/02/skos/core\n" + COLUMNS)
    assert mappings.expand("skos:exactMatch") == "http://www.w3.org/2004/02/skos/core#exactMatch"
