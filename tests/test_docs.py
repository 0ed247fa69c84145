"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from launcher import launch
from processes import KEYNET

import keynet

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Python blocks, and the `keynet` commands of shell blocks."""
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.S):
        if language == "python":
            yield [sys.executable, "-c", code]
        elif page.name != "deployment.md":
            yield from (
                ["sh", "-c", line] for line in code.splitlines() if line.startswith("keynet ")
            )


def needs_shell(line):
    unquoted = re.sub(r"""'[^']*'|"[^"$`\\]*\"""", "", line)
    return bool(re.search(r"""[|&;<>()$`\\*?~{["]|\S#""", unquoted))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    written = ""
    for command in examples(page):
        if command[0] == "sh" and page.name != "README.md" and not needs_shell(command[2]):
            done = launch([KEYNET, *shlex.split(command[2], comments=True)[1:]], 300, cwd=tmp_path)
        else:
            env = os.environ | {"PATH": path}
            done = subprocess.run(
                command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8"
            )
        assert done.returncode == 0, (command, done.stderr)
        assert done.stdout or not re.match("keynet (search|match|route|edges) ", command[2])
        written += done.stdout
    for shown in re.findall(r"```text\n(.*?)```", page.read_text("utf-8"), re.S):
        assert shown in written


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            file = page.parent / target if target else page
            assert file.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
                slugs = [
                    re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
                ]
                assert anchor in slugs, (page.name, target, anchor)


@pytest.mark.slow
def test_the_demo_runs(tmp_path):
    shown = subprocess.check_output(
        [sys.executable, ROOT / "docs/examples/demo.py", tmp_path],
        stdin=subprocess.DEVNULL,
        text=True,
    )
    assert re.search(r"^1 .* pooq ", shown, re.M)
    assert "Marfan" in shown
    assert re.search(r"--words .*\n.*\n1 .*Wilson disease", shown)
    with keynet.open(tmp_path / "diseases") as engine:
        marfan = {each["id"]: each.get("weight") for each in engine.get("OMIM:154700")["vertices"]}
    assert len(set(marfan.values())) > 10
    assert "in your browser: http://127.0.0.1:" in shown
