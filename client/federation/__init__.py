"""Engines as labels of a higher engine: their summaries, registration, selection and broker."""
