"""`keynet add-graph`, `graphs` and `route`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from keynet.client.cli.target import (
    DecimalOption,
    EncodingOption,
    FormatOption,
    JsonFlag,
    RelationOption,
    SheetOption,
    TargetArgument,
    TimeoutOption,
    open_target,
    roles,
    writing,
)
from keynet.client.cli.terminal import note, plain, print_json, print_table, progress_bar
from keynet.client.readers.options import GraphFileOptions
from keynet.limits import EXACT_TIME_S

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The graph's name.")]


def add_graph(
    target: TargetArgument,
    name: NameArgument,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Without one, the graph is empty.")
    ] = None,
    append: Annotated[
        bool, typer.Option("--append", help="Add to the graph, and keep what it has.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Admit nothing new to the ontology, and obey it.")
    ] = False,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADER", help="The column of source, target, cost or relation."),
    ] = None,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    relation: RelationOption = None,
    undirected: Annotated[
        bool, typer.Option("--undirected", help="Each edge also runs backwards.")
    ] = False,
    coordinates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where the vertices lie.")
    ] = None,
    cell_size: Annotated[
        float | None, typer.Option(help="A grid cell's side, in the unit of its elevations.")
    ] = None,
    array: Annotated[str | None, typer.Option(help="Which array of an .npz is the grid.")] = None,
) -> None:
    """Store a large graph under a name, without ranking it. The same name replaces."""
    options = GraphFileOptions(
        format=format,
        encoding=encoding,
        columns=roles(column),
        sheet=sheet,
        decimal=decimal,
        relation=relation,
        array=array,
        undirected=undirected,
        coordinates=coordinates,
        cell_size=cell_size,
    )
    with open_target(target) as engine, progress_bar() as report, writing(target):
        report(f"Storing {name}", 0, None)
        graph = engine.add_graph(
            name, file, append=append, strict=strict, **options if file else GraphFileOptions()
        )
    for notice in graph.get("notices", ()):
        note(notice, "note")
    note(f"The graph {name} has {graph['vertices']:,} vertices and {graph['edges']:,} edges.")


def graphs(
    target: TargetArgument,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Write this graph as JSON.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the named graphs, or write one. `remove` deletes one."""
    with open_target(target) as engine:
        if name is not None:
            print_json(engine.get_graph(name))
            return
        listed = engine.graphs()
    if as_json:
        for each in listed:
            print_json(each)
    elif listed:
        rows = [(each["name"], f"{each['vertices']:,}", f"{each['edges']:,}") for each in listed]
        print_table(("Name", "Vertices", "Edges"), rows, right=("Vertices", "Edges"))
    else:
        note("There are no named graphs.")


def route(
    target: TargetArgument,
    name: NameArgument,
    source: Annotated[str, typer.Argument(metavar="FROM")],
    destination: Annotated[str, typer.Argument(metavar="TO")],
    where: Annotated[
        str | None, typer.Option(metavar="CONDITION", help="Use only the edges that meet it.")
    ] = None,
    max_slope: Annotated[
        float | None, typer.Option(min=0, help="The steepest edge to use, as rise over run.")
    ] = None,
    algorithm: Annotated[str | None, typer.Option(help="The routine to use.")] = None,
    approximate: Annotated[
        bool, typer.Option("--approximate", help="Allow routines that may miss the cheapest.")
    ] = False,
    explain: Annotated[bool, typer.Option("--explain", help="Say why it was chosen.")] = False,
    timeout: TimeoutOption = EXACT_TIME_S,
    as_json: JsonFlag = False,
) -> None:
    """The cheapest path in a named graph or a label. With no path, the status is 1."""
    with open_target(target) as engine:
        found = engine.route(
            name,
            source,
            destination,
            where=where,
            max_slope=max_slope,
            algorithm=algorithm,
            approximate=approximate,
            timeout=timeout,
        )
    if as_json:
        print_json(
            {key: each for key, each in asdict(found).items() if explain or key != "explanation"}
        )
    else:
        if found.cost is not None:
            how = found.algorithm + " (approximate)" * found.approximate
            print(
                plain(
                    f"Cost {round(found.cost, 6):.15g} in {len(found.path) - 1:,} edges, by {how}"
                )
            )
            print(plain(" → ".join(found.path)))
        for line in found.explanation if explain else ():
            print(plain(f"  {line}"))
    if found.cost is None:
        note(f"There is no route from {source} to {destination}.")
        raise typer.Exit(1)
