"""The files of the 9th DIMACS Challenge: arcs in `.gr`, and coordinates in `.co`."""

from __future__ import annotations

import math
from collections.abc import Iterator

from keynet import limits
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.graph.columns import Columns, Graph
from keynet.node.routes.costs import bad_cost, is_cost
from keynet.suggestions import quoted

_FORMS = {"a": "a FROM TO COST", "v": "v VERTEX X Y"}


def read_arcs(source: Source) -> Graph:
    """The graph of a `.gr` file.

    Vertices may count from 0 or from 1. Without a `p` line, they are those that arcs name.
    """
    sources: list[int] = []
    targets: list[int] = []
    costs: list[int | float | str] = []
    most = math.inf
    stated: tuple[int, int, int] | None = None
    for line, words in _records(source, "a"):
        try:
            if words[0] == "p":
                if stated or costs:
                    raise InputError("a `p` line stands here", "Keep one, above the arcs.")
                most, arcs = _sizes(words)
                stated = most, arcs, line
                continue
            sources.append(_vertex(words[1], most))
            targets.append(_vertex(words[2], most))
            costs.append(_number(words[3]))
            if not is_cost(costs[-1]):
                raise bad_cost(costs[-1])
            if len(costs) > limits.MAX_GRAPH_EDGES:
                check_size(edges=len(costs))
        except InputError as error:
            raise error.at(source.name, line) from None
    numbers = {*sources, *targets}
    if stated:
        vertices, arcs, line = stated
        if len(costs) < arcs:
            raise InputError(
                f"the `p` line states {arcs:,} arcs, and the file has {len(costs):,}",
                "If the file was cut short, copy it again. Otherwise mend the line.",
                line=line,
            )
        numbers.update(range(1, vertices + (0 not in numbers)))
    if not numbers:
        raise InputError("there are no arcs in it", f"Write each as `{_FORMS['a']}`.")
    positions = {number: at for at, number in enumerate(sorted(numbers))}
    edges: Columns = {
        "source": [positions[number] for number in sources],
        "type": [None] * len(costs),
        "target": [positions[number] for number in targets],
        "cost": costs,
    }
    return Graph({"id": list(map(str, positions))}, edges)


def read_coordinates(source: Source) -> Columns:
    places: Columns = {"id": [], "x": [], "y": []}
    for line, words in _records(source, "v"):
        if words[0] == "p":
            continue
        try:
            places["id"].append(str(_vertex(words[1], math.inf)))
            for axis, word in zip("xy", words[2:], strict=True):
                if isinstance(number := _number(word), str):
                    raise InputError(f"{axis} is not a number: {quoted(word)}", "Mend the line.")
                places[axis].append(number)
            if len(places["id"]) > limits.MAX_GRAPH_VERTICES:
                check_size(vertices=len(places["id"]))
        except InputError as error:
            raise error.at(source.name, line) from None
    return places


def _records(source: Source, letter: str) -> Iterator[tuple[int, list[str]]]:
    """The `p` line, and those of four words that open with `letter`."""
    for line, text in source.lines(is_held=True):
        words = text.lower().split(maxsplit=5)
        if not words or words[0][0] in "c#":
            continue
        if words[0] != "p" and (words[0] != letter or len(words) != 4):
            hint = f"Write it as `{_FORMS[letter]}`, or open it with `c` as a comment."
            if words[0] == "v" != letter:
                hint = "Name the .gr file, and give this one as --coordinates."
            raise InputError(f"{quoted(text.strip())} is not understood", hint, line=line)
        yield line, words


def _sizes(words: list[str]) -> tuple[int, int]:
    if words[1:2] == ["aux"]:
        hint = "Name the .gr file, and give a .co file as --coordinates."
        raise InputError("this DIMACS file holds no arcs", hint)
    if len(words) != 4 or not all(map(_is_count, words[2:])):
        raise InputError("the `p` line is not understood", "Write it as `p sp VERTICES ARCS`.")
    vertices, arcs = map(int, words[2:])
    check_size(vertices, arcs)
    return vertices, arcs


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 40


def _vertex(word: str, most: float) -> int:
    if not _is_count(word):
        raise InputError(f"{quoted(word)} is not a vertex's number", "Count them from 0 or 1.")
    if (number := int(word)) > most:
        message = f"there is no vertex {number}: the `p` line states {most:,}"
        raise InputError(message, "Mend one of the two lines.")
    return number


def _number(word: str) -> int | float | str:
    """The finite number that the word spells, or else the word itself."""
    if _is_count(word.removeprefix("-")):
        return int(word)
    try:
        return number if math.isfinite(number := float(word)) else word
    except ValueError:
        return word
