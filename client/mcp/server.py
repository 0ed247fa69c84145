"""The tools, declared to the SDK's server."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from typing import Any

from mcp.server import MCPServer
from mcp.server.mcpserver import Context
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import CallToolResult, InputRequiredResult, TextContent, ToolAnnotations

from keynet.client.engine import Engine
from keynet.client.mcp import guide
from keynet.client.mcp.output import bounded, encoded, error_text
from keynet.client.mcp.tools import AgentTools
from keynet.errors import InputError, KeynetError
from keynet.files.json_values import JsonObject
from keynet.suggestions import quoted

_READS = ToolAnnotations(read_only_hint=True, open_world_hint=False)
_WRITES = ToolAnnotations(read_only_hint=False, destructive_hint=True, open_world_hint=False)
_NAMES_HINT = "`schema` lists the types and relations, and `look_up` finds instances."


class AgentServer(MCPServer[None]):
    """An engine's tools. Unless it `may_write`, it has none that changes anything."""

    def __init__(self, engine: Engine, *, may_write: bool = False) -> None:
        super().__init__(
            "keynet",
            instructions=guide.INSTRUCTIONS,
            version=version("keynet-search"),
            log_level="WARNING",
        )
        self._arguments: dict[str, list[str]] = {}
        tools = AgentTools(engine)
        self._offer(tools.schema, _READS)
        self._offer(tools.look_up, _READS)
        self._offer(tools.search, _READS, guide.SEARCH, f"{_NAMES_HINT}\n{guide.NOTATION}")
        self._offer(tools.match, _READS, guide.MATCH, f"{_NAMES_HINT}\n{guide.PATTERNS}")
        self._offer(tools.get, _READS)
        if may_write:
            self._offer(tools.add, _WRITES, guide.ADD)
            self._offer(tools.remove, _WRITES)

    def _offer(
        self,
        tool: Callable[..., JsonObject],
        annotations: ToolAnnotations,
        description: str | None = None,
        reminder: str = "",
    ) -> None:
        """The description defaults to the docstring. `reminder` follows an error in the input."""

        @wraps(tool)
        def call(**arguments: object) -> CallToolResult:
            try:
                result = bounded(tool(**arguments))
            except KeynetError as error:
                more = reminder if isinstance(error, InputError) else ""
                raise ToolError(f"{error_text(error)}\n\n{more}".strip()) from None
            content = TextContent(type="text", text=encoded(result))
            return CallToolResult(content=[content], structured_content=result)

        self._arguments[tool.__name__] = list(inspect.signature(tool).parameters)
        description = description or inspect.getdoc(tool)
        self.add_tool(
            call, description=description, annotations=annotations, structured_output=False
        )

    async def call_tool(
        self, name: str, arguments: dict[str, Any], context: Context[None, Any] | None = None
    ) -> CallToolResult | InputRequiredResult:
        """The SDK drops unknown arguments, so a misspelled `filter` would give a wrong answer."""
        known = self._arguments.get(name)
        if known is not None and (unknown := arguments.keys() - known):
            listed = ", ".join(known)
            raise ToolError(f"`{name}` has no argument {quoted(min(unknown))}. It has: {listed}.")
        return await super().call_tool(name, arguments, context)
