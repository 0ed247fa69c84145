"""The edge index, and what it holds in one scope."""
