"""The HPO's annotation files. Excerpts of the published ones are compared with pandas' reading."""

import io
import lzma
from itertools import islice

import pandas as pd
import pytest

import keynet
from keynet import InputError

HEADER = (
    "database_id\tdisease_name\tqualifier\thpo_id\treference\tevidence\tonset\tfrequency\tsex"
    "\tmodifier\taspect\tbiocuration\n"
)
#: The middle of the range that hp.obo defines for each frequency term, in percent.
MIDDLES = {"HP:0040280": 100, "HP:0040281": 90, "HP:0040282": 55, "HP:0040283": 17}
MIDDLES |= {"HP:0040284": 2.5, "HP:0040285": 0, "": 50, "-": 50}


def row(disease, term, frequency="", qualifier="", aspect="P"):
    return f"{disease}\tIll\t{qualifier}\t{term}\tPMID:1\tPCS\t\t{frequency}\t\t\t{aspect}\tX\n"


def excerpt(path, every):
    with path.open(encoding="utf-8") as lines:
        return "".join([*islice(lines, 5), *islice(lines, 0, 400_000, every)])


def share(frequency):
    if frequency in MIDDLES:
        return MIDDLES[frequency] / 100
    seen, _, examined = frequency.rstrip("%").partition("/")
    return round(float(seen) / int(examined or 100), 4)


def weights(labels):
    vertices = ((each["id"], v) for each in labels for v in each["vertices"])
    return {(key, v["id"]): v.get("weight") for key, v in vertices if v["id"].startswith("HP:")}


def table(text):
    return pd.read_csv(io.StringIO(text), sep="\t", comment="#", dtype=str, keep_default_na=False)


def test_diseases(read, hpo):
    text = excerpt(hpo / "phenotype.hpoa", 70)
    rows = table(text).assign(share=lambda frame: frame.frequency.map(share))
    claims = rows[(rows.qualifier != "NOT") & (rows.share > 0)]
    assert (rows.qualifier == "NOT").any() and (rows.share == 0).any()
    labels = read("phenotype.hpoa", text)
    assert weights(labels) == claims.groupby(["database_id", "hpo_id"]).share.max().to_dict()
    assert {each["title"] for each in labels} <= set(rows.disease_name)


def test_genes_in_either_direction(read, hpo):
    text = excerpt(hpo / "genes_to_phenotype.txt", 200)
    rows = table(text).assign(gene=lambda frame: "NCBIGene:" + frame.ncbi_gene_id)
    shares = rows.frequency.map(share).groupby([rows.gene, rows.hpo_id]).max()
    assert (shares == 0).any()
    assert weights(read("genes_to_phenotype.txt", text)) == shares[shares > 0].to_dict()
    text = excerpt(hpo / "phenotype_to_genes.txt", 500)
    rows = table(text)
    pairs = zip("NCBIGene:" + rows.ncbi_gene_id, rows.hpo_id, strict=True)
    assert weights(read("phenotype_to_genes.txt", text)) == dict.fromkeys(pairs)


def test_older_releases_and_other_packings(read):
    rows = row("OMIM:1", "HP:1", "3/4") + row("OMIM:1", "HP:2", "0%")
    expected = read("a.hpoa", HEADER + rows)
    older = "#DatabaseID\tDiseaseName\tQualifier\tHPO_ID\tReference\tEvidence\tOnset\tFrequency"
    assert (
        read("a.txt", f"#date: 2020\n{older}\tSex\tModifier\tAspect\tBiocuration\n{rows}")
        == expected
    )
    assert read("a.csv", (HEADER + rows).replace("\t", ",")) == expected
    assert read("a", lzma.compress((HEADER + rows).encode("utf-16"))) == expected
    [gene] = read(
        "g.txt",
        "#Format: entrez-gene-id<tab>entrez-gene-symbol<tab>HPO-Term-Name<tab>HPO-Term-ID<tab>"
        "Frequency-Raw<tab>Frequency-HPO\n7\tABC\tHP:1\tItch\t\tHP:0040281\n"
        "7\tABC\tHP:2\tCough\t-\tHP:0040285\n",
    )
    assert (gene["title"], weights([gene])) == ("ABC", {("NCBIGene:7", "HP:1"): 0.9})


def test_with_no_flags(tmp_path):
    rows = [
        *(
            row("OMIM:1", "HP:1", "0/2"),
            row("OMIM:1", "HP:1", "6/8"),
            row("OMIM:1", "HP:7", aspect="I"),
        ),
        *(row("ORPHA:2", "HP:1"), row("ORPHA:3", "HP:1", qualifier="NOT")),
    ]
    (path := tmp_path / "a.hpoa").write_text(HEADER + "".join(rows))
    with keynet.init(tmp_path / "e") as engine:

        def found(query, **options):
            return {each.id for each in engine.search(query, exact=True, **options)}

        [notice] = engine.add(path).notices
        assert all(each in notice for each in ("2 denials", "1 claim is kept", "('ORPHA:3')"))
        assert found("(Disease) -[has phenotype]-> (HP:1)") == {"OMIM:1", "ORPHA:2"}
        assert found("(HP:1)", filter="(Database: OMIM)") == {"OMIM:1"}
        assert found("() -[has mode of inheritance]-> (HP:7)") == {"OMIM:1"}
        assert weights([engine.get("OMIM:1")])["OMIM:1", "HP:1"] == 0.75


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (row("D:2", "HP:1", "04-May"), "the frequency '04-May'"),
        (row("D:2", "HP:1", "5/4"), "the frequency '5/4'"),
        (row("D:2", "HP:1", qualifier="MAYBE"), "the qualifier is 'MAYBE'"),
        (row("D:2", "itch"), "'itch' is not a term's id"),
        (row("", "HP:1"), "under 'database_id' is empty"),
    ],
)
def test_faults_name_their_line(read, bad, message):
    with pytest.raises(InputError, match=f"a.hpoa, line 3: .*{message}"):
        read("a.hpoa", HEADER + row("D:1", "HP:1") + bad)
