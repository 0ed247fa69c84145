"""BibTeX, RIS and CSL give one label for one work. pybtex and rispy are the independent parsers."""

import json
import random

import pytest
import yaml

import keynet
from keynet.client.readers.bibliographies.latex import plain_text
from keynet.client.readers.report import ReadReport
from keynet.errors import InputError

BIBTEX = r"""% Exported for ann@example.org (with thanks)
@String{prb = "Physical Review"}
@Article{ito2019,
  author = {It{\^o}, Ken and Vincent van Gogh and King, Jr., Martin and {Films and Co}},
  title = {Thin {F}ilms of {$\alpha$}-tin},  % as printed, more or less
  journal = prb # { B}, year = 2019, month = mar, volume = {99}, number = "4", pages = {1--9},
  keywords = {Superconductivity, Graphene}, doi = {10.1103/a\_b},
  abstract = {We grow 50% of
     them \& more.},
}
"""
RIS = """Provider: A library

TY  - JOUR
ID  - ito2019
AU  - Itô, Ken
AU  - van Gogh,Vincent
AU  - King, Martin, Jr.
AU  - Films and Co,
TI  - Thin Films of α-tin
T2  - Physical Review B
PY  - 2019///
VL  - 99
IS  - 4
SP  - 1
EP  - 9
KW  - Superconductivity
Graphene
DO  - https://doi.org/10.1103/a_b
AB  - We grow 50% of
   them &amp; more.
ER  -
"""
CSL = {
    "id": "http://zotero.org/users/1/items/A",
    "citation-key": "ito2019",
    "type": "article-journal",
    "author": [
        {"family": "Itô", "given": "Ken"},
        {"family": "Gogh", "non-dropping-particle": "van", "given": "Vincent"},
        {"family": "King", "given": "Martin", "suffix": "Jr."},
        {"literal": "Films and Co"},
    ],
    "title": 'Thin <span class="nocase">Films</span> of <i>α</i>-tin',
    "container-title": "Physical Review B",
    "issued": {"date-parts": [["2019", 3]]},
    "volume": 99,
    "issue": "4",
    "page": "1–9",
    "keyword": "Superconductivity, Graphene",
    "DOI": "10.1103/a_b",
    "abstract": "<jats:p>We grow 50% of them & more.</jats:p>",
}
FILES = {
    "a.bib": BIBTEX,
    "a.ris": RIS,
    "a.json": json.dumps([CSL]),
    "a.jsonl": json.dumps(CSL),
    "crossref.json": json.dumps({"status": "ok", "message": {"items": [CSL]}}),
    "a.yaml": yaml.safe_dump({"references": [CSL]}, explicit_start=True, explicit_end=True),
}
AUTHORS = ["Itô, Ken", "van Gogh, Vincent", "King, Martin, Jr.", "Films and Co"]


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_label_by_its_suffix_or_its_content(read, triples, name):
    [label] = read(name, FILES[name])
    assert [label] == read("a.bib", BIBTEX) == read("export.txt", FILES[name])
    assert {key: label[key] for key in label.keys() - {"vertices", "edges"}} == {
        "id": "ito2019",
        "title": "Thin Films of α-tin",
        "url": "https://doi.org/10.1103/a_b",
        "doi": "10.1103/a_b",
        "abstract": "We grow 50% of them & more.",
        "author": AUTHORS,
        "year": "2019",
        "journal": "Physical Review B",
        "document_type": "article",
        "volume": "99",
        "issue": "4",
        "pages": "1-9",
    }


@pytest.mark.parametrize("name", ["a.bib", "a.ris"])
def test_text_that_was_pasted_from_a_page(read, name):
    assert read(name, FILES[name].replace(" ", "\xa0")) == read(name, FILES[name])


def test_the_graph_is_that_of_a_catalogue_table(read, triples):
    authors = "; ".join(AUTHORS)
    table = (
        "Record,Title,Subject,Author,Year,Journal,Document type\n"
        f'ito2019,T,Superconductivity; Graphene,"{authors}",2019,Physical Review B,article'
    )
    [expected], [label] = read("a.csv", table, extend=True), read("a.bib", BIBTEX)
    assert triples(label) == triples(expected)
    assert [v.get("type") for v in label["vertices"]] == [
        v.get("type") for v in expected["vertices"]
    ]


