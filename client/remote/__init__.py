"""The client of a served engine: protocol logic, and its asyncio and blocking backends."""
