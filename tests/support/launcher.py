"""Runs the `keynet` command in a fork of a process that has done its imports already.

Most of a short command's time is its start. Each run is still a process of its own, with its own
arguments, environment, streams and exit status. Servers, the installed package, the demo and the
README's examples are started from nothing.
"""

import atexit
import gc
import json
import os
import signal
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

_STREAMS = "stdin", "stdout", "stderr"
_in_use = threading.Lock()


@cache
def _parent(owner_pid):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-P", __file__], text=True, **pipes)
    atexit.register(process.communicate)
    return process


def launch(command, timeout, **more):
    """As `subprocess.run`, with the output captured as text. `command[0]` is today's `keynet`."""
    command = list(map(str, command))
    if not (more.keys() <= {"cwd", "env", "input"} and _in_use.acquire(blocking=False)):
        return subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=timeout, **more
        )
    try:
        with TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in _STREAMS]
            for path, text in zip(paths, (more.get("input") or "", "", ""), strict=True):
                path.write_text(text, encoding="utf-8")
            env = {name: str(value) for name, value in (more.get("env") or os.environ).items()}
            request = command, str(more.get("cwd") or Path.cwd()), env, folder, timeout
            parent = _parent(os.getpid())
            print(json.dumps(request), file=parent.stdin, flush=True)
            status = int(parent.stdout.readline())
            return subprocess.CompletedProcess(
                command, status, *(path.read_text(encoding="utf-8") for path in paths[1:])
            )
    finally:
        _in_use.release()


def _warm_up():
    import rich.console
    import rich.table  # noqa: F401

    import keynet
    import keynet.client.cli.app
    import keynet.client.readers.tables
    import keynet.client.remote.backend
    import keynet.node.routes.router

    with TemporaryDirectory() as folder, keynet.init(folder, {"types": ["T"]}) as engine:
        engine.search("(T)")
        engine.define("t(?x) :- (?x T)")
        list(engine.match("t"))
    gc.freeze()


def _serve():
    """Returns only in a child, which is then ready to run the command."""
    for line in sys.stdin:
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        sys.argv, cwd, env, folder, timeout = json.loads(line)
        signal.alarm(timeout)
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(env)
        for descriptor, name in enumerate(_STREAMS):
            os.dup2(os.open(Path(folder, name), os.O_RDWR), descriptor)
        return
    sys.exit()


if __name__ == "__main__":
    from keynet.client.cli import main

    _warm_up()
    _serve()
    main()
