"""The client of a served engine: protocol logic, its asyncio link, and the two engines."""
