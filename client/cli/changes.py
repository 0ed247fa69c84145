"""Telling what a write of labels did, or what a dry run found that it would do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from keynet import Added, Preview
from keynet.client.adding import DryRunError
from keynet.client.cli.terminal import counted, json_text, note, plain, print_json
from keynet.client.readers.report import FileReading
from keynet.errors import KeynetError
from keynet.suggestions import quoted

_SHOWN_FILES, _SHOWN_NAMES, _SAMPLE_CHARS = 20, 10, 2_000


def print_added(added: Added, as_json: bool, graph: str | None = None) -> None:
    if as_json:
        print_json(added.to_json())
        return
    if added.preview:
        _print_files(added.preview.files)
    for each in added.skipped:
        is_placed = each.line or not each.id or each.id in (each.source or "")
        message = each.message if is_placed else f"{quoted(each.id)}: {each.message}"
        reason = KeynetError(message, source=each.source, line=each.line)
        note(f"{reason}. {each.mend}" if each.mend else str(reason), "skipped")
    if added.more_skipped:
        note(f"and {added.more_skipped:,} more", "skipped")
    skipped = len(added.skipped) + added.more_skipped
    if not added.added + added.replaced + added.unchanged + skipped:
        note("the input holds no labels", "note")
    for notice in added.notices:
        note(notice, "note")
    if added.preview:
        _print_preview(added, added.preview, graph)
    else:
        _print_counts(added, graph)
    if skipped:
        note(f"{'Would skip' if added.preview else 'Skipped'} {counted(skipped, 'bad record')}.")
    if added.preview:
        note("This was a dry run. Nothing was changed.")


@contextmanager
def showing_files(as_json: bool) -> Iterator[None]:
    """When a dry run is refused, how its files were read is often the reason."""
    try:
        yield
    except DryRunError as error:
        if not as_json:
            _print_files(error.files)
        raise


def _print_counts(added: Added, graph: str | None) -> None:
    if graph is None:
        others = {"replaced": added.replaced, "removed": added.removed}
        *first, last = [
            f"Added {counted(added.added, 'label')}",
            *(f"{verb} {count:,}" for verb, count in others.items() if count),
        ]
        same = f" {added.unchanged:,} unchanged." if added.unchanged else ""
        note(f"{', '.join(first)}{' and ' if first else ''}{last}.{same}")
    else:
        had = f", which had {added.replaced:,} already" if added.replaced else ""
        note(f"Added {counted(added.added, 'subgraph')} to {graph}{had}.")
    new = {
        "type": added.new_types,
        "relation": added.new_relations,
        "instance": added.new_instances,
    }
    if gained := [counted(count, noun) for noun, count in new.items() if count]:
        note(f"The ontology gained {', '.join(gained)}.")


def _print_files(files: Sequence[FileReading]) -> None:
    lines = []
    for file in files[:_SHOWN_FILES]:
        lines.append(
            f"{file.source}: {file.format}"
            + f", {counted(file.labels, 'label')}" * (file.labels > 0)
        )
        width = max((len(header) for header, _ in file.columns), default=0)
        lines += (f"  {header:{width}}  {role}" for header, role in file.columns)
        if file.sample is not None:
            text = json_text(file.sample)
            lines.append(
                f"  First label: {text[:_SAMPLE_CHARS]}{'…' * (len(text) > _SAMPLE_CHARS)}"
            )
    if len(files) > _SHOWN_FILES:
        lines.append("and more, which --json lists")
    for line in lines:
        print(plain(line), flush=True)


def _print_preview(added: Added, preview: Preview, graph: str | None) -> None:
    noun = "label" if graph is None else "subgraph"
    print(plain(f"Would add {_listing(added.added, noun, preview.added)}"))
    for verb, count, thing, names in (
        ("replace" if graph is None else "keep", added.replaced, noun, preview.changed),
        ("remove", added.removed, noun, preview.removed),
        ("leave unchanged", added.unchanged, noun, ()),
        ("admit", added.new_types, "type", preview.new_types),
        ("admit", added.new_relations, "relation", preview.new_relations),
        ("admit", added.new_instances, "instance", preview.new_instances),
    ):
        if count:
            print(plain(f"Would {verb} {_listing(count, thing, names)}"), flush=True)


def _listing(count: int, noun: str, names: Sequence[str]) -> str:
    shown = list(names[:_SHOWN_NAMES])
    more = ["…"] * (count > len(shown))
    return counted(count, noun) + (f": {', '.join(shown + more)}" if shown else "")
