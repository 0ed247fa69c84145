"""Speed and size, beside PISA. docs/benchmarks.md has the method."""
