"""The web process. It is a client of the UDP front-end, so no request can stall the relay."""

from __future__ import annotations

import logging
import os
import socket
import sys
import threading
import warnings

import uvicorn

from keynet.errors import InputError
from keynet.frontend.web.app import application
from keynet.frontend.web.connections import HttpConnection
from keynet.frontend.web.engines import EnginesByRole
from keynet.frontend.web.launch import read_config
from keynet.frontend.web.limits import READER_TIME_S
from keynet.node.serving.shell import settle_collector


def _end_with_supervisor() -> None:
    """Standard input is a pipe that closes however the supervisor ends."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    logging.basicConfig(format="keynet (web): %(message)s")
    warnings.filterwarnings("ignore", "the answer is incomplete")  # the response says so
    frontend, key, https = read_config(sys.stdin.readline())
    engines = EnginesByRole(frontend, key)
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    config = uvicorn.Config(
        application(engines),
        http=HttpConnection,
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="critical",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=READER_TIME_S,
        timeout_graceful_shutdown=1,
    )
    config.load()
    try:
        config.ssl = https.server_context() if any(https) else None
    except InputError as error:
        sys.exit(f"keynet (web): {error}")
    settle_collector()
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
