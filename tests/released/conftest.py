import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from processes import serve

from .installations import COMMIT, TODAY, build_release, has_commit
from .recorder import FILE


class Written(NamedTuple):
    """A folder with the release's `data` and `backup`, and what the release read from them."""

    folder: Path
    answers: dict

    def copy(self, folder):
        return shutil.copytree(self.folder, folder)


@pytest.fixture(scope="session")
def pinned():
    return json.loads(FILE.read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def release():
    if not has_commit():
        pytest.skip(f"the released commit {COMMIT[:7]} is not in this clone")
    return build_release()


@pytest.fixture(scope="session")
def written(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    return Written(folder, json.loads(release.run("scenario.py", "create", folder)))


def _web_server(installation, folder):
    with serve(folder / "data", 1, "--http", "0", command=installation.command) as server:
        yield server


@pytest.fixture(scope="module")
def released_server(release, written, tmp_path_factory):
    yield from _web_server(release, written.copy(tmp_path_factory.mktemp("released") / "copy"))


@pytest.fixture(scope="module")
def todays_server(written, tmp_path_factory):
    yield from _web_server(TODAY, written.copy(tmp_path_factory.mktemp("today") / "copy"))
