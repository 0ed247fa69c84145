"""`keynet serve`: the front-end's process, which starts the others and outlives them.

It binds every socket itself and lends each to a child. So addresses are known before anything
runs, and a child that is restarted finds its datagrams waiting.
"""

from __future__ import annotations

import asyncio
import fcntl
import ipaddress
import re
import signal
import socket
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from random import Random

import uvloop

from keynet.client.remote import stale_reads
from keynet.errors import InputError, KeynetError, StorageError, UnavailableError
from keynet.files.json_values import JsonObject
from keynet.frontend.children import Child
from keynet.frontend.relay import Frontend
from keynet.frontend.sockets import cannot_listen, inner_host, listen, listen_for_http, resolve
from keynet.frontend.status import survey
from keynet.frontend.web import launch
from keynet.node.serving import roster
from keynet.node.serving.scatter_policy import ScatterMode, default_budget_bytes
from keynet.node.serving.settings import Settings
from keynet.node.serving.shell import Shell, settle_collector
from keynet.node.serving.tls import TlsFiles
from keynet.node.store import database
from keynet.node.store.repository import Repository
from keynet.threads import usable_cores
from keynet.wire.keys import CLUSTER, SEARCH, Key
from keynet.wire.packets import Address, Send, address_text
from keynet.wire.seal import Sealed

_WATCH_S = 0.1
#: A member waits this long to catch up with the log before it says that it is serving.
_CATCH_UP_WAIT_S = 3.0


@dataclass(frozen=True)
class ServeOptions:
    """The flags of `keynet serve`."""

    nodes: int
    host: str
    port: int
    advertise: str | None
    key: Key | None
    join: list[str]
    cluster: str
    name: str | None
    replicas: int
    metrics: int | None
    http: int | None
    scatter: ScatterMode
    index_memory_mb: int | None
    https: TlsFiles
    nats_tls: TlsFiles


