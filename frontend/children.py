"""A process that the supervisor starts, lends a socket to, and starts again if it ends."""

from __future__ import annotations

import logging
import socket
import subprocess
import sys
import time
from contextlib import suppress

from keynet.errors import StorageError
from keynet.node.serving.settings import LOST

_RESTART_GAP_S = 1.0


class Child:
    """`config` is a line for its standard input. It is no argument, since it may hold a key."""

    def __init__(self, role: str, sock: socket.socket, module: str, config: str) -> None:
        self.name = f"node {role}" if role.isdigit() else role
        self._descriptor, self._config = sock.fileno(), config
        self._command = [sys.executable, "-P", "-m", module, str(self._descriptor), role]
        self._start()

    def _start(self) -> None:
        # In a session of its own, a child does not get the terminal's Ctrl-C; `close` ends it.
        self.process = subprocess.Popen(
            self._command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[self._descriptor],
            start_new_session=True,
        )
        self._started_at = time.monotonic()
        if self.process.stdin:
            with suppress(BrokenPipeError):
                self.process.stdin.write(self._config.encode() + b"\n")

    def restart_if_ended(self) -> None:
        if self.process.poll() == LOST:
            raise StorageError(f"stopping, since the {self.name} cannot go on")
        if self.process.poll() is None or time.monotonic() - self._started_at < _RESTART_GAP_S:
            return
        message = "%s ended with status %s; starting it again"
        logging.getLogger("keynet").warning(message, self.name, self.process.returncode)
        self.close()
        self._start()

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()
