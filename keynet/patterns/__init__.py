"""Patterns and definitions: parsed, resolved against the ontology, planned, and written as SQL."""
