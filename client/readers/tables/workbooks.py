"""Opening an xlsx workbook. openpyxl holds a whole row, and all that is not a sheet, so their sizes
are checked first."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from typing import TYPE_CHECKING

from keynet.client.readers.source import Source
from keynet.client.readers.zips import member_blocks
from keynet.errors import InputError
from keynet.files.holding import check_expansion
from keynet.limits import MAX_COLUMNS, MAX_DOCUMENT_BYTES, MAX_LINE_BYTES

if TYPE_CHECKING:
    from openpyxl import Workbook

#: A row of a sheet, or one of the strings that the sheets share.
_RECORD = re.compile(rb"<(?:\w+:)?(?:row|si)[ />]")
_CELL = re.compile(rb"<(?:\w+:)?c[ />]")
_PARTS_WITH_RECORDS = re.compile(r"(?i)worksheets/[^/]*\.xml$|sharedStrings\.xml$")


def load_workbook(source: Source) -> Workbook:
    import openpyxl

    with source.file() as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _check_parts(archive)
            file.seek(0)
            with warnings.catch_warnings(action="ignore"):  # Of styles that it does not know.
                return openpyxl.load_workbook(
                    io.BytesIO(file.read()), read_only=True, data_only=True
                )
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error family of its own.
            raise damaged(error) from None


def damaged(error: Exception) -> InputError:
    return InputError(f"not a readable xlsx workbook: {error}", "Save it again as .xlsx or .csv.")


def _check_parts(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > MAX_DOCUMENT_BYTES:
        message = f"the workbook unpacks to more than the limit of {MAX_DOCUMENT_BYTES >> 20:,} MiB"
        raise InputError(message, "Save it as CSV.")
    for part in (each for each in parts if each.filename.endswith((".xml", ".rels"))):
        try:
            check_expansion(part.file_size, part.compress_size)
        except InputError as error:
            raise InputError(error.message, "Save it as CSV.") from None
        if _PARTS_WITH_RECORDS.search(part.filename):
            _check_records(archive, part)


def _check_records(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    records = size = cells = 0
    for block in member_blocks(archive, part, part.filename):
        pieces = _RECORD.split(block)
        size, cells = size + len(pieces[0]), cells + len(_CELL.findall(pieces[0]))
        # A tag that two blocks share is missed, and then two rows count as one.
        if size > MAX_LINE_BYTES or cells > 2 * MAX_COLUMNS:
            raise InputError(
                f"a row or a text is larger than the limit of {MAX_LINE_BYTES >> 20} MiB"
                f" and {MAX_COLUMNS:,} cells",
                "Put each record in a row of its own.",
                line=records if "worksheets" in part.filename else None,
            )
        if len(pieces) > 1:
            records += len(pieces) - 1
            size, cells = len(pieces[-1]), len(_CELL.findall(pieces[-1]))
