"""`keynet mcp`."""

from __future__ import annotations

from typing import Annotated

import typer

from keynet.client.cli.target import TargetArgument, open_target
from keynet.errors import KeynetError


def mcp(
    target: TargetArgument,
    write: Annotated[
        bool, typer.Option("--write", help="Also offer tools that add and remove labels.")
    ] = False,
) -> None:
    """Offer the engine to an agent, as an MCP server on standard input and output."""
    try:
        from keynet.client.mcp import AgentServer
    except ImportError as error:
        raise KeynetError(
            f"this command needs the `mcp` extra: {error}",
            "Install it from Keynet's folder: pip install '.[mcp]'",
        ) from None
    with open_target(target) as engine:
        AgentServer(engine, may_write=write).run("stdio")
