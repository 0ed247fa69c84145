"""The quality of ranking and of tagging: Keynet with default settings, beside its peers."""