def test_filters_work_with_no_flags_and_a_known_name_stays_whole(tmp_path):
    ontology = {"types": ["Topic"], "instances": [{"id": "Pneumonia, Viral", "type": "Topic"}]}
    (path := tmp_path / "a.bib").write_text(
        BIBTEX + "@article{b, title={B}, year=1990, journal={GRAPHENE},"
        " keywords={Pneumonia, Viral, graphene}}"
    )
    with keynet.init(tmp_path / "data", ontology) as engine:
        assert engine.add(path).added == 2

        def found(query):
            return sorted(hit.id for hit in engine.search(query, exact=True))

        assert found("(Year: 2015..)") == found('(Author: "Itô, Ken")') == ["ito2019"]
        assert found('() -[subject]-> ("Pneumonia, Viral")') == ["b"]
        assert found("() -[subject]-> (graphene)") == ["b", "ito2019"]


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"M\"uller, M\"{u}ller, M{\"u}ller, M{\" u}ller", "Müller, Müller, Müller, Müller"),
        (r"Fran\c cois {\v{S}}koda Garc{\'\i}a Mart\'{\i}n", "François Škoda García Martín"),
        (
            r"{\L}ukasz Stra\ss e {\O}rsted {\AA}ngstr{\"o}m Erd\H{o}s",
            "Łukasz Straße Ørsted Ångström Erdős",
        ),
        (r"\emph{In vivo} and {\it in vitro} \textbf{5% more}", "In vivo and in vitro 5% more"),
        (r"CO$_2$ at $T_c \leq 5$~K, or $5 to $10", "CO2 at Tc ≤ 5 K, or $5 to $10"),
        (r"``A''---b -- \enquote{c} \& \$1 \_", "“A”—b – “c” & $1 _"),
        (r"{\noopsort{a}}The \LaTeX{} book, p {\textless} 1", "The LaTeX book, p < 1"),
        (r"\url{https://a.org/~b_c--d} \href{https://a.org}{here}", "https://a.org/~b_c--d here"),
        (r"\href \unknown{kept} \frac", "kept"),
    ],
)
def test_latex(read, latex, text):
    assert read("a.bib", f"@misc{{a, title = {{{latex}}}}}")[0]["title"] == text


def test_crossref_and_biblatex(read):
    text = r"""@comment{jabref-meta: grouping:
    @misc{hidden, title = {Not an entry}}
    }
    % @misc{commented, title = {Nor this}}
    @preamble{"\newcommand{\x}{}"}
    @InProceedings (part, title = "A (part)", subtitle = {More}, crossref = {WHOLE},
      author = {family=Beethoven, given=Ludwig, prefix=van and others},
      keywords = {{Pneumonia, Viral}, saws}, keywords = {rasps; files, flat})
    @xdata{pub, publisher = {Pine {and} Sons}, location = {Oslo}}
    @proceedings
      {whole, title = {The Whole}, date = {2001-03/2001-05}, doi = {10.1000/w}, xdata = {pub}}
    """
    part, whole = read("a.bib", text)
    assert (part["title"], part["author"]) == ("A (part): More", "van Beethoven, Ludwig")
    assert (part["booktitle"], part["year"], part["place"]) == ("The Whole", "2001", "Oslo")
    assert part["publisher"] == whole["publisher"] == "Pine and Sons" and "doi" not in part
    subjects = [each["instance"] for each in part["vertices"] if "type" not in each]
    assert subjects == ["Pneumonia, Viral", "saws", "rasps", "files, flat"]


def test_no_work_is_lost_to_a_repeated_key(read):
    text = "@misc{a, title={A}} @misc{a, title={B}, journal=jx} @misc{a, title={A}}\n@misc{none,}"
    labels = read("a.bib", text, report=(report := ReadReport()))
    assert [(each["id"], each["title"]) for each in labels] == [("a", "A"), ("a (2)", "B")]
    for words, notice in zip(("'jx'", "'a (2)'", "line 2"), report.notices, strict=True):
        assert words in notice


