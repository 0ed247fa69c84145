"""The `keynet` command. Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import gc
import io
import logging
import os
import sys
import warnings

from keynet import IncompleteWarning
from keynet.client.cli.terminal import note
from keynet.errors import KeynetError, is_disk_full


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(self.format(record))


def main() -> None:
    from keynet.client.cli.app import app
    from keynet.client.cli.target import noting_stale_reads

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    gc.set_threshold(100_000, 20, 100)  # large files make many objects, and no cycles
    logging.getLogger("keynet").addHandler(_Notes())
    warnings.simplefilter("ignore", IncompleteWarning)  # the exit status says so
    try:
        try:
            with noting_stale_reads():
                app(prog_name="keynet")
        finally:
            sys.stdout.flush()
    except KeynetError as error:
        note(str(error), "error")
        sys.exit(1)
    except MemoryError:
        note("there is not enough memory\n  Split the input, or allow more memory.", "error")
        sys.exit(1)
    except OSError as error:
        if is_disk_full(error):
            written = error.filename or "the output"
            note(
                f"cannot write {written}: the disk is full\n  Free some space and try again.",
                "error",
            )
        elif not isinstance(error, BrokenPipeError):
            note(str(error), "error")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
