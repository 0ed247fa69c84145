"""The real command, and real clusters."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path

from launcher import launch

KEYNET = Path(sys.executable).with_name("keynet")


def run(*arguments, status=0, command=KEYNET, **more):
    start = (
        launch
        if command == KEYNET
        else partial(subprocess.run, capture_output=True, encoding="utf-8")
    )
    done = start([command, *map(str, arguments)], timeout=300, **more)
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def json_lines(*arguments, **more):
    return [json.loads(line) for line in run(*arguments, **more).stdout.splitlines()]


def write_lines(path, records):
    path.write_text("".join(json.dumps(each) + "\n" for each in records), encoding="utf-8")
    return path


class Server:
    def __init__(self, process):
        self.process = process
        self.address = re.search(r"keynet://\S+", process.stdout.readline())[0]
        self.port = int(self.address.rpartition(":")[2])

    @cached_property
    def http(self):
        """`http://host:port`, of a server that was given `"--http", "0"`."""
        return re.search(r"https?://\S+", self.process.stdout.readline())[0]

    def children(self):
        return children_of(self.process)


def children_of(process):
    """Each child's role ("registrar", "matcher", "web", or a node's number) and process id."""
    listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "ppid=,pid=,args="], text=True)
    pattern = rf"^\s*{process.pid}\s+(\d+) .* \d+ (\w+)$"
    return {role: int(pid) for pid, role in re.findall(pattern, listing, re.MULTILINE)}


@contextmanager
def paused(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


@contextmanager
def serve(directory, nodes=2, *more, command=KEYNET):
    arguments = [command, "serve", directory, "--nodes", str(nodes), "--port", "0", *more]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process)
        finally:
            process.terminate()


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def wait_until(condition, most_s=30):
    deadline = time.monotonic() + most_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