@pytest.mark.parametrize(
    "bad",
    ["title = {B", "title = {B} year = 1}", "title {B}}", "stray\ntitle = {B}}", 'title = "B}'],
)
def test_a_bad_entry_names_its_line_and_can_be_skipped(read, bad):
    text = f"@misc{{a, title = {{A}}}}\n\n@misc{{b, {bad}\n@misc{{c, title = {{C}}}}\n"
    with pytest.raises(InputError, match=r"a\.bib, line 3: not valid BibTeX"):
        read("a.bib", text)
    labels = read("a.bib", text, report=(report := ReadReport(skips_bad=True)))
    assert [each["id"] for each in labels] == ["a", "c"]
    assert [label_id for _, label_id in report.skipped] == ["b"]


def test_backslashes_and_quotes_end_no_value_early(read):
    text = '@commentary{a, title = "A {"b, c"} \\\\\n d", file = {C:\\\\}}\n'
    assert read("a.bib", text)[0]["title"] == 'A "b, c" d'
    with pytest.raises(InputError, match="line 3"):
        read("a.bib", text + "@misc{b, title}")


def test_macros_cannot_swell_a_file(read):
    doubling = "".join(f"@string{{m{n + 1} = m{n} # m{n}}}\n" for n in range(60))
    with pytest.raises(InputError, match="limit"):
        read("a.bib", "@string{m0 = {ab}}\n" + doubling)


def test_bibtex_agrees_with_pybtex(read):
    pybtex = pytest.importorskip("pybtex.database")
    choose = random.Random(1).choice
    names = ["Ann Lee", "de la Cruz, Jos{\\'e}", "Jan van der Berg", "Ng, Jr., Bo", "{A and B}"]
    values = ['"Q, {"}R{"}"', "{N {e{s}}t, a=b}", "mac", 'mac # " x " # MAC', "12", "{a@b {c}}"]
    text = '@STRING(mac = "M" # {ac})\n' + "".join(
        f"text {n}\n@{choose(['Book', 'misc'])}{{k:{n},\n"
        f"{choose(['AUTHOR', 'author'])} = {{{choose(names[:2])} and\n {choose(names[2:])}}},"
        f" title={choose(values)} , note = {choose(values)}{choose(['', ','])}}}\n"
        for n in range(60)
    )
    expected = pybtex.parse_string(text, "bibtex").entries
    labels = read("a.bib", text)
    assert [label["id"] for label in labels] == list(expected)
    for label in labels:
        entry = expected[label["id"]]
        for name in ("title", "note"):
            assert label[name] == plain_text(entry.fields[name])
        for name, own in zip(label["author"], entry.persons["author"], strict=True):
            parts = own.prelast_names + own.last_names, own.bibtex_first_names, own.lineage_names
            expected_name = ", ".join(plain_text(" ".join(each)) for each in parts if each)
            assert name == expected_name


def test_ris_agrees_with_rispy(read):
    rispy = pytest.importorskip("rispy")
    sample = random.Random(2).sample
    words = ["saw", "UK - rasp", "Ærø", "a, b", "plane", "chisel"]
    records = [
        {
            "type_of_reference": "JOUR",
            "id": f"r{n}",
            "title": " ".join(sample(words, 2)),
            "authors": sample(["Ito, K.", "Lee, Ann", "WHO"], 2),
            "keywords": sample(words, 3),
            "abstract": "\n".join(["We", *sample(words, 3)]),
            "year": str(1950 + n),
        }
        for n in range(40)
    ]
    text = rispy.dumps(records)
    for label, record in zip(read("a.ris", text), rispy.loads(text), strict=True):
        assert label["author"] == record["authors"]
        assert [v["instance"] for v in label["vertices"] if "type" not in v] == record["keywords"]
        assert all(label[key] == record[key] for key in ("id", "title", "abstract", "year"))


