"""Decoding users' files, within limits: text, JSON, YAML and RDF."""
