"""A PostgreSQL server of the tests' own, on a Unix socket in a temporary folder."""

import os
import shutil
import signal
import subprocess
import tempfile
from itertools import count
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
from processes import wait_until


class Server:
    password = "s3cr@t/pass"

    def __init__(self, folder):
        self.folder = folder
        self._numbers = count()

    def url(self, database="postgres", user="owner", password=password):
        secret = quote(password, safe="")
        return f"postgresql://{user}:{secret}@/{database}?host={self.folder}&port=5432"

    def answers(self):
        try:
            self.run(self.url(), "SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def database(self, script, encoding="UTF8"):
        """The name of a new database, in which the script has been run."""
        name = f"test{next(self._numbers)}"
        self.run(self.url(), f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}'")
        self.run(self.url(name), script)
        return name

    def run(self, url, script):
        with psycopg.connect(url, autocommit=True, client_encoding="UTF8") as db:
            db.execute(script)


def _programs():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = found[-1] if found else shutil.which("initdb")
    if not initdb:
        pytest.skip("PostgreSQL's server is not installed (Debian's package: postgresql)")
    return Path(initdb).parent


@pytest.fixture(scope="module")
def postgres():
    programs = _programs()
    # pytest's own folders are closed to other users, and too long for a socket's name.
    with (
        tempfile.TemporaryDirectory(prefix="keynet-pg-", dir="/tmp") as folder,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in [name for name in os.environ if name.startswith("PG")]:
            patch.delenv(name)  # they could lead to some other server
        how = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            try:
                shutil.chown(folder, "postgres")
            except LookupError:
                pytest.skip("PostgreSQL will not run as root, and there is no user `postgres`")
            how["user"] = "postgres"
        secret = Path(folder, "password")
        secret.write_text(Server.password)
        secret.chmod(0o644)
        options = "-D data -U owner -A scram-sha-256 --pwfile password -E UTF8 --no-locale -N"
        subprocess.run([programs / "initdb", *options.split()], check=True, **how)
        command = [programs / "postgres", "-D", "data", "-F", "-h", "", "-k", folder]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, **how) as process:
            try:
                server = Server(folder)
                wait_until(server.answers)
                yield server
            finally:
                process.send_signal(signal.SIGINT)
