"""Rules of the source that neither mypy nor the import checker sees."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = "keynet", "ontology", "node", "client", "frontend"


def sources(*suffixes):
    return [p for each in FOLDERS for p in sorted((ROOT / each).rglob("*")) if p.suffix in suffixes]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("keynet", *parts[parts[0] == "keynet" :])).removesuffix(".__init__")


def test_no_class_name_means_two_things():
    places = defaultdict(list)
    for path in sources(".py", ".pyx", ".pxi"):
        for name in re.findall(r"(?m)^(?:cdef )?class _?(\w+)", path.read_text()):
            places[name].append(str(path.relative_to(ROOT)))
    assert len(places) > 200
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_no_module_reaches_into_an_engine():
    """A private attribute is used only through `self`, or in the file that defines it."""
    found = []
    for path in sources(".py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        uses = [n for n in nodes if isinstance(n, ast.Attribute) and re.match("_[a-z]", n.attr)]
        own |= {use.attr for use in uses if ast.unparse(use.value) == "self"}
        own |= {"_replace", "_asdict", "_make", "_fields"}  # a NamedTuple's public methods
        own |= {"_exit", "_server_info", "_transport"}  # of `os` and of nats-py
        found += [
            f"{path.relative_to(ROOT)}: {ast.unparse(use)}" for use in uses if use.attr not in own
        ]
    assert found == []


def test_no_modules_import_each_other():
    """The import checker compares siblings. This also sees a package and what is inside it."""
    modules = {module_of(path): path for path in sources(".py")}
    imports = nx.DiGraph()
    for module, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                for name in (f"{node.module}.{each.name}" for each in node.names):
                    imports.add_edge(module, name if name in modules else node.module)
    assert imports.has_edge("keynet.client.engine", "keynet.client.async_engine")
    assert [each for each in nx.strongly_connected_components(imports) if len(each) > 1] == []
