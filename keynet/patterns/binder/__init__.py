"""From the syntax tree to clauses, with the ontology and the stored rules."""
