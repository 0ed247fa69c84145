"""Keynets: their JSON form, their notation, their values, and containment."""
