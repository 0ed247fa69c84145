"""Short forms of IRIs."""

from __future__ import annotations

import re

OBO_IRI = re.compile(r"https?://purl\.obolibrary\.org/obo/([A-Za-z][A-Za-z0-9]*)_(.+)")


def obo_curie(iri: str) -> str | None:
    """`GO:0008150` for that term's IRI at purl.obolibrary.org, and None for any other IRI."""
    found = OBO_IRI.fullmatch(iri)
    return f"{found[1]}:{found[2]}" if found else None
