"""`keynet ontology`: showing it, looking names up in it, and updating it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from keynet.client.cli.target import EncodingOption, JsonFlag, TargetArgument, open_target
from keynet.client.cli.terminal import counted, note, plain, print_json, print_table, progress_bar
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.ontology.schema import AND
from keynet.operations.records import ChangedConcept, OntologyUpdate

_NEIGHBOURS = {
    "synonyms": "Synonyms",
    "alt_ids": "Other ids",
    "parents": "Parents",
    "children": "Children",
    "related": "Related",
    "domain": "Domain",
    "range": "Range",
    "max_targets": "Most targets",
    "max_sources": "Most sources",
    "replaced_by": "Replaced by",
    "consider": "Consider",
}
_COLUMNS = {
    "types": ["parents"],
    "relations": ["parents", "domain", "range", "max_targets", "max_sources"],
}
_SHOWN = 30
LanguageOption = Annotated[
    str | None, typer.Option(metavar="CODE", help="Set the language of the labels, such as de.")
]
ParentPropertyOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="A property that leads to a concept's parent, or with ^ before it to a child.",
    ),
]


def ontology(
    target: TargetArgument,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A name, synonym or id to look up.")
    ] = None,
    as_json: JsonFlag = False,
    update: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="An addition or a new release; may be repeated."),
    ] = None,
    major: Annotated[
        bool, typer.Option("--major", help="Let --update merge, split or retire concepts.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what --update would change.")
    ] = False,
    encoding: EncodingOption = None,
    language: LanguageOption = None,
    parent_property: ParentPropertyOption = None,
) -> None:
    """Show the ontology, look a name up in it, or update it."""
    changes = bool(update) or language is not None
    if (changes and name is not None) or ((major or dry_run or parent_property) and not changes):
        raise typer.BadParameter(
            "--major, --dry-run and --parent-property go with --update, and NAME does not"
        )
    with open_target(target) as engine:
        if changes:
            with progress_bar() as progress:
                progress("Updating the ontology", 0, None)
                report = engine.update_ontology(
                    update or (),
                    major=major,
                    dry_run=dry_run,
                    encoding=encoding,
                    language=language,
                    parent_properties=parent_property or (),
                )
            _print_update(report, as_json, dry_run)
        elif name is not None:
            for concept in engine.look_up(name):
                (print_json if as_json else _print_concept)(concept)
        elif as_json:
            print_json(engine.ontology())
        else:
            _print_schema(engine.ontology(instances=False), engine.status()["ontology"])


def summary(about: JsonObject) -> str:
    counts = ", ".join(
        counted(about[f"{noun}s"], noun) for noun in ("type", "relation", "instance")
    )
    language = f", in the language {about['language']}" if "language" in about else ""
    return f"{about['name']}, version {about['major']}.{about['minor']}: {counts}{language}"


def _print_schema(native: JsonObject, about: JsonObject) -> None:
    print(plain(summary(about)))
    for group, keys in _COLUMNS.items():
        if entries := [each for each in native[group] if not _is_intersection(each)]:
            print()
            keys = [key for key in keys if any(key in entry for entry in entries)]
            rows = [
                [entry["name"], *(_some(_items(entry, key), 4) for key in keys)]
                for entry in entries
            ]
            print_table([group[:-1].title(), *(_NEIGHBOURS[key] for key in keys)], rows)


def _is_intersection(entry: JsonObject) -> bool:
    return bool(entry["name"].rstrip("'") == AND.join(entry.get("parents", ())))


def _items(entry: JsonObject, key: str) -> Sequence[str]:
    held = entry.get(key, ())
    return [f"{held:,}"] if isinstance(held, int) else held


def _some(names: Sequence[str], most: int, joint: str = ", ") -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return joint.join(names[:most]) + rest


def _print_concept(concept: JsonObject) -> None:
    def caption(key: str, of: str) -> str:
        name = concept["names"].get(key) if of not in ("synonyms", "alt_ids") else None
        weight = f" ×{concept[of][key]}" if of == "related" else ""
        return f"{name} ({key}){weight}" if name else key + weight

    title = concept["name"]
    if concept.get("id", title) != title:
        title += f" ({concept['id']})"
    kind = f"instance of {concept['type']}" if "type" in concept else concept["kind"]
    print(plain(f"{title}: {'obsolete ' if concept.get('obsolete') else ''}{kind}"))
    rows = [
        [f"  {heading}", _some([caption(each, key) for each in _items(concept, key)], _SHOWN, "; ")]
        for key, heading in _NEIGHBOURS.items()
        if concept.get(key)
    ]
    if "url" in concept:
        rows.append(["  Link", concept["url"]])
    if "definition" in concept:
        rows.insert(0, ["  Definition", concept["definition"]])
    if rows:
        print_table(["", ""], rows)


def _lost_parents(change: ChangedConcept) -> str:
    lost = change.get("lost_parents", {})
    return ", ".join(f"{key} (still above it)" if stays else key for key, stays in lost.items())


def _print_update(report: OntologyUpdate, as_json: bool, dry_run: bool) -> None:
    for warning in report["warnings"]:
        note(warning, "note")
    version, breaking = f"{report['major']}.{report['minor']}", report["breaking"]
    if as_json:
        print_json(report)
    else:
        added = ", ".join(counted(count, noun) for noun, count in report["added"].items())
        print(f"New: {added}. Revised: {report['revised']:,}.")
        if breaking:
            rows = [
                [
                    c["change"],
                    f"{c['id']} {c['name']}",
                    ", ".join(c["to"]),
                    _lost_parents(c),
                    f"{c['labels']:,}",
                ]
                for c in sorted(breaking, key=lambda change: -change["labels"])
            ]
            print_table(["Change", "Concept", "To", "Lost parents", "Labels"], rows, ["Labels"])
            print(f"This rewrites {counted(report['migrated'], 'label')}. No label is removed.")
    if report["applied"]:
        note(f"The ontology is at version {version}.")
    elif dry_run:
        note(f"Nothing was changed. The ontology would be at version {version}.")
    else:
        raise InputError(
            f"these changes make a new major version, {version}, so nothing was changed",
            "Run the same command with --major to make them.",
        )
