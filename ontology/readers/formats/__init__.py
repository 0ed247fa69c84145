"""One reader for each ontology format. Each adds what its files declare to a draft."""
