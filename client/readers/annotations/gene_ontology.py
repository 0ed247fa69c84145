"""The Gene Ontology's annotation files, GAF 1.0 to 2.2 and GPAD 1.0 to 2.0: a label for each gene.

Neither has a header. The versions of GAF differ only in their last columns and in what a row with
no relation means, and those of GPAD show in the first two cells, so no version line is needed.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache

from keynet import operations as ops
from keynet.client.readers.annotations.labels import (
    AnnotationLabel,
    given_relation,
    grouped,
    merge_keys,
    term,
)
from keynet.client.readers.annotations.rows import Row, tab_rows
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.graph.entry import FALLBACK_TYPE, Entry
from keynet.graph.nodelink import DEFAULT_RELATION
from keynet.ontology.names import fold
from keynet.suggestions import quoted

#: The relations from a gene product to a term, by their ids in the Relation Ontology.
_RELATIONS = {
    "RO:0002327": "enables",
    "RO:0002326": "contributes to",
    "RO:0002331": "involved in",
    "RO:0002263": "acts upstream of",
    "RO:0004034": "acts upstream of positive effect",
    "RO:0004035": "acts upstream of negative effect",
    "RO:0002264": "acts upstream of or within",
    "RO:0004032": "acts upstream of or within positive effect",
    "RO:0004033": "acts upstream of or within negative effect",
    "BFO:0000050": "part of",
    "RO:0001025": "located in",
    "RO:0002432": "is active in",
    "RO:0002325": "colocalizes with",
}
_IDS = {fold(each): key for key, name in _RELATIONS.items() for each in (key, name)}
#: What a row of GAF with no relation means, by its aspect: function, process or component.
_BY_ASPECT = {"F": "enables", "P": "involved in", "C": "located in"}
_GENE_PRODUCT = "gene product"
_TERM = re.compile(r"[A-Za-z][\w.-]*:\S+")
#: The comma in `acts upstream of, negative effect` is part of the name.
_QUALIFIERS = re.compile(r"\s*(?:\||,(?![\s_]*(?:positive|negative)[ _]effect))\s*")

# The columns in their order. Those with no name are not kept.
_GAF = (
    *("database", "id", "symbol", "qualifier", "term", "references", "evidence", "", "aspect"),
    *("name", "synonyms", "type", "taxon", "", "", "extensions", "isoform"),
)
_GPAD_2 = ("id", "negation", "qualifier", "term", "references", "evidence", *[""] * 4, "extensions")
_GPAD_1 = ("database", "id", *_GPAD_2[2:])
_EDGE_KEYS = ("references", "evidence", "extensions", "isoform")
#: The fewest cells in a row. The specifications require two more, which nothing here needs.
_FEWEST_GAF_CELLS, _FEWEST_GPAD_CELLS = 13, 8


def read_gaf(source: Source, options: ReadSettings) -> Iterator[Entry]:
    return _read(source, options, "GAF", _FEWEST_GAF_CELLS, lambda cells: _GAF)


def read_gpad(source: Source, options: ReadSettings) -> Iterator[Entry]:
    def columns(cells: list[str]) -> tuple[str, ...]:
        return _GPAD_2 if cells[1].upper() in ("", "NOT") and ":" in cells[0] else _GPAD_1

    return _read(source, options, "GPAD", _FEWEST_GPAD_CELLS, columns)


def _read(
    source: Source,
    options: ReadSettings,
    title: str,
    fewest: int,
    columns: Callable[[list[str]], tuple[str, ...]],
) -> Iterator[Entry]:
    types = {FALLBACK_TYPE: None, _GENE_PRODUCT: None}

    def rows() -> Iterator[tuple[int, Row]]:
        names: tuple[str, ...] = ()
        for line, cells in tab_rows(source.lines(is_held=True)):
            if cells[0].startswith(("!", "#")):
                continue
            names = columns([*cells, ""])
            row = {name: cell for name, cell in zip(names, cells, strict=False) if cell and name}
            if "id" in row and "database" in row:
                row["id"] = f"{row.pop('database')}:{row['id']}"
            if len(cells) < fewest:
                # It is refused with its label, so that `--skip-bad` leaves all of that out.
                row["short"] = (
                    f"a row of {title} has at least {fewest} cells, and this has {len(cells)}"
                )
                row.setdefault("id", cells[0])
            types[row.get("type", _GENE_PRODUCT)] = None
            yield line, row
        roles = ((f"column {at}", name or "ignored") for at, name in enumerate(names, 1))
        options.report.column_roles(source.name, roles)

    groups = grouped(rows(), source.name, options, "DB Object ID")
    relations = (*_RELATIONS.values(), DEFAULT_RELATION)
    yield from options.format_terms(types, relations)
    yield from groups.entries(_GeneBuilder(options).add, options)


class _GeneBuilder:
    def __init__(self, options: ReadSettings) -> None:
        self._options = options
        self._relation = cache(self._spelled)

    def _spelled(self, qualifier: str) -> str:
        """A relation's name; or its id, where the engine has it under another name."""
        if (key := _IDS.get(fold(re.sub("[-,]", "", qualifier)))) is None:
            return qualifier
        call, name = self._options.call, _RELATIONS[key]
        is_renamed = (
            call and call(ops.knows("relation", key)) and not call(ops.knows("relation", name))
        )
        return key if is_renamed else name

    def add(self, label: AnnotationLabel, row: Row) -> None:
        if "short" in row:
            raise InputError(row["short"], "Separate the cells by tabs, and keep the empty ones.")
        target = row.get("term", "")
        is_shifted = any(row.get(key, "").startswith("GO:") for key in ("qualifier", "references"))
        if not _TERM.fullmatch(target) or (is_shifted and not target.startswith("GO:")):
            hint = "Give one such as GO:0005634. A cell before it may be missing, or extra."
            raise InputError(f"{quoted(target)} is not a term's id", hint)
        if row.get("negation", "NOT").upper() != "NOT":
            raise InputError(f"the negation is {quoted(row['negation'])}", "Write NOT, or nothing.")
        qualifiers = [each for each in _QUALIFIERS.split(row.get("qualifier", "")) if each]
        stated = [re.sub(r"(?i)^not(?:[ _]|$)", "", each) for each in qualifiers]
        is_denied = "negation" in row or stated != qualifiers
        self._describe(label, row)
        gene = term(
            row["id"],
            row.get("symbol"),
            self._options.subject_type or row.get("type", _GENE_PRODUCT),
        )
        for relation in map(self._relation, [*filter(None, stated)] or [self._default(row)]):
            if is_denied:
                label.deny(row["id"], relation, target)
            else:
                keys = {key: _listed(row[key]) for key in _EDGE_KEYS if key in row}
                label.claim(gene, relation, term(target), keys)

    def _default(self, row: Row) -> str:
        aspect = row.get("aspect", "") if row["term"].startswith("GO:") else ""
        return given_relation(self._options) or _BY_ASPECT.get(aspect, DEFAULT_RELATION)

    @staticmethod
    def _describe(label: AnnotationLabel, row: Row) -> None:
        names = dict.fromkeys(row[key] for key in ("symbol", "name") if key in row)
        label.title = label.title or ": ".join(names)
        merge_keys(
            label.keys, {key: _listed(row[key]) for key in ("symbol", "synonyms") if key in row}
        )
        if "taxon" in row:  # a second one is that of the organism that it interacts with
            label.keys.setdefault("taxon", row["taxon"].partition("|")[0])


def _listed(cell: str) -> str | list[str]:
    return cell.split("|") if "|" in cell else cell
