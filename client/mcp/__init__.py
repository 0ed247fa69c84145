"""An engine's tools for agents, over the Model Context Protocol. It needs the `mcp` extra."""

from keynet.client.mcp.server import AgentServer

__all__ = ["AgentServer"]
