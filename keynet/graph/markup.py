"""Keynets as HTML that stands alone, for notebooks: the web page's drawing code, inlined.

A drawing is a custom element with the notation inside it, which shows wherever scripts do not run.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from functools import cache
from html import escape
from importlib.resources import files

from xxhash import xxh3_64_hexdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import TEXT_TERMS, text_of, words_in
from keynet.graph.notation import write
from keynet.ontology.intersections import type_text

#: In the order of their imports.
_MODULES = ("elements", "folding", "layers", "strokes", "layout", "boxes", "draw", "notebook")
_MODULE_SYNTAX = re.compile(r"^import .*\n|^export |^ *(?://|/\*\*.*\*/$).*\n", re.MULTILINE)
_WEB_ADDRESS = re.compile(r"https?://[^\s/]", re.IGNORECASE)
_VERTEX_KEYS = (
    "id", "type", "instance", "name", "value", "min", "max", "like", "word",
    "weight", "absent", "found",
)  # fmt: skip
_TERM_KEYS = ("text", "phrase", "absent", "optional")
#: Those that stay as they are, if they are of this type.
_KEPT_TYPES = {"index": int, "phrase": bool, "absent": bool, "optional": bool}
_EDGE_KEYS = ("source", "type", "index", "target")
_NOTATION_CHARS, _TEXT_CHARS = 600, 2_000


@cache
def _code() -> tuple[str, str]:
    """The element's tag and script. Releases may share a page, so each has its own tag."""
    folder = files(__package__).joinpath("drawing")
    modules = "".join(folder.joinpath(f"{name}.js").read_text("utf-8") for name in _MODULES)
    styles = " ".join(folder.joinpath("drawing.css").read_text("utf-8").split())
    tag = f"keynet-{xxh3_64_hexdigest((modules + styles).encode())[:8]}"
    code = (
        f"{_MODULE_SYNTAX.sub('', modules)}defineElement({json.dumps(tag)}, {json.dumps(styles)});"
    )
    return tag, f'<script>(() => {{"use strict";\n{code}\n}})();</script>'


def text(given: object) -> str:
    """Any value as escaped HTML."""
    return escape(str(given).encode(errors="replace").decode())


def heading(title: object, url: object) -> str:
    """The title as HTML, and as a link if the url is http or https."""
    if isinstance(url, str) and _WEB_ADDRESS.match(url):
        return f'<a href="{text(url)}" target="_blank" rel="noopener noreferrer">{text(title)}</a>'
    return text(title)


def figure(graph: JsonObject, matched: Mapping[str, object] | None = None) -> str:
    """One drawing, for `output`. `matched` lists the `vertices` and `edges` to highlight.

    A label without a graph has none.
    """
    if not any(map(graph.get, ("vertices", "edges", TEXT_TERMS))):
        return ""
    terms = [_drawn_fields(term, _TERM_KEYS) for term in graph.get(TEXT_TERMS) or ()]
    vertices = list(map(_drawn_vertex, graph.get("vertices") or ()))
    edges = [_drawn_fields(edge, _EDGE_KEYS) for edge in graph.get("edges") or ()]
    name = str(graph.get("title") or graph.get("id") or "Keynet")
    drawn = {"vertices": vertices, "edges": edges, TEXT_TERMS: terms}
    data = {"graph": drawn, "matched": matched, "name": name}
    named = [
        each | {"instance": each["name"]} if each.get("instance") and each.get("name") else each
        for each in graph.get("vertices") or ()
    ]
    notation = write(drawn | {"vertices": named})
    if len(notation) > _NOTATION_CHARS:
        notation = f"{notation[:_NOTATION_CHARS]}… ({len(vertices):,} vertices)"
    tag = _code()[0]
    return f'<{tag} data-keynet="{text(json.dumps(data))}"><code>{text(notation)}</code></{tag}>'


def _drawn_vertex(vertex: JsonObject) -> dict[str, object]:
    drawn, options = _drawn_fields(vertex, _VERTEX_KEYS), vertex.get("any")
    if isinstance(options, list) and all(isinstance(each, dict) for each in options):
        drawn["any"] = [_drawn_fields(each, _VERTEX_KEYS) for each in options]
    return drawn


def _drawn_fields(fields: JsonObject, keys: tuple[str, ...]) -> dict[str, object]:
    """The fields with these keys. Most become text, which JavaScript cannot round."""
    given = {key: fields[key] for key in keys if fields.get(key) is not None}
    return {
        key: value if type(value) is _KEPT_TYPES.get(key) else type_text(value)
        for key, value in given.items()
    }


def output(body: str) -> str:
    """Wrap HTML as a cell's output, with MathJax off, and with the script if it has a drawing."""
    tag, script = _code()
    drawn = script if f"<{tag} " in body else ""
    return f'<div class="tex2jax_ignore mathjax_ignore" style="width:100%">{body}</div>{drawn}'


def keynet_html(graph: JsonObject) -> str | None:
    """A keynet's title, text and drawing; None if it is malformed, so that it is printed."""
    try:
        drawn, prose = figure(graph), text_of(graph) or words_in(graph) or ""
    except (KeyError, TypeError, AttributeError, InputError):
        return None
    if not (drawn or prose or graph.get("title")):
        return None
    cut = prose[:_TEXT_CHARS] + "…" * (len(prose) > _TEXT_CHARS)
    passage = f'<p style="white-space:pre-wrap">{text(cut)}</p>' if prose else ""
    title = graph.get("title") or graph.get("id")
    caption = f"<p><b>{heading(title, graph.get('url'))}</b></p>" if title else ""
    return output(caption + passage + drawn)
