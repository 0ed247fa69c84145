"""The client library, the readers of label files and the `keynet` command."""
