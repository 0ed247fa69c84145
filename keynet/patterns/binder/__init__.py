"""The binder: from the syntax tree to clauses, with names resolved and variables checked."""
