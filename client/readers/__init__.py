"""Label files, in every format, as a stream of labels in their JSON form."""

from keynet.client.readers.formats import has_label_suffix, read_labels
from keynet.client.readers.options import ReadOptions

__all__ = ["ReadOptions", "has_label_suffix", "read_labels"]
