"""What the user says about a file, as its reader receives it.

Callers make a `ReadOptions`, which adds a check against the table of formats. That table imports
the readers, so the readers know only this base class.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from keynet.client.readers.report import ReadReport

if TYPE_CHECKING:
    from keynet.client.readers.lexicon import Caller
    from keynet.graph.entry import Entry


@dataclass(frozen=True)
class ReadSettings:
    """The fields up to `extend` are flags of `keynet add`, and messages call them so."""

    #: --format: the file's format, where its name and its opening do not show it.
    format: str | None = None
    #: --encoding: the encoding of text that is not UTF-8, UTF-16 or UTF-32.
    encoding: str | None = None
    #: --column ROLE=HEADER: the column of a table that plays a role. The roles `term`, `text` and
    #: `field` take several headers, with commas between them.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: --sheet: the sheet of a workbook.
    sheet: str | None = None
    #: --date-order: dmy, mdy or ymd.
    date_order: str | None = None
    #: --decimal: the decimal mark, a point or a comma.
    decimal: str | None = None
    #: --subject-type: in a table of annotations, the type of the thing that is annotated.
    subject_type: str | None = None
    #: --relation: the relation of edges whose file names none.
    relation: str | None = None
    #: --records: in RDF, the types whose things become labels; or `file`, for one label.
    records: str | None = None
    #: --extend: new types and relations are admitted.
    extend: bool = False
    #: The engine that is written to, for a format whose words may name its instances.
    call: Caller | None = None
    #: Whether the labels are to make a named graph, so that each may be as large as one.
    is_graph: bool = False
    #: Whether the records are to be queries, so that a phenopacket's diagnosis is left out.
    is_query: bool = False
    #: Where a reader reports a bad record, a notice, and the roles of a table's columns.
    report: ReadReport = field(default_factory=ReadReport, compare=False)

    def language(self) -> str:
        """The code of the engine's language, which is asked for once in a write."""
        from keynet import operations as ops

        if self.report.language is None:
            stated = self.call(ops.header()).get("language") if self.call else None
            self.report.language = stated or "en"
        return self.report.language

    def format_terms(self, types: Iterable[str], relations: Iterable[str]) -> Iterator[Entry]:
        """A reader yields from this before its labels, so that these need no `--extend`.

        Only those that a label uses are admitted. With no engine to write to, it gives nothing.
        """
        from keynet.graph.entry import FormatTermsEntry

        terms = tuple(types), tuple(relations)
        # Each one ends a batch of labels, and a folder may have thousands of files of one format.
        if self.call and terms not in self.report.format_terms:
            self.report.format_terms.add(terms)
            yield FormatTermsEntry(*terms)
