"""The parser: from text to the syntax tree."""
