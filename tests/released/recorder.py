"""Writes surface.json from the release that installations.py names.

Run it as `python -m tests.released.recorder`.
"""

import json
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from .installations import build_release
from .surface import SEPARATOR, join

FILE = Path(__file__).with_name("surface.json")
#: The options for reading, with their defaults.
_ANY_FILE = dict.fromkeys(["format", "encoding", "sheet", "decimal", "relation"]) | {"columns": {}}
_LABEL_FILE = _ANY_FILE | {"date_order": None, "subject_type": None}
_GRAPH_FILE = _ANY_FILE | {
    "coordinates": None,
    "cell_size": None,
    "array": None,
    "undirected": False,
}


def record(release, url):
    """The release's surface, given the URL of its web server."""
    parts = json.loads(release.run("surface.py", url))
    parts["python"] = dict(_with_options_listed(parts["python"]))
    return parts


def _with_options_listed(python):
    """Put the keywords that a function takes in the place of its `**options`."""
    search = {
        path.rpartition(SEPARATOR)[2]: facts["default"]
        for path, facts in python.items()
        if path.startswith(join("Engine", "search", "")) and "default" in facts
    }
    options = {
        "search_many": search,
        "similar": {name: default for name, default in search.items() if name != "engines"},
        "read_labels": _LABEL_FILE,
        "build": _LABEL_FILE,
        "add_graph": _GRAPH_FILE,
    }
    for path, facts in python.items():
        is_open = facts.pop("any_keyword", False)
        yield path, facts
        if is_open:
            for name, default in options[path.rpartition(SEPARATOR)[2]].items():
                yield join(path, name), {"default": default, "keyword": True, "among_options": True}


@contextmanager
def _web_server(release):
    with TemporaryDirectory() as folder:
        subprocess.run([release.command, "init", folder], check=True)
        command = [release.command, "serve", folder, "--nodes", "1", "--port", "0", "--http", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                server.stdout.readline()
                yield re.search(r"http://\S+", server.stdout.readline())[0]
            finally:
                server.terminate()


def main():
    release = build_release()
    with _web_server(release) as url:
        parts = record(release, url)
    blocks = []
    for part, entries in parts.items():
        lines = (f"  {json.dumps(path)}: {json.dumps(facts)}" for path, facts in entries.items())
        blocks.append(f' "{part}": {{\n' + ",\n".join(lines) + "\n }")
    FILE.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
