"""`keynet serve` and `keynet key`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from keynet.client.cli.administration import DirectoryArgument
from keynet.client.cli.terminal import note
from keynet.errors import InputError
from keynet.limits import DEFAULT_PORT, MAX_NODES, MAX_REPLICAS

#: The settings that name a file, which in a file of settings is relative to that.
_FILES = ("key_file", "tls_cert", "tls_key", "nats_ca", "nats_cert", "nats_key")


def _setting(name: str, meaning: str, **more: Any) -> object:
    """A flag that the environment or the file of settings may give instead."""
    variable = f"KEYNET_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=meaning, **more)


def _read_settings(context: typer.Context, path: Path | None) -> None:
    import tomllib

    from keynet.files.text import read_text
    from keynet.suggestions import did_you_mean, nearest

    if path is None:
        return
    try:
        given = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            str(error), 'Write lines like join = "nats://a:4222".', source=str(path)
        ) from None
    known = {each.name or "" for each in context.command.params} - {"directory", "config"}
    context.default_map = {}
    for name, value in given.items():
        if (name := name.replace("-", "_")) not in known:
            hint = (
                did_you_mean(nearest(name, known))
                or f"The settings are {', '.join(sorted(known))}."
            )
            raise InputError(f"there is no setting {name!r}", hint, source=str(path))
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        context.default_map[name] = str(path.parent / text) if name in _FILES else text


def _absolute(path: Path | None) -> str | None:
    return str(path.absolute()) if path else None


def serve(
    directory: DirectoryArgument,
    nodes: Annotated[int, _setting("nodes", "How many node processes.", min=1, max=MAX_NODES)] = 2,
    port: Annotated[
        int, _setting("port", "The UDP port; 0 for any free one.", min=0, max=65535)
    ] = DEFAULT_PORT,
    host: Annotated[str, _setting("host", "The address to listen on.")] = "127.0.0.1",
    key_file: Annotated[
        Path | None, _setting("key-file", "The cluster key; needed beyond loopback.")
    ] = None,
    join: Annotated[
        str | None, _setting("join", "The cluster's NATS servers: nats://a:4222,nats://b:4222.")
    ] = None,
    cluster: Annotated[str, _setting("cluster", "The cluster's name on NATS.")] = "main",
    name: Annotated[str | None, _setting("name", "This machine's name in the cluster.")] = None,
    advertise: Annotated[
        str | None, _setting("advertise", "This machine's address, where --host is 0.0.0.0 or ::.")
    ] = None,
    replicas: Annotated[
        int, _setting("replicas", "The machines that hold each partition.", min=1, max=MAX_REPLICAS)
    ] = 2,
    scatter: Annotated[
        Literal["auto", "always"],
        _setting("scatter", "Send probes to peers always, or only for what this machine lacks."),
    ] = "auto",
    index_memory: Annotated[
        int | None,
        _setting(
            "index-memory",
            "The largest index to hold whole; by default, half the memory.",
            metavar="MB",
            min=0,
        ),
    ] = None,
    http: Annotated[
        int | None,
        _setting("http", "A TCP port for the web page and API; 0 for any.", min=0, max=65535),
    ] = None,
    metrics: Annotated[
        int | None, _setting("metrics", "A TCP port for Prometheus.", min=1, max=65535)
    ] = None,
    tls_cert: Annotated[
        Path | None, _setting("tls-cert", "A PEM certificate, with which --http serves HTTPS.")
    ] = None,
    tls_key: Annotated[Path | None, _setting("tls-key", "Its private key.")] = None,
    nats_ca: Annotated[
        Path | None, _setting("nats-ca", "Use TLS to NATS, and trust this PEM authority.")
    ] = None,
    nats_cert: Annotated[
        Path | None, _setting("nats-cert", "A PEM certificate, if NATS asks its clients for one.")
    ] = None,
    nats_key: Annotated[Path | None, _setting("nats-key", "Its private key.")] = None,
    config: Annotated[
        Path | None,
        _setting(
            "config", "A TOML file of these settings.", callback=_read_settings, is_eager=True
        ),
    ] = None,
) -> None:
    """Run a front-end and its nodes, until Ctrl-C."""
    from keynet.client.remote.addresses import find_key
    from keynet.frontend import supervisor
    from keynet.node.serving.tls import TlsFiles

    for flag, given in (("--cluster", cluster), ("--name", name or "unset")):
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", given):
            raise typer.BadParameter("use only letters, digits, - and _", param_hint=flag)
    key = find_key(file=key_file)
    servers = [each.strip() for each in join.split(",")] if join else []
    options = supervisor.ServeOptions(
        nodes,
        host,
        port,
        advertise,
        key,
        servers,
        cluster,
        name,
        replicas,
        metrics,
        http,
        scatter,
        index_memory,
        TlsFiles(*map(_absolute, (tls_cert, tls_key))),
        TlsFiles(*map(_absolute, (nats_cert, nats_key, nats_ca))),
    )

    def ready(address: str, page: str | None) -> None:
        print(f"Serving at {address}" + (f"\nWeb page at {page}" if page else ""), flush=True)

    supervisor.serve(directory, options, ready)


def key(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The new key's file.")],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="The key to derive it from.")
    ] = None,
    role: Annotated[
        Literal["write", "search"] | None, typer.Option(help="What a derived key may do.")
    ] = None,
) -> None:
    """Make a cluster key, or derive from it a key for clients."""
    from keynet.client.remote.addresses import find_key
    from keynet.wire.keys import ROLE_NAMES, SEARCH, WRITE, Key

    if (source is None) != (role is None):
        raise typer.BadParameter("--from and --role go together")
    parent = find_key(file=source) if source else None
    made = parent.lowered(WRITE if role == "write" else SEARCH) if parent else Key.generate()
    try:
        descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        raise InputError(f"cannot make {file}: {error.strerror}", "Name a new file.") from None
    with os.fdopen(descriptor, "w", encoding="ascii") as written:
        print(made.accepted()[0].text(), file=written)
    note(f"Wrote a {ROLE_NAMES[made.role]} key to {file}.")
