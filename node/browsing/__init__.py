"""Reads for a person at a search box: completion, plain words, and what matched in a label."""