def serve(
    directory: Path,
    options: ServeOptions,
    ready: Callable[[str, str | None], None],
) -> None:
    """Run until SIGINT, SIGTERM or SIGHUP. `ready` is given the engine's address and the web
    page's, once they answer."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # until the event loop takes it over
    host = resolve(options.host)
    if options.key is None and not ipaddress.ip_address(host).is_loopback:
        raise InputError(
            f"{options.host} is not a loopback address, so it needs a key",
            "Make one with `keynet key FILE`, and give it with --key-file.",
        )
    if any(options.https):
        if options.http is None:
            raise InputError("--tls-cert and --tls-key are for the web page", "Give --http too.")
        options.https.server_context()
    if any(options.nats_tls) and not options.join:
        raise InputError("--nats-ca, --nats-cert and --nats-key are for a cluster", "Give --join.")
    inner = inner_host(host, options.advertise, bool(options.join))
    with ExitStack() as stack:
        front = listen(stack, (host, options.port))
        port = front.getsockname()[1]
        web = None if options.http is None else listen_for_http(stack, (host, options.http))
        # Other machines reach the nodes, so their ports are those after the front-end's.
        known = bool(options.join and options.port)
        nodes = [listen(stack, (inner, known * (port + 1 + n))) for n in range(options.nodes)]
        registrar, matcher = listen(stack, (inner, 0)), listen(stack, (inner, 0))
        name = options.name or re.sub(
            r"[^\w-]", "-", f"{socket.gethostname()}-{port}", flags=re.ASCII
        )
        settings = Settings(
            directory.resolve(),
            roster.Machine(name, (inner, port), [each.getsockname()[:2] for each in nodes]),
            registrar.getsockname()[:2],
            matcher.getsockname()[:2],
            options.key and options.key.lowered(CLUSTER),
            options.join,
            options.nats_tls,
            options.cluster,
            options.replicas,
            options.scatter,
            default_budget_bytes()
            if options.index_memory_mb is None
            else options.index_memory_mb * 10**6,
        )
        if options.join:
            _join(stack, settings)
        repository = stack.enter_context(closing(Repository(directory)))
        roles = zip(
            ["registrar", "matcher", *map(str, range(options.nodes))],
            [registrar, matcher, *nodes],
            strict=True,
        )
        wanted = [(*role, "keynet.node", settings.to_json()) for role in roles]
        if web:
            config = launch.config((inner, port), options.key, options.https)
            wanted.append(("web", web, "keynet.frontend.web", config))
        children = [stack.enter_context(closing(Child(*each))) for each in wanted]
        page = launch.Page((inner, web.getsockname()[1]), any(options.https)) if web else None
        uvloop.run(_run(repository, front, settings, children, options.metrics, page, ready))


def _join(stack: ExitStack, settings: Settings) -> None:
    def fetch(member: Address, path: Path) -> None:
        from keynet import connect

        key = settings.key.text() if settings.key else None
        # A copy that lacks the latest writes will do, since it then catches up.
        with stale_reads.collecting(), connect(address_text(member), key=key) as engine:
            engine.backup(path)

    try:
        from keynet.node.replication.bootstrap import join
        from keynet.node.replication.messages import NO_KEY
        from keynet.node.replication.stream import Stream
    except ModuleNotFoundError:
        raise KeynetError(
            "--join needs nats-py", "Install Keynet with its `cluster` extra."
        ) from None
    try:
        settings.directory.mkdir(parents=True, exist_ok=True)
        lock = stack.enter_context((settings.directory / ".serving").open("w"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{settings.directory} is being served already") from None
    except OSError as error:
        raise database.failure(settings.directory, error) from None
    (settings.directory / roster.FILE_NAME).unlink(missing_ok=True)
    with closing(Stream(settings.join, settings.cluster, settings.nats_tls)) as stream:
        join(settings.directory, stream, settings.key or NO_KEY, settings.machine, fetch)


async def _run(
    repository: Repository,
    sock: socket.socket,
    settings: Settings,
    children: list[Child],
    metrics_port: int | None,
    page: launch.Page | None,
    ready: Callable[[str, str | None], None],
) -> None:
    loop = asyncio.get_running_loop()
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            loop.add_signal_handler(number, stop.set)

    def make(send: Send) -> Frontend:
        relaying = bool(settings.key) or sock.family == socket.AF_INET6
        return Frontend(
            members,
            send,
            Random(),
            repository,
            usable_cores(),
            lambda: shell.endpoint.role,
            relaying,
        )

    def ask(done: Callable[[JsonObject], None]) -> None:
        exchange = shell.endpoint.inner.exchange
        exchange.now = time.monotonic()
        survey(exchange, members, done)
        shell.schedule()

    def status_for_thread() -> JsonObject:
        answer: Future[JsonObject] = Future()
        loop.call_soon_threadsafe(ask, answer.set_result)
        return answer.result(timeout=10)

    members = settings.roster(repository)
    shell: Shell[Sealed[Frontend]] = Shell(
        sock, lambda send: Sealed(settings.key, SEARCH, send, make), settings.machine.frontend[0]
    )
    shell.endpoint.counters = shell.endpoint.inner.counters
    with ExitStack() as stack:
        stack.callback(shell.close)
        if metrics_port is not None:
            from keynet.frontend import metrics

            try:
                stack.callback(
                    metrics.serve(sock.getsockname()[0], metrics_port, status_for_thread)
                )
            except OSError as error:
                raise cannot_listen((sock.getsockname()[0], metrics_port), error) from None
        answering, began_at, storage_errors = False, time.monotonic(), list[str]()
        page_answers = loop.create_task(launch.answered(page)) if page else None

        def surveyed(status: JsonObject) -> None:
            nonlocal answering
            own = [node for node in status["nodes"] if node["machine"] == settings.machine.name]
            storage_errors.extend(each["error"] for each in own if "error" in each)
            caught_up = (
                status.get("following", True) or time.monotonic() > began_at + _CATCH_UP_WAIT_S
            )
            if (
                answering := all(each["up"] for each in own)
                and caught_up
                and (not page_answers or page_answers.done())
            ):
                address = address_text(settings.machine.frontend)
                ready(f"keynet://{address}", page.url() if page else None)
            else:
                loop.call_later(_WATCH_S, ask, surveyed)

        settle_collector()
        ask(surveyed)
        while not stop.is_set():
            if storage_errors:
                raise StorageError(storage_errors[0])
            for child in children:
                if not answering and child.process.poll() is not None:
                    raise UnavailableError(f"the {child.name} could not start")
                child.restart_if_ended()
            await asyncio.sleep(_WATCH_S)
