"""Exact answers: the edge index, patterns and rules evaluated on it, and updates."""
