"""Writes: what is given, checked and made into log records."""
