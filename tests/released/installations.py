"""Today's Keynet, and the last release, built from the repository's history under build/."""

import fcntl
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

#: The last release. At the next one, change this and run `python -m tests.released.recorder`.
COMMIT = "a58cff01be9bd130525b8b8c1272916771838f54"
ROOT = Path(__file__).resolve().parents[2]


class Installation(NamedTuple):
    """An interpreter that imports one version of Keynet, with that version's command beside it."""

    python: Path

    @property
    def command(self):
        return self.python.with_name("keynet")

    def run(self, script, *arguments):
        """Run a script of this folder, and return what it prints."""
        command = [self.python, "-P", Path(__file__).with_name(script), *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600)
        assert done.returncode == 0, done.stderr
        return done.stdout


TODAY = Installation(Path(sys.executable))


def has_commit():
    """False in a shallow clone or a source archive."""
    command = ["git", "-C", ROOT, "cat-file", "-e", COMMIT]
    return bool(shutil.which("git")) and not subprocess.run(command, capture_output=True).returncode


def build_release():
    """Install the release in an environment of its own, unless that has been done."""
    folder = ROOT / "build" / "released" / COMMIT[:7]
    release = Installation(folder / "bin" / "python")
    # A path in a .pth file lends the release our dependencies. Python does not follow the .pth
    # files that it finds there, so the editable install of today's code stays out of its reach.
    link = Path(sysconfig.get_path("purelib", "venv", {"base": folder})) / "dependencies.pth"
    dependencies = sysconfig.get_path("purelib")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (link.exists() and link.read_text() == dependencies):
            venv.create(folder, clear=True, symlinks=True)
            _install(release)
            link.write_text(dependencies)
    return release


def _install(release):
    with TemporaryDirectory() as source:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        pip = [sys.executable, "-m", "pip", "--python", release.python]
        environment = os.environ | {"CFLAGS": "-O0", "PYTHONWARNINGS": ""}
        subprocess.run(
            [*pip, "install", "--quiet", "--no-deps", source], env=environment, check=True
        )


if __name__ == "__main__" and has_commit():
    build_release()
