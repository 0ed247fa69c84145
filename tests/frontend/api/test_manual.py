"""The examples of docs/http.md run on the engine that it names."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from processes import serve

import keynet

DOCS = Path(__file__).resolve().parents[3] / "docs"


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_curl_examples_run(tmp_path):
    with keynet.init(tmp_path / "papers", DOCS / "examples/papers/ontology.yaml") as engine:
        engine.add(DOCS / "examples/papers/labels.jsonl")
    text = (DOCS / "http.md").read_text("utf-8").replace("\\\n", "")
    commands = re.findall(r"^ *curl (.*)", text, re.M)
    assert len(commands) >= 4
    with serve(tmp_path / "papers", 1, "--http", "0") as server:
        for command in commands:
            line = f"curl -sS --fail-with-body {command.replace('localhost:8080', server.http)}"
            env = os.environ | {"no_proxy": "*"}
            shown = subprocess.check_output(line, shell=True, cwd=DOCS.parent, env=env, text=True)
            if "format=csv" in command:
                assert "dynamic programming" in shown
            else:
                answer = json.loads(shown)
                assert any(map(answer.get, ("results", "replaced", "completions"))), command
                assert not answer.get("notices"), command
