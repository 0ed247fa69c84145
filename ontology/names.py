"""When two spellings mean the same name or the same id."""

from __future__ import annotations

import re
import unicodedata
from urllib.parse import unquote

from keynet.errors import InputError
from keynet.files.iris import OBO_IRI, obo_curie
from keynet.suggestions import quoted

_RESOLVER_IRI = re.compile(r"https?://(?:identifiers\.org|bioregistry\.io)/([^/:]+)[/:](.+)")
_INVISIBLE = re.compile("[\u00ad\u200b\u2060\ufeff]")
_UNDERSCORED = re.compile(r"([A-Za-z]+)_([A-Z]?[0-9]+)")


def fold(name: str) -> str:
    """The form in which names are compared: without letter case, spaces and underscores."""
    if not name.isascii():
        name = _INVISIBLE.sub("", unicodedata.normalize("NFKC", name))
    return "".join(name.casefold().replace("_", "").split())


def id_key(identifier: str) -> str:
    """The form in which ids are compared.

    `NCBITaxon:9606`, `NCBITAXON:9606`, `NCBITaxon_9606` and the OBO IRI all give
    `ncbitaxon:9606`. The part after the prefix keeps its case, since keys may differ by it alone.
    """
    identifier = identifier.strip()
    prefix, colon, local = identifier.partition(":")
    if colon and not local.startswith("//"):
        return f"{prefix.lower()}:{local}"
    for pattern in (OBO_IRI, _RESOLVER_IRI) if colon else (_UNDERSCORED,):
        if found := pattern.fullmatch(identifier):
            return f"{found[1].lower()}:{found[2]}"
    return identifier


def local_name(identifier: str) -> str:
    """The last part of an IRI, such as `Drug`. An OBO-style IRI gives its CURIE; other ids stay."""
    if "://" not in identifier:
        return identifier
    last = identifier.rstrip("/#").rpartition("/")[2].rpartition("#")[2]
    return obo_curie(identifier) or unquote(last) or identifier


def language_code(tag: str) -> str:
    """`de-CH` gives `de`. Raises InputError for what is no language tag."""
    code = tag.strip().replace("_", "-").partition("-")[0].lower()
    if not (code.isascii() and code.isalpha() and 2 <= len(code) <= 3):
        raise InputError(
            f"{quoted(tag)} is not a language's code", "Give one such as en, de or zh."
        )
    return {"nb": "no", "nn": "no"}.get(code, code)
