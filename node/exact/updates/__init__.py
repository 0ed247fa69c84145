"""Updates by pattern."""
