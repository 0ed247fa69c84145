"""Speed and size, beside PISA and tantivy. docs/performance.md has the method."""
