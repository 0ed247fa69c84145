"""Fuzzers. Each module has `seeds()`, and `target(scratch)`, which yields a test of bytes."""
