"""IRIs, and their short forms."""

from __future__ import annotations

import re

OBO_IRI = re.compile(r"https?://purl\.obolibrary\.org/obo/([A-Za-z][A-Za-z0-9]*)_(.+)")
_OBO_ID = re.compile(r"([A-Za-z][A-Za-z0-9_]*):([\w.-]+)")
_WEB_ADDRESS = re.compile(r"(?i)https?://[^\s/?#\x00-\x1f\x7f][^\s\x00-\x1f\x7f]*")


def is_web_address(iri: str) -> bool:
    return _WEB_ADDRESS.fullmatch(iri) is not None


def without_scheme(iri: str) -> str:
    """The form in which an IRI is the same under http and https."""
    return iri.partition(":")[2] if iri.startswith(("http://", "https://")) else iri


def obo_iri(identifier: str) -> str | None:
    """The IRI that the OBO format gives to an id such as `GO:0008150`, and None for other ids."""
    found = _OBO_ID.fullmatch(identifier)
    return f"http://purl.obolibrary.org/obo/{found[1]}_{found[2]}" if found else None


def obo_curie(iri: str) -> str | None:
    """`GO:0008150` for that term's IRI at purl.obolibrary.org, and None for any other IRI."""
    found = OBO_IRI.fullmatch(iri)
    return f"{found[1]}:{found[2]}" if found else None
