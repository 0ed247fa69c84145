"""Text: its words and their stems, the concepts that it names, and what a question asks for."""
