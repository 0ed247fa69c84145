"""The commands that make, watch, save and check an engine."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import keynet
from keynet.client.cli.ontology import LanguageOption, ParentPropertyOption, summary
from keynet.client.cli.target import (
    INCOMPLETE,
    EncodingOption,
    JsonFlag,
    TargetArgument,
    open_target,
)
from keynet.client.cli.terminal import counted, note, plain, print_json, print_table, progress_bar
from keynet.errors import InputError, StorageError
from keynet.files.json_values import JsonObject

DirectoryArgument = Annotated[Path, typer.Argument(metavar="DIR", help="The data directory.")]
BackupArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")]
_COUNTERS = ("searches", "shed", "retries")


def init(
    directory: DirectoryArgument,
    ontology: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Native, OBO, OWL, SKOS, LinkML, SSSOM or UMLS; may be repeated."
        ),
    ] = None,
    encoding: EncodingOption = None,
    language: LanguageOption = None,
    parent_property: ParentPropertyOption = None,
) -> None:
    """Make a data directory."""
    with progress_bar() as progress:
        progress("Reading the ontology", 0, None)
        with keynet.init(
            directory,
            ontology or (),
            encoding=encoding,
            language=language,
            parent_properties=parent_property or (),
        ) as engine:
            about = engine.status()["ontology"]
    note(f"Made {directory} with the ontology {summary(about)}.")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"


def status(target: TargetArgument, as_json: JsonFlag = False) -> None:
    """Show counts and sizes, and how each machine and node is doing."""
    with open_target(target) as engine:
        about = engine.status()
    (print_json if as_json else _print_status)(about)
    if not (all(node["up"] for node in about.get("nodes", ())) and about.get("following", True)):
        raise typer.Exit(INCOMPLETE)


def _print_status(about: JsonObject) -> None:
    rows = []
    if "labels" in about:
        rows += [["Labels", f"{about['labels']:,}"], ["Ontology", summary(about["ontology"])]]
        rows += [["Index", _megabytes(about["index_bytes"])]]
    if "nodes" in about:
        names = "queries", "refused", "shed", "dropped", "unauthenticated"
        rows.append(["Front-end", ", ".join(f"{about['counters'].get(n, 0):,} {n}" for n in names)])
    if scatter := about.get("scatter"):
        state = "scattered" if scatter["scattering"] else "not scattered"
        rows.append(["Probes", f"{state}: {scatter['reason']}"])
    if "members" in about:
        state = (
            "level with the log" if about["following"] else "out of touch with the log, or behind"
        )
        rows.append(["Machine", f"{about['machine']}, {state}"])
    print_table(["", ""], rows)
    if "members" in about:
        print()
        rows = [
            [m["name"], m["address"], str(m["partitions"]), f"{m['lag']:,}"]
            for m in about["members"]
        ]
        print_table(["Member", "Address", "Partitions", "Lag"], rows, ["Partitions", "Lag"])
    if "nodes" in about:
        print()
        headers = ["Node", "Partitions", "Index", "Memory", *(name.title() for name in _COUNTERS)]
        rows = [[node["address"], "no answer"] for node in about["nodes"]]
        for row, node in zip(rows, about["nodes"], strict=True):
            if node["up"]:
                sizes = (_megabytes(node[name]) for name in ("index_bytes", "memory_bytes"))
                counts = (f"{node['counters'].get(name, 0):,}" for name in _COUNTERS)
                row[1:] = str(node["partitions"]), *sizes, *counts
        print_table(headers, rows, headers[1:])


def backup(target: TargetArgument, file: BackupArgument) -> None:
    """Save the labels and the ontology in one file, while the engine goes on."""
    with open_target(target) as engine, progress_bar() as progress:
        progress("Backing up", 0, None)
        engine.backup(file)
    note(f"Wrote {file}, {_megabytes(file.stat().st_size)}.")


def restore(
    target: TargetArgument,
    file: BackupArgument,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the labels of an engine that exists.")
    ] = False,
    member: Annotated[
        bool, typer.Option("--member", help="Make a directory that rejoins the backup's cluster.")
    ] = False,
) -> None:
    """Make a new data directory of a backup, or put its labels back into an engine."""
    from keynet.node.store.database import FILE_NAME

    exists = "://" in target or (Path(target) / FILE_NAME).exists()
    if exists and (member or not replace):
        raise InputError(
            f"{target} is an engine already",
            "--replace puts the backup's labels in the place of its own. Or name a new directory.",
        )
    with progress_bar() as progress:
        progress("Restoring", 0, None)
        if exists:
            with open_target(target) as engine:
                count = engine.restore(file)
        else:
            with keynet.from_backup(file, target, member=member) as engine:
                count = engine.status()["labels"]
    note(f"Restored {counted(count, 'label')}.")


def check(target: TargetArgument, as_json: JsonFlag = False) -> None:
    """Read and verify all that one machine has stored, and build damaged indexes again."""
    with open_target(target) as engine, progress_bar() as progress:
        progress("Checking", 0, None)
        report = engine.check()
    if as_json:
        print_json(report)
    else:
        for line in report["repaired"] + report["problems"]:
            print(plain(line))
    if report["problems"]:
        from keynet.node.store.database import DAMAGE_HINT, FILE_NAME

        is_derived = not any(each.startswith(FILE_NAME) for each in report["problems"])
        if is_derived and "://" not in target:
            hint = "Run `keynet check` as a user who can write to the directory."
            raise StorageError("an index is damaged, and no data is lost", hint)
        raise StorageError("the repository is damaged", DAMAGE_HINT)
    note(f"Checked {counted(report['labels'], 'label')}.")
