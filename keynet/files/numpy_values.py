"""NumPy's numbers, booleans, dates and arrays as Python's own. NumPy is not imported for this."""

from __future__ import annotations

import sys
from datetime import date
from typing import TypeVar, cast

from keynet.limits import MAX_FILE_NESTING

Given = TypeVar("Given")


def from_numpy(value: object) -> object:
    """A scalar as Python's own, and an array as a list of those. Anything else stays as it is."""
    if "numpy" not in sys.modules:
        return value
    import numpy

    if isinstance(value, numpy.ndarray):
        return [from_numpy(each) for each in value] if value.ndim else from_numpy(value[()])
    if isinstance(value, numpy.floating):
        return float(str(value))  # a float32's 0.1 stays 0.1, where `item` gives 0.10000000149
    if isinstance(value, numpy.datetime64):  # `item` gives an integer for nanoseconds
        return value.item() if isinstance(value.item(), date) else value.astype("M8[us]").item()
    if isinstance(value, numpy.timedelta64):
        return str(value)
    return value.item() if isinstance(value, numpy.generic) else value


def without_numpy(given: Given, depth: int = MAX_FILE_NESTING) -> Given:
    """A copy in which nothing is NumPy's, inside dictionaries and lists too. Its dates are text."""
    value = from_numpy(given)
    if isinstance(value, date):
        value = value.isoformat()
    elif depth and isinstance(value, dict):
        value = {from_numpy(key): without_numpy(each, depth - 1) for key, each in value.items()}
    elif depth and (isinstance(value, list) or type(value) is tuple):
        members = [without_numpy(each, depth - 1) for each in value]
        value = members if isinstance(value, list) else tuple(members)
    return cast(Given, value)


def json_default(value: object) -> object:
    """For the `default` of `json.dumps`."""
    converted = without_numpy(value, 0)
    if converted is value:
        raise TypeError(f"it holds a {type(value).__name__}")
    return converted
