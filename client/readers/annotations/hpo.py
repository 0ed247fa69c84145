"""The Human Phenotype Ontology's annotations: a label for each disease, or for each gene.

A term's weight is its frequency, the share of patients who have it. A frequency of zero denies it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache, partial

from keynet.client.readers.annotations.labels import (
    AnnotationLabel,
    empty_cell,
    given_relation,
    grouped,
    term,
)
from keynet.client.readers.annotations.rows import HeadedRows, Row
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables.columns import header_key
from keynet.client.readers.tables.values import FREQUENCY_TERMS
from keynet.errors import InputError
from keynet.graph.denials import is_zero_frequency
from keynet.graph.entry import FALLBACK_TYPE, Entry
from keynet.suggestions import quoted

DISEASE, GENE, HAS_PHENOTYPE = "Disease", "Gene", "has phenotype"
_DATABASE = "Database"
#: It is there for filters, and should not make its label longer.
_DATABASE_WEIGHT = 0.01
_BY_ASPECT = {
    "P": HAS_PHENOTYPE,
    "I": "has mode of inheritance",
    "C": "has clinical course",
    "M": "has clinical modifier",
    "H": "has past medical history",
}
#: What each column is kept as, by the headers of all releases.
_COLUMNS = {
    header: name
    for name, headers in {
        "id": "databaseid dbobjectid",
        "database": "db",
        "gene": "ncbigeneid entrezgeneid geneid",
        "title": "diseasename dbname genesymbol entrezgenesymbol genename",
        "qualifier": "qualifier",
        "term": "hpoid hpotermid",
        "name": "hponame hpotermname hpolabel",
        "frequency": "frequency frequencyraw",
        "frequency term": "frequencyhpo",
        "aspect": "aspect",
        "references": "reference dbreference",
        "disease": "diseaseid diseaseidforlink",
        **{key: key for key in ("evidence", "onset", "sex", "modifier")},
    }.items()
    for header in headers.split()
}
_EDGE_KEYS = ("frequency", "onset", "sex", "modifier", "evidence", "references", "disease")
_TERM = re.compile(r"[A-Za-z]+[:_][0-9]+")
_RATIO = re.compile(r"([0-9]{1,9}) ?(?:/|of) ?([0-9]{1,9})")
_NUMBER = re.compile(r"([0-9]{1,3}(?:[.,][0-9]{1,20})?) ?(%?)")
#: For an annotation that gives no frequency.
_UNSTATED_SHARE = 0.5
_DIGITS = 4


def read_hpo_table(source: Source, options: ReadSettings) -> Iterator[Entry]:
    """phenotype.hpoa, genes_to_phenotype.txt or phenotype_to_genes.txt."""
    table = HeadedRows(
        source, _is_header, "It names the columns database_id and hpo_id, with others."
    )
    names = [_COLUMNS.get(header_key(header), "") for header in table.headers]
    options.report.column_roles(
        source.name, zip(table.headers, (n or "ignored" for n in names), strict=True)
    )
    kind = DISEASE if "id" in names else GENE
    rows = ((line, _with_id(row)) for line, row in table.records(names, options.report))
    groups = grouped(
        rows, source.name, options, "database_id" if kind == DISEASE else "ncbi_gene_id"
    )
    has_weights = "frequency" in names and not options.is_graph
    yield from options.format_terms((kind, _DATABASE, FALLBACK_TYPE), _BY_ASPECT.values())
    yield from groups.entries(partial(_add, options, kind, has_weights), options)


def _is_header(headers: set[str]) -> bool:
    names = set(map(_COLUMNS.get, headers))
    return "term" in names and not names.isdisjoint(("id", "gene"))


def _with_id(row: Row) -> Row:
    if "gene" in row:
        gene = row.pop("gene")
        row.setdefault("id", gene if ":" in gene else f"NCBIGene:{gene}")
    elif "database" in row and ":" not in row.get("id", ":"):
        row["id"] = f"{row['database']}:{row['id']}"
    return row


def _add(
    options: ReadSettings, kind: str, has_weights: bool, label: AnnotationLabel, row: Row
) -> None:
    target, name = row.get("term", ""), row.get("name")
    if name and _TERM.fullmatch(name):  # some releases head these two in the wrong order
        target, name = name, target
    if not _TERM.fullmatch(target):
        hint = "Give one such as HP:0001250. A cell before it may be missing."
        raise (
            InputError(f"{quoted(target)} is not a term's id", hint)
            if target
            else empty_cell("hpo_id")
        )
    if (qualifier := row.get("qualifier", "").upper()) not in ("", "NOT"):
        raise InputError(f"the qualifier is {quoted(row['qualifier'])}", "Write NOT, or nothing.")
    if (relation := _BY_ASPECT.get(row.get("aspect", "P").upper())) is None:
        raise InputError(
            f"the aspect is {quoted(row['aspect'])}", f"Give one of {', '.join(_BY_ASPECT)}."
        )
    if relation == HAS_PHENOTYPE:
        relation = given_relation(options) or relation
    if row.get("frequency", "-") == "-":
        row["frequency"] = row.get("frequency term", "-")
    # The later rows of phenotypes have a disease's newer name.
    if row.get("title", "-") != "-" and (not label.title or row.get("aspect") == "P"):
        label.title = row["title"]
    share = _share(row["frequency"])
    if qualifier or not share:
        label.deny(row["id"], relation, target)
        return
    # A disease often has the name of its chief sign, which must go on meaning the sign.
    subject = term(row["id"], label.title if kind == GENE else None, options.subject_type or kind)
    vertex = term(target, name)
    if has_weights:
        vertex["weight"] = share
    keys = {key: row[key] for key in _EDGE_KEYS if row.get(key, "-") != "-"}
    label.claim(subject, relation, vertex, keys)
    if kind == DISEASE and "database" not in label.vertices and not options.is_graph:
        database = {"id": "database", "type": _DATABASE, "value": row["id"].partition(":")[0]}
        label.add_vertex(database | {"weight": _DATABASE_WEIGHT})


@lru_cache(4_096)
def _share(frequency: str) -> float:
    """The share of patients that a frequency stands for, from 0 to 1."""
    if frequency == "-":
        return _UNSTATED_SHARE
    if is_zero_frequency(frequency):
        return 0
    share = FREQUENCY_TERMS.get(frequency)
    if (ratio := _RATIO.fullmatch(frequency)) and int(ratio[2]):
        share = int(ratio[1]) / int(ratio[2])
    elif number := _NUMBER.fullmatch(frequency):
        share = float(number[1].replace(",", ".")) / (100 if number[2] else 1)
    if share is None or share > 1:
        hint = "Write it as 4/5, 80% or HP:0040281. A spreadsheet may have taken it for a date."
        raise InputError(f"the frequency {quoted(frequency)} is not a share of the patients", hint)
    return share and max(round(share, _DIGITS), 10**-_DIGITS)
