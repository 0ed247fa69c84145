"""From a clause to SQL."""
