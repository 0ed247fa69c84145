"""Files of definitions, and of one question: in the notation, or in a format of the papers.

Those formats are translated to the notation line for line, so the engine's errors name true lines.
"""

from keynet.client.readers.definitions.formats import read_definitions, read_question

__all__ = ["read_definitions", "read_question"]
