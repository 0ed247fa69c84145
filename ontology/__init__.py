"""Types, relations and the lexicon, their versions, and the readers of ontology files."""