def test_ris_as_tools_save_it(read):
    scopus = "TY  - JOUR\nT2  - J\nTI  - A\nSN  - 12345679 (ISSN)\nDO  - 10.1000/a\nER  -\n"
    wos = "TY  - CPAPER\nTI  - B\nT2  - PROC\nC3  - Lund University\nAN  - WOS:1\nER  -\n"
    zotero = "TY  - CHAP\nTI  - C\nA2  - Ed, E\nT2  - Book\nDA  - 2001/02/03/\nER  - \n"
    old = "TY - BOOK\nT1 - D\nA1 - Ng,B.\nY1 - 1999\nN2 - About\nSN - 0-306-40615-2"
    data = ("\ufeff" + scopus + wos + zotero + old).replace("\n", "\r\n")
    a, b, c, d = read("a.ris", data, report=(report := ReadReport()))
    assert (a["id"], a["issn"], a["journal"]) == ("10.1000/a", "12345679", "J")
    assert (b["id"], b["booktitle"]) == ("WOS:1", "PROC")
    assert (c["editor"], c["booktitle"], c["year"]) == ("Ed, E", "Book", "2001")
    assert (d["author"], d["abstract"], d["isbn"]) == ("Ng, B.", "About", "0-306-40615-2")
    assert d["id"].startswith("ng1999-") and d["id"] == read("b.ris", old)[0]["id"]
    assert "cut short" in report.notices[0]


@pytest.mark.parametrize(
    "issued", [{"raw": "2005-4-12"}, {"literal": "c. 2005"}, "2005-04", 2005, [{"year": 2005}]]
)
def test_the_dates_of_csl(read, issued):
    item = {"id": 1, "type": "book", "title": "T", "issued": issued}
    [label] = read("a.json", json.dumps([item]), format="csljson")
    assert (label["id"], label["year"]) == ("1", "2005")


def test_labels_that_only_resemble_csl_stay_as_they_are(read):
    for label in (
        {"id": "a", "type": "book", "title": "T", "shelf": 3},
        {"id": "a", "type": "book", "DOI": "10.1000/a", "text": "T", "shelf": 3},
    ):
        assert read("a.jsonl", json.dumps(label)) == [label]


@pytest.mark.parametrize("name", ["a.bib", "a.ris"])
def test_other_text_under_the_suffix_is_refused(read, name):
    assert read(name, "\n") == []
    with pytest.raises(InputError, match="there is no"):
        read(name, "id,term\na,b\n")


def test_a_journal_takes_no_name_from_a_subject(tmp_path):
    terms = [
        {"id": "M:1", "name": "Ecology"},
        {"id": "M:2", "name": "Tumour", "synonyms": ["Cancer"]},
    ]
    ontology = {"types": ["Topic"], "instances": [each | {"type": "Topic"} for each in terms]}
    with keynet.init(tmp_path / "data", ontology) as engine:
        for key, tag, names in (
            ("first", "KW", ["Nature"]),
            ("in", "T2", ["NATURE", "Ecology", "Cancer"]),
            ("on", "KW", ["nature", "Ecology", "Cancer"]),
        ):
            records = (
                f"TY  - JOUR\nID  - {key} {n}\nTI  - T\n{tag}  - {n}\nER  -\n" for n in names
            )
            (path := tmp_path / "a.ris").write_text("".join(records))
            engine.add(path)
        for query, expected in {
            "() -[subject]-> (M:1)": {"on Ecology"},
            "(Cancer)": {"on Cancer"},
            "(Journal: Ecology)": {"in Ecology"},
            "() -[subject]-> (nature)": {"first Nature", "on nature"},
        }.items():
            assert {hit.id for hit in engine.search(query, exact=True)} == expected


def test_tags_after_a_record_s_end_belong_to_no_record(read):
    text = "TY  - JOUR\nTI  - {}\nER  -\nUR  - https://example.org\n\nLink to the full text\n"
    labels = read("a.ris", text.format("A") + text.format("B"), report=(report := ReadReport()))
    assert [(each["title"], each.get("url")) for each in labels] == [("A", None), ("B", None)]
    assert not report.notices
