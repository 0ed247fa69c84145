"""`keynet mcp`."""

from __future__ import annotations

from typing import Annotated

import typer

from keynet.client.cli.target import TargetArgument, open_target
from keynet.files.extras import needs_extra


def mcp(
    target: TargetArgument,
    write: Annotated[
        bool, typer.Option("--write", help="Also offer tools that add and remove labels.")
    ] = False,
) -> None:
    """Offer the engine to an agent, as an MCP server on standard input and output."""
    with needs_extra("mcp", "this command"):
        from keynet.client.mcp import AgentServer
    with open_target(target) as engine:
        AgentServer(engine, may_write=write).run("stdio")
