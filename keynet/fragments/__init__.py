"""Cutting keynets into fragments: a label's index terms, and a query's weighted probes."""
