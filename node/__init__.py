"""The index, the repository and its log, and the processes that answer from them."""
