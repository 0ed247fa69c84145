"""The repository of labels, the log that changes it, and the writer of both."""
