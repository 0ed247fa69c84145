"""What a reader has to say beside its labels: bad records, notices, and the roles of columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from keynet.errors import InputError
from keynet.limits import MAX_LISTED

if TYPE_CHECKING:
    from keynet.graph.entry import Entry


@dataclass
class FileReading:
    """How a file, or a table of a database, was read."""

    source: str
    format: str
    #: The header and the role of each column, if it has columns.
    columns: list[tuple[str, str]] = field(default_factory=list)
    #: How many labels it gave, and the first of them.
    labels: int = 0
    sample: object = None


@dataclass
class ReadReport:
    """Readers find it in `ReadSettings.report`. One serves all the files of a write."""

    #: --skip-bad: a bad record is left out, and does not refuse its file.
    skips_bad: bool = False
    #: Each record that was left out, with its label's id if that is known.
    skipped: list[tuple[InputError, str | None]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    #: What each prefix of RDF stands for in the first file that has it.
    namespaces: dict[str, str] = field(default_factory=dict)
    #: The instance that a catalogue's name stands for, by its type and its folded form.
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    #: For each keyword that has been looked up: its instances, each with a type if it needs one.
    subjects: dict[str, list[tuple[str, str | None]]] = field(default_factory=dict)
    #: The engine's, once a reader has asked for it.
    language: str | None = None
    #: The (types, relations) that formats have declared so far.
    format_terms: set[tuple[tuple[str, ...], tuple[str, ...]]] = field(default_factory=set)
    #: The file that is being read; and in a dry run, all so far.
    reading: FileReading | None = None
    files: list[FileReading] | None = None
    #: Given the path of each file that is begun, unless it is only a part. Its entries lead.
    on_file: Callable[[str], Iterable[Entry]] | None = None

    def begin_file(self, source: str, format: str, is_part: bool = False) -> Iterable[Entry]:
        """Whoever chooses a file's reader yields from this before it.

        One that `is_part` of an archive, or of a graph in several files, is no source by itself.
        """
        self.reading = FileReading(source, format)
        if self.files is not None and len(self.files) < MAX_LISTED:
            self.files.append(self.reading)
        return self.on_file(source) if self.on_file and not is_part else ()

    def bad_record(self, error: InputError, label_id: str | None = None) -> None:
        """Raise the error, which names its file and line; or, with --skip-bad, return.

        The reader then goes on to the next record. It leaves out the whole label, not just the bad
        row. Give the id wherever it is known: --sync keeps the stored label of that id, and removes
        nothing if a record had none. A fault after which no record can be trusted is just raised.
        """
        if not self.skips_bad:
            raise error from None
        self.skipped.append((error.with_traceback(None), label_id))

    def note(self, text: str) -> None:
        """Tell the user something once, in `Added.notices`. The text names its file."""
        if text not in self.notices:
            self.notices.append(text)

    def note_for_files(self, source: str, text: str) -> None:
        """As `note`, for what may be true of thousands of files. It names the first of them."""
        for at, earlier in enumerate(self.notices):
            if (files := earlier.removesuffix(f": {text}")) != earlier:
                if files != source and not files.endswith(" and other files"):
                    self.notices[at] = f"{files} and other files: {text}"
                return
        self.notices.append(f"{source}: {text}")

    def column_roles(self, source: str, roles: Iterable[tuple[str, str]]) -> None:
        """Say, for --dry-run, what each column or field of a file is read as: (header, role)."""
        if self.reading:
            self.reading.source, self.reading.columns = source, list(roles)
