"""The built package, installed on its own, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from processes import json_lines, run, serve

ROOT = Path(__file__).resolve().parents[1]
PAPERS = ROOT / "docs" / "examples" / "papers"


@pytest.mark.slow
def test_a_wheel_built_from_the_source_archive_works_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")

    def python(interpreter, *arguments):
        tools = os.environ | {"PYTHONWARNINGS": ""}  # pip's own deprecations are not Keynet's
        subprocess.run([interpreter, "-m", *arguments], check=True, cwd=tmp_path, env=tools)

    python(sys.executable, "build", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    kinds = (".py", ".lark", ".yaml", ".html", ".js", ".css", ".svg")
    sources = {
        f"keynet/{path.relative_to(ROOT)}".replace("keynet/keynet/", "keynet/")
        for folder in ("keynet", "ontology", "node", "frontend", "client")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in kinds
    }
    assert {name for name in names if name.endswith(kinds)} == sources
    assert len([name for name in names if name.endswith(".so")]) == 7

    python(sys.executable, "venv", "--without-pip", "venv")
    pip = "pip", "--python", tmp_path / "venv/bin/python"
    python(sys.executable, *pip, "install", "--quiet", "--no-compile", wheel)
    where = {"command": tmp_path / "venv/bin/keynet", "cwd": tmp_path}
    run("init", "data", "--ontology", PAPERS / "ontology.yaml", **where)
    run("add", "data", PAPERS / "labels.jsonl", **where)
    query = "(Transformation) -[output]-> (C*) -[runs on]-> ()"
    (answer,) = json_lines("search", "data", query, "--json", **where)
    assert answer["results"][0]["id"] == "pooq"
    with serve(tmp_path / "data", 4, "--http", "0", command=where["command"]) as server:
        assert json_lines("search", server.address, query, "--json", **where) == [answer]
        assert json_lines("match", server.address, "(?t) -[output]-> (C*)", "--json", **where)
        run("add-graph", server.address, "town", ROOT / "docs/examples/roads.csv", **where)
        run("route", server.address, "town", "Ashby", "Fenwick", **where)
        with build_opener(ProxyHandler({})).open(server.http) as page:
            assert b"<title>" in page.read()
